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
class Starts(Frozen):
    """By plant and category. Costs do not fall from one category to the next."""

    after: Ints  # hours off from which the category applies; 0 for the first
    cost: Floats
    factor: Hourly  # on the cost, by plant and category in one axis

    def costs(self, hours: slice) -> Floats:
        """By plant, category and hour. If no cost varies, one hour stands for all."""
        if len(self.factor.rows) == 1:
            return self.cost[..., None].copy()
        return self.cost[..., None] * self.factor.window(hours).reshape(*self.cost.shape, -1)


@dataclass(frozen=True, eq=False)
class Segments(Frozen):
    """By plant and segment: what a MWh takes more than in the segment below. Unused places add nothing."""

    above: Floats  # the output from which it applies, at full availability
    heat_rate: Floats  # MWh of fuel
    variable_cost: Floats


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
    no_load_cost: Floats  # as are the costs in `starts`, without the fuel of the next two
    no_load_fuel: Floats  # MWh for each hour on
    start_fuel: Floats  # MWh for each start
    segments: Segments
    starts: Starts
    min_up: Ints  # at least 1
    min_down: Ints  # at least 1
    ramp_up: Floats  # this and the next three are infinite where there is no limit
    ramp_down: Floats
    start_limit: Floats
    stop_limit: Floats
    availability: Hourly
    must_run: Hourly  # 0 or 1; also 1 where there is a minimum output
    initial_hours: Ints  # 0 where free
    initial_output: Floats  # NaN where it is not given or does not bind
    min_output: Hourly
    owner: tuple[str, ...]  # empty for none
    reserve_rise: Floats  # this and the next in MW per minute, infinite where there is no limit
    reserve_fall: Floats
    start_time: Floats  # minutes; infinite for a plant that offers no standing reserve
    stop_reserve_limit: Floats  # on output and upward reserve together; at least the stop limit
    outage_rate: Floats
    outage_hours: Floats
    risk_alpha: Floats  # NaN where the run's value applies
    risk_beta: Floats

    def output_range(self, hours: slice) -> tuple[Floats, Floats]:
        """The least and the most output while on, by plant and hour."""
        availability = self.availability.window(hours)
        low, high = self.p_min[:, None] * availability, self.p_max[:, None] * availability
        if self.min_output.rows.any():
            low = np.clip(self.min_output.window(hours), low, high)
        return low, high


@dataclass(frozen=True, eq=False)
class Renewables(Frozen):
    names: tuple[str, ...]
    zone: Ints
    technology: tuple[str, ...]  # wind, solar or other
    capacity: Floats
    profile: Hourly  # forecast, as a share of capacity
    curtail_cost: Floats
    min_profile: Hourly  # what cannot be curtailed, as a share of capacity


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
    owner: tuple[str, ...]  # empty for none
    reserve_ramp: Floats  # MW per minute, infinite where there is no limit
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
class Products(Frozen):
    """Of reserve. The upward ones come first, and each way the fastest."""

    names: tuple[str, ...]
    up: Bools
    activation: Floats  # minutes, infinite where there is no limit
    standing: Bools  # whether a plant that is off may hold it
    block: Ints  # hours, counted from the run's first
    by_owner: Bools  # whether a block may pass between the units of an owner
    storage_hours: Floats  # MWh that a storage keeps for each MW upward


@dataclass(frozen=True, eq=False)
class Needs(Frozen):
    """What a zone or a group of zones buys of one product."""

    product: Ints
    zones: Bools  # (need, zone)
    home: Ints  # the zone that is named first
    power: Hourly  # the same in all hours of a block in which it is not 0
    shortfall_price: Floats  # per MW and hour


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
    products: Products
    needs: Needs
    elements: Elements = NO_ELEMENTS  # if the coupling is flow-based
    scenarios: Scenarios | None = None  # the case's own, if it has them and they were asked for
    warnings: tuple[Finding, ...] = ()

    @property
    def ignored_borders(self) -> Bools:
        """Those inside a flow-based region, but for its DC links."""
        inside = np.isin(self.borders.source, self.elements.zones) & np.isin(self.borders.sink, self.elements.zones)
        inside[self.elements.links] = False
        return inside

    def heat_prices(self, hours: slice = slice(None)) -> Floats:
        """EUR/MWh of fuel with its CO2, by fuel and hour. Fuel -1 picks a last row of 0."""
        fuels = self.fuels
        heat = fuels.price.window(hours) + fuels.co2_content[:, None] * fuels.co2_price.window(hours)
        return np.vstack([heat, np.zeros(heat.shape[1])])

    def marginal_cost(self, hours: slice = slice(None)) -> Floats:
        """EUR/MWh by plant and hour, below its first segment."""
        plants = self.plants
        return self.heat_prices(hours)[plants.fuel] / plants.efficiency[:, None] + plants.variable_cost[:, None]

    def no_load_costs(self, hours: slice = slice(None)) -> Floats:
        """EUR for an hour on, by plant and hour. If no cost varies, one hour stands for all."""
        return self.plants.no_load_cost[:, None] + self._fuel_costs(self.plants.no_load_fuel, hours)

    def start_costs(self, hours: slice = slice(None)) -> Floats:
        """EUR for a start, by plant, category and hour. If no cost varies, one hour stands for all."""
        return self.plants.starts.costs(hours) + self._fuel_costs(self.plants.start_fuel, hours)[:, None]

    def _fuel_costs(self, burnt: Floats, hours: slice) -> Floats:
        """Of so many MWh for each plant, by plant and hour, or in one hour if all are alike."""
        if not burnt.any():
            return np.zeros((len(burnt), 1))
        costs = burnt[:, None] * self.heat_prices(hours)[self.plants.fuel]
        return costs[:, :1] if (costs == costs[:, :1]).all() else costs

    def segment_costs(self, hours: slice = slice(None)) -> tuple[Floats, Floats]:
        """By plant, segment and hour: the output from which a MWh costs more, and by how much."""
        plants, segments = self.plants, self.plants.segments
        heat = self.heat_prices(hours)
        if not segments.above.size:
            return (np.empty((*segments.above.shape, heat.shape[1])),) * 2
        more = segments.heat_rate[..., None] * heat[plants.fuel, None] + segments.variable_cost[..., None]
        return segments.above[..., None] * plants.availability.window(hours)[:, None], np.maximum(more, 0)
