"""Cascades as linear programmes, one for each scenario. No greedy pass fits reservoirs that feed each other."""

from collections.abc import Iterator

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.errors import SolveError
from mcsim.participants.reservoirs import ROUNDING, Ends, Reservoirs, build_rivers, feeders, pooled
from mcsim.solvers.highs import Highs
from mcsim.solvers.model import Model, Terms, summed, times


def cascades(reservoirs: Reservoirs) -> Iterator[tuple[Ints, Reservoirs]]:
    """The storages of each cascade, and the cascade by itself."""
    rivers = reservoirs.rivers
    for mouth in np.unique(rivers.mouth[rivers.joined]):
        members = np.flatnonzero(rivers.mouth == mouth)
        below = np.where(members == mouth, -1, np.searchsorted(members, rivers.below[members]))
        own = build_rivers(below, rivers.ratio[members])
        yield members, Reservoirs._make([*(values[members] for values in reservoirs[:-1]), own])


def add_levels(model: Model, reservoirs: Reservoirs, ends: Ends, turbine: Ints, pump: Ints) -> Ints:
    """The storage rule for these columns, which are by storage, scenario and hour.

    Return the levels after each hour. They count from the first level, which may dwarf the flows.
    """
    rivers, upper = reservoirs.rivers, feeders(reservoirs.rivers)
    lower, ratio = rivers.below[upper], rivers.ratio[upper, None, None]
    low = reservoirs.least_level[:, None] - ends.first[..., None]
    high = np.zeros(low.shape) + reservoirs.energy[:, None, None] - ends.first[..., None]
    low[..., -1], high[..., -1] = np.maximum(low[..., -1], ends.last - ends.first), ends.most - ends.first
    level = model.columns(low.shape, np.minimum(low, high), high)

    most_spill, inflow = reservoirs.most_spill[:, None], reservoirs.inflow[:, None]
    is_fed = np.isin(np.arange(len(level)), lower)[:, None, None]
    spill = model.columns(level.shape, 0, np.where(is_fed, np.inf, most_spill))
    passed = model.rows([(1, spill)], high=most_spill, where=is_fed & np.isfinite(most_spill))
    model.extend(passed[lower], [(-ratio, turbine[upper]), (-ratio, spill[upper])])

    released: Terms = [(1, turbine), (1, spill), (-reservoirs.efficiency[:, None, None], pump)]
    balance = model.rows([(1, level), *released], inflow, inflow)
    model.extend(balance[..., 1:], [(-1, level[..., :-1])])
    model.extend(balance[lower], [(-ratio, turbine[upper]), (-ratio, spill[upper])])
    model.extend(balance[lower], [(ratio * reservoirs.efficiency[upper, None, None], pump[upper])])

    smaller = np.minimum(reservoirs.turbine, reservoirs.pump)[:, None, None]
    per_turbine, per_pump = (
        smaller / np.maximum(x, 1e-9)[:, None, None] for x in (reservoirs.turbine, reservoirs.pump)
    )
    model.rows([(per_turbine, turbine), (per_pump, pump)], high=smaller, where=smaller > 0)
    return level


def reach(cascade: Reservoirs, first: Floats, wanted: Floats) -> Floats:
    """The last levels up to the `wanted` ones that can be had together. Higher storages are served first."""
    model, anywhere = Model(), Ends(first, np.zeros_like(first), cascade.energy[:, None])
    level = add_levels(model, cascade, anywhere, *_add_machines(model, cascade))
    reached = model.columns(first.shape, -first, wanted - first)
    model.rows([(1, reached), (-1, level[..., -1])], high=0)
    # Water flows in a network, so any weights that fall along the order serve it strictly in turn.
    weight = cascade.rivers.worth * (len(first) - np.argsort(cascade.rivers.order))
    model.minimise([(-weight[:, None] / weight.min(), reached)])
    gained = _solve(model)[reached]
    return np.where(gained >= wanted - first, wanted, np.maximum(first + gained - ROUNDING, 0))


def drain(cascade: Reservoirs, first: Floats, last: Floats) -> Floats:
    """The levels nearest above `last` that it can come down to."""
    model, full = Model(), cascade.energy[:, None]
    level = add_levels(model, cascade, Ends(first, last, full), *_add_machines(model, cascade))
    model.minimise([(1, level[..., -1])])
    return np.minimum(np.maximum(first + _solve(model)[level[..., -1]], last) + ROUNDING, full)


def best_profit(cascade: Reservoirs, ends: Ends, selling: Floats, buying: Floats, keeping: Floats) -> float:
    model = Model()
    turbine, pump = _add_machines(model, cascade)
    level = add_levels(model, cascade, ends, turbine, pump)
    earned: Terms = [(selling, turbine), (-buying, pump), (keeping, level)]
    model.minimise(times(-1, earned))
    return float(summed(earned, model.width) @ _solve(model) + (keeping * ends.first[..., None]).sum())


def nearest(cascade: Reservoirs, ends: Ends, turbine: Floats, pump: Floats) -> tuple[Floats, Floats, Floats]:
    """The valid turbine and pump whose net output differs least from the given, and levels that hold the water high."""
    both = np.minimum(turbine - cascade.least_turbine[:, None], pump)
    level = _overflowing(cascade, ends, turbine - both, pump - both)
    if level is not None:
        turbine, pump = turbine - both, pump - both
    else:
        model, net = Model(), turbine - pump
        turbines = model.columns(net.shape, cascade.least_turbine[:, None], cascade.most_turbine[:, None])
        pumps = model.columns(net.shape, 0, cascade.most_pump[:, None])
        more, less = model.columns((2, *net.shape))
        model.rows([(1, turbines), (-1, pumps), (-1, more), (1, less)], net, net)
        columns = add_levels(model, cascade, ends, turbines, pumps)
        # A change counts far more than running both machines, and that more than low water.
        lossy = 1e-2 * np.maximum(1 - cascade.efficiency, 1e-2)[:, None, None]
        height = pooled(cascade.rivers, np.eye(len(net))).sum(axis=0)[:, None, None]
        model.minimise([(1, more), (1, less), (lossy, pumps), (-1e-3 * height / height.max() / net.shape[2], columns)])
        values = _solve(model)
        turbine, pump, level = values[turbines], values[pumps], ends.first[..., None] + values[columns]
    level[..., -1] = np.clip(level[..., -1], ends.last, ends.most)
    return turbine, pump, np.clip(level, 0, cascade.energy[:, None, None])


def _overflowing(cascade: Reservoirs, ends: Ends, turbine: Floats, pump: Floats) -> Floats | None:
    """The levels if water is spilt only from full reservoirs, unless they break a rule."""
    rivers, released = cascade.rivers, turbine - cascade.efficiency[:, None, None] * pump
    level = ends.first[..., None] + np.cumsum(cascade.inflow[:, None] - released, axis=2)
    may_spill = cascade.most_spill[:, None].copy()
    for i in rivers.order:
        spilt = np.maximum.accumulate(np.maximum(level[i] - cascade.energy[i], 0), axis=1)
        level[i] -= spilt
        spill = np.diff(spilt, prepend=0)
        may_spill[i] -= spill
        if rivers.below[i] >= 0:
            level[rivers.below[i]] += rivers.ratio[i] * (spilt + np.cumsum(released[i], axis=1))
            may_spill[rivers.below[i]] += rivers.ratio[i] * (spill + turbine[i])
    rooms = may_spill, level - cascade.least_level[:, None], level[..., -1] - ends.last, ends.most - level[..., -1]
    return level if all(room.min() >= -ROUNDING for room in rooms) else None


def _add_machines(model: Model, cascade: Reservoirs) -> tuple[Ints, Ints]:
    shape = len(cascade.zone), 1, cascade.inflow.shape[1]
    return model.columns(shape, 0, cascade.turbine[:, None, None]), model.columns(shape, 0, cascade.pump[:, None, None])


def _solve(model: Model) -> Floats:
    matrices = model.matrices()
    solution = Highs(matrices).solve()
    if not solution.found:
        raise SolveError(f"HiGHS found no schedule for a cascade: it is {solution.status.value}")
    return np.clip(solution.values, matrices.low, matrices.high)
