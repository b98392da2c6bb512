"""Cascades as linear programmes, one for each scenario. No greedy pass fits reservoirs that feed each other."""

from collections.abc import Iterator

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.errors import SolveError
from mcsim.participants.reservoirs import Ends, Reservoirs, build_rivers, pooled
from mcsim.solvers.highs import Highs
from mcsim.solvers.model import Model, Terms, summed, times

ROUNDING = 1e-6  # MWh


def cascades(reservoirs: Reservoirs) -> Iterator[tuple[Ints, Reservoirs]]:
    """The storages of each cascade, and the cascade by itself."""
    rivers = reservoirs.rivers
    for mouth in np.unique(rivers.mouth[rivers.joined]):
        members = np.flatnonzero(rivers.mouth == mouth)
        below = np.where(members == mouth, -1, np.searchsorted(members, rivers.below[members]))
        own = build_rivers(below, rivers.ratio[members])
        yield members, Reservoirs._make([*(values[members] for values in reservoirs[:-1]), own])


def add_levels(model: Model, reservoirs: Reservoirs, ends: Ends, turbine: list[Ints], pump: list[Ints]) -> Ints:
    """Tie levels to turbine and pump, each a sum of columns by storage, scenario and hour.

    Return the levels after each hour. They count from the first level, which may dwarf the flows.
    """
    edge = (*ends.first.shape, reservoirs.inflow.shape[1] + 1)  # before and after each hour
    low = np.zeros(edge) - ends.first[..., None]
    high = low + reservoirs.energy[:, None, None]
    low[..., 1:] += reservoirs.least_level[:, None]
    low[..., 0], high[..., 0], low[..., -1] = 0, 0, np.maximum(low[..., -1], ends.last - ends.first)
    level = model.columns(edge, low, high)
    released: Terms = [(1, part) for part in turbine] + [(-reservoirs.efficiency[:, None, None], part) for part in pump]
    rows = model.rows(released, high=pooled(reservoirs.rivers, reservoirs.inflow)[:, None])
    share = pooled(reservoirs.rivers, np.eye(len(level)))
    lower, upper = np.nonzero(share)
    gained: Terms = [(1, level[upper, :, 1:]), (-1, level[upper, :, :-1])]
    model.extend(rows[lower], times(share[lower, upper, None, None], gained))
    return level[..., 1:]


def reach(cascade: Reservoirs, first: Floats, wanted: Floats) -> Floats:
    """The last levels up to the `wanted` ones that can be had together. Higher storages are served first."""
    model = Model()
    turbine, pump = _add_machines(model, cascade)
    level = add_levels(model, cascade, Ends(first, np.zeros_like(first)), [turbine], [pump])
    reached = model.columns(first.shape, -first, wanted - first)
    model.rows([(1, reached), (-1, level[..., -1])], high=0)
    # Water flows in a network, so any weights that fall along the order serve it strictly in turn.
    weight = cascade.rivers.worth * (len(first) - np.argsort(cascade.rivers.order))
    model.minimise([(-weight[:, None] / weight.min(), reached)])
    gained = _solve(model)[reached]
    return np.where(gained >= wanted - first, wanted, np.maximum(first + gained - ROUNDING, 0))


def best_profit(cascade: Reservoirs, ends: Ends, selling: Floats, buying: Floats, keeping: Floats) -> float:
    model = Model()
    turbine, pump = _add_machines(model, cascade)
    level = add_levels(model, cascade, ends, [turbine], [pump])
    earned: Terms = [(selling, turbine), (-buying, pump), (keeping, level)]
    model.minimise(times(-1, earned))
    return float(summed(earned, model.width) @ _solve(model) + (keeping * ends.first[..., None]).sum())


def nearest(cascade: Reservoirs, ends: Ends, turbine: Floats, pump: Floats) -> tuple[Floats, Floats, Floats]:
    """The valid turbine and pump that differ least from the given ones, and levels that hold the water high."""
    level = _overflowing(cascade, ends, turbine, pump)
    if (level < cascade.least_level[:, None] - ROUNDING).any() or (level[..., -1] < ends.last - ROUNDING).any():
        model, parts = Model(), []
        for power, least, most in (
            (turbine, cascade.least_turbine[:, None], cascade.most_turbine[:, None]),
            (pump, 0.0, cascade.most_pump[:, None]),
        ):
            kept, more = model.columns(power.shape, least, power), model.columns(power.shape, 0, most - power)
            model.minimise([(-1, kept), (1, more)])
            parts.append([kept, more])
        columns = add_levels(model, cascade, ends, *parts)
        height = pooled(cascade.rivers, np.eye(len(level))).sum(axis=0)
        model.minimise([(-0.1 * height[:, None, None] / height.max() / level.shape[2], columns)])  # below any change
        values = _solve(model)
        turbine, pump = (values[kept] + values[more] for kept, more in parts)
        level = ends.first[..., None] + values[columns]
    level[..., -1] = np.maximum(level[..., -1], ends.last)
    return turbine, pump, np.clip(level, 0, cascade.energy[:, None, None])


def _overflowing(cascade: Reservoirs, ends: Ends, turbine: Floats, pump: Floats) -> Floats:
    """The levels if water is spilt only from full reservoirs. They may be below 0."""
    rivers, released = cascade.rivers, turbine - cascade.efficiency[:, None, None] * pump
    level = ends.first[..., None] + np.cumsum(cascade.inflow[:, None] - released, axis=2)
    for i in rivers.order:
        spilt = np.maximum.accumulate(np.maximum(level[i] - cascade.energy[i], 0), axis=1)
        level[i] -= spilt
        if rivers.below[i] >= 0:
            level[rivers.below[i]] += rivers.ratio[i] * (spilt + np.cumsum(released[i], axis=1))
    return level


def _add_machines(model: Model, cascade: Reservoirs) -> tuple[Ints, Ints]:
    shape = len(cascade.zone), 1, cascade.inflow.shape[1]
    return model.columns(shape, 0, cascade.turbine[:, None, None]), model.columns(shape, 0, cascade.pump[:, None, None])


def _solve(model: Model) -> Floats:
    matrices = model.matrices()
    solution = Highs(matrices).solve()
    if not solution.found:
        raise SolveError(f"HiGHS found no schedule for a cascade: it is {solution.status.value}")
    return np.clip(solution.values, matrices.low, matrices.high)
