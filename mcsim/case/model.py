"""A case as one run sees it: validated arrays over the run's hours, with every default filled in.

Power is MW, energy MWh and money EUR. `zone`, `fuel`, `source` and `sink` hold positions in their tables.
"""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from mcsim.arrays import Bools, Floats, Ints
from mcsim.errors import Finding


@dataclass(frozen=True, eq=False)
class Frozen:
    """A record whose arrays cannot be written to."""

    def __post_init__(self) -> None:
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                value.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Hourly(Frozen):
    """Hourly values for each unit of a table. Units share rows, so a year of 2000 plants stays small."""

    rows: Floats  # (row, hour), or (row, scenario, hour) for an outturn
    index: Ints  # each unit's row

    def window(self, hours: slice = slice(None)) -> Floats:
        """A new float64 array with one entry per unit."""
        return np.ascontiguousarray(self.rows[..., hours][self.index], dtype=np.float64)

    def scaled(self, factor: Floats) -> "Hourly":
        """By a factor for each unit."""
        (row, factors), index = np.unique([self.index, factor], axis=1, return_inverse=True)
        return Hourly((self.rows[row.astype(np.int64)].T * factors).T, index.ravel())


@dataclass(frozen=True, eq=False)
class Zones(Frozen):
    names: tuple[str, ...]
    load: Hourly  # day-ahead forecast


@dataclass(frozen=True, eq=False)
class Fuels(Frozen):
    names: tuple[str, ...]
    price: Hourly  # per MWh of fuel
    co2_content: Floats  # t per MWh of fuel
    co2_price: Hourly


@dataclass(frozen=True, eq=False)
class Plants(Frozen):
    names: tuple[str, ...]
    zone: Ints
    fuel: Ints  # -1 for none
    technology: tuple[str, ...]  # empty for none
    p_max: Floats
    p_min: Floats
    efficiency: Floats
    variable_cost: Floats
    no_load_cost: Floats
    hot_start_cost: Floats
    warm_start_cost: Floats  # at least the hot one
    cold_start_cost: Floats  # at least the warm one
    warm_after: Ints
    cold_after: Ints
    min_up: Ints  # at least 1
    min_down: Ints  # at least 1
    ramp_up: Floats  # this and the next three are infinite where there is no limit
    ramp_down: Floats
    start_limit: Floats
    stop_limit: Floats
    availability: Hourly
    must_run: Hourly  # 0 or 1
    initial_hours: Ints  # 0 where free
    initial_output: Floats  # NaN where it is not given or does not bind
    risk_alpha: Floats  # NaN where the run's value applies
    risk_beta: Floats


@dataclass(frozen=True, eq=False)
class Renewables(Frozen):
    names: tuple[str, ...]
    zone: Ints
    technology: tuple[str, ...]  # wind, solar or other
    capacity: Floats
    profile: Hourly  # forecast, as a share of capacity
    curtail_cost: Floats


@dataclass(frozen=True, eq=False)
class Storages(Frozen):
    names: tuple[str, ...]
    zone: Ints
    turbine: Floats
    pump: Floats
    energy: Floats
    efficiency: Floats  # round trip, charged on pumping
    inflow: Hourly
    first_level: Floats  # before the run's first hour
    last_level: Floats  # asked for after its last hour; it may be out of reach
    downstream: Ints  # the storage that its water runs to, or -1
    downstream_ratio: Floats  # MWh that arrive there for each MWh that leaves
    risk_alpha: Floats  # NaN where the run's value applies
    risk_beta: Floats


@dataclass(frozen=True, eq=False)
class Borders(Frozen):
    names: tuple[str, ...]  # "from>to"
    source: Ints
    sink: Ints
    ntc: Hourly
    intraday: Bools


@dataclass(frozen=True, eq=False)
class Elements(Frozen):
    """A flow-based domain. Each hour has its own elements, which fill its first slots; the others are all 0."""

    names: tuple[str, ...]
    zones: Ints  # of the region
    links: Ints  # the borders that are DC links inside it
    element: Ints  # (hour, slot), -1 for none
    ram: Floats  # (hour, slot)
    ptdf: Floats  # (hour, slot, zones and then links)

    def by_element(self, hours: slice, values: Floats) -> Floats:
        """From (slot, ..., hour) to (element, ..., hour), with 0 where an hour lacks the element."""
        spread = np.zeros((len(self.names), *values.shape[1:]), values.dtype)
        hour, slot = np.nonzero(self.element[hours] >= 0)
        spread[self.element[hours][hour, slot], ..., hour] = values[slot, ..., hour]
        return spread


_NONE = np.empty(0, np.int64)
NO_ELEMENTS = Elements((), _NONE, _NONE, _NONE.reshape(0, 0), np.empty((0, 0)), np.empty((0, 0, 0)))


@dataclass(frozen=True, eq=False)
class Scenarios(Frozen):
    """The outturns of a run."""

    names: tuple[str, ...]
    probability: Floats  # sums to 1
    load: Hourly  # by zone
    profile: Hourly  # by renewable


@dataclass(frozen=True, eq=False)
class Case(Frozen):
    time: pd.DatetimeIndex  # UTC, without a time zone
    zones: Zones
    fuels: Fuels
    plants: Plants
    renewables: Renewables
    storages: Storages
    borders: Borders
    elements: Elements = NO_ELEMENTS  # if the coupling is flow-based
    scenarios: Scenarios | None = None  # the case's own, if it has them and they were asked for
    warnings: tuple[Finding, ...] = ()

    def marginal_cost(self, hours: slice = slice(None)) -> Floats:
        """EUR/MWh by plant and hour."""
        fuels, plants = self.fuels, self.plants
        heat = fuels.price.window(hours) + fuels.co2_content[:, None] * fuels.co2_price.window(hours)
        heat = np.vstack([heat, np.zeros(heat.shape[1])])  # the row that fuel -1 picks
        return heat[plants.fuel] / plants.efficiency[:, None] + plants.variable_cost[:, None]
