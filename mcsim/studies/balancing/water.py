"""Water values, which a run does not store: the duals of the storages' best plan at the run's prices."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.errors import SolveError
from mcsim.participants.reservoirs import build_rivers
from mcsim.solvers.highs import Highs
from mcsim.solvers.model import ABSENT, Model, Terms
from mcsim.store.layout import allows_any_spill
from mcsim.studies.balancing.period import NOISE_MW, Period

ROUNDING = 1e-6  # of a storage's size, by which a level in single precision may be out of reach


class Water(NamedTuple):
    """EUR/MWh by storage and hour."""

    value: Floats  # of what a turbine uses, less its value downstream
    lifted: Floats  # of what a pump stores, less its value downstream. That may be below 0, since it was not spilled
    keeping: Floats  # the cost of having one more MWh in store at the hour's end


def water_values(period: Period, day_ahead: bool) -> Water:
    """The plan keeps the run's storage rule, the awarded reserve, and the run's levels at both ends of the period."""
    storages, products, first = period.case.storages, period.case.products, period.hours.start
    name = "level_da" if day_ahead else "level"
    price, planned = period["price_da" if day_ahead else "price_id"][storages.zone], period[name]
    if not storages.names:
        return Water(price, price, price)
    before = period.run.read(name, slice(first - 1, first))[:, 0] if first else storages.first_level
    (up, down), size, efficiency = period.held("storage"), storages.energy[:, None], storages.efficiency[:, None]
    slack, highest = ROUNDING * size + NOISE_MW, np.maximum(storages.turbine[:, None] - up, 0)

    model = Model()
    turbine, pump = model.columns(price.shape, high=highest), model.columns(price.shape, high=storages.pump[:, None])
    spill, floor = model.columns(price.shape), np.full(price.shape, -np.inf)
    floor[:, -1:] = planned[:, -1:] - slack
    ceiling, any_spill = size + np.zeros(price.shape), allows_any_spill(period.run.results.attrs)
    if period.hours.stop < len(period.case.time) and not any_spill:  # room that it ends with is needed afterwards
        ceiling[:, -1:] = np.minimum(planned[:, -1:] + slack + NOISE_MW * period.length, size)
    level = model.columns(price.shape, floor, ceiling)
    model.minimise([(-price, turbine), (price, pump)])
    model.rows([(1, turbine), (-1, pump)], low=np.minimum(down - storages.pump[:, None] - NOISE_MW, highest))
    promised = np.einsum("q,sqt->st", products.storage_hours * products.up, period["storage_reserve"])
    kept = model.rows([(1, level)], low=np.minimum(promised, planned) - slack)

    inflow = storages.inflow.window(period.hours)
    passed = model.rows([(1, spill)], high=inflow.copy(), where=~period.run.spills_freely[:, None])
    inflow[:, 0] += before
    earlier = np.hstack([np.full((len(level), 1), ABSENT), level[:, :-1]])
    balance = model.rows([(1, level), (-1, earlier), (1, turbine), (1, spill), (-efficiency, pump)], inflow, inflow)
    below, share = storages.downstream, (storages.downstream_ratio * (storages.downstream >= 0))[:, None]
    model.extend(balance[below], [(-share, turbine), (-share, spill), (share * efficiency, pump)])
    model.extend(passed[below], [(-share, turbine), (-share, spill)])
    size_t, size_p = storages.turbine[:, None], storages.pump[:, None]
    larger, smaller = np.maximum(size_t, size_p).clip(NOISE_MW), np.minimum(size_t, size_p)
    shared: Terms = [(size_p / larger, turbine), (size_t / larger, pump)]
    model.rows(shared, high=smaller, where=(smaller > 0) & (not any_spill))

    solution = Highs(model.matrices()).solve()
    if not solution.found:
        raise SolveError("the storages cannot reach the levels that the run has stored; see mcsim verify")
    stored = -solution.duals[balance]
    arriving = stored.copy()  # water from above may be spilled on
    for i in build_rivers(below, storages.downstream_ratio).order[::-1]:
        arriving[i] = np.maximum(stored[i], share[i] * arriving[below[i]])
    return Water(stored - share * arriving[below], stored - share * stored[below], np.maximum(solution.duals[kept], 0))
