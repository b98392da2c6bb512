"""Water values, which a run does not store: the duals of the storages' best plan at the run's prices."""

from typing import NamedTuple

import numpy as np

from mcsim.arrays import Floats
from mcsim.errors import SolveError
from mcsim.solvers.highs import Highs
from mcsim.solvers.model import ABSENT, Model
from mcsim.studies.balancing.period import NOISE_MW, Period

ROUNDING = 1e-6  # of a storage's size, by which a level in single precision may be out of reach


class Water(NamedTuple):
    """EUR/MWh by storage and hour."""

    value: Floats  # of what a turbine uses, less its value downstream
    keeping: Floats  # the cost of having one more MWh in store at the hour's end


def water_values(period: Period, day_ahead: bool) -> Water:
    """The plan keeps the awarded reserve, and the run's levels at both ends of the period."""
    storages, products, first = period.case.storages, period.case.products, period.hours.start
    name = "level_da" if day_ahead else "level"
    price, planned = period["price_da" if day_ahead else "price_id"][storages.zone], period[name]
    if not storages.names:
        return Water(price, price)
    before = period.run.read(name, slice(first - 1, first))[:, 0] if first else storages.first_level
    (up, down), size, efficiency = period.held("storage"), storages.energy[:, None], storages.efficiency[:, None]
    slack, highest = ROUNDING * size + NOISE_MW, np.maximum(storages.turbine[:, None] - up, 0)

    model = Model()
    turbine, pump = model.columns(price.shape, high=highest), model.columns(price.shape, high=storages.pump[:, None])
    spill, floor = model.columns(price.shape), np.full(price.shape, -np.inf)
    floor[:, -1:] = planned[:, -1:] - slack
    level = model.columns(price.shape, floor, size)
    model.minimise([(-price, turbine), (price, pump)])
    model.rows([(1, turbine), (-1, pump)], low=np.minimum(down - storages.pump[:, None] - NOISE_MW, highest))
    promised = np.einsum("q,sqt->st", products.storage_hours * products.up, period["storage_reserve"])
    kept = model.rows([(1, level)], low=np.minimum(promised, planned) - slack)

    inflow = storages.inflow.window(period.hours)
    inflow[:, 0] += before
    earlier = np.hstack([np.full((len(level), 1), ABSENT), level[:, :-1]])
    balance = model.rows([(1, level), (-1, earlier), (1, turbine), (1, spill), (-efficiency, pump)], inflow, inflow)
    below, share = storages.downstream, (storages.downstream_ratio * (storages.downstream >= 0))[:, None]
    model.extend(balance[below], [(-share, turbine), (-share, spill), (share * efficiency, pump)])

    solution = Highs(model.matrices()).solve()
    if not solution.found:
        raise SolveError("the storages cannot reach the levels that the run has stored; see mcsim verify")
    stored = -solution.duals[balance]
    return Water(stored - share * stored[below], np.maximum(solution.duals[kept], 0))
