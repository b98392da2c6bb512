"""One slice's market. Arrays run unit, scenario, hour."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcsim.arrays import Bools, Floats, Ints
from mcsim.kernels import kernel
from mcsim.market import tuning
from mcsim.market.region import Access, Region
from mcsim.market.reserves import Reserves
from mcsim.participants.fleet import (
    Fleet,
    full_load_costs,
    gains_nothing_off,
    in_mean_scenario,
    risk_neutral,
)
from mcsim.participants.holding import plants_holding, storages_holding
from mcsim.participants.reservoirs import Ends, Reservoirs
from mcsim.participants.rules import limits_output


@dataclass(frozen=True, eq=False)
class Stage:
    """What one market balances against. The day-ahead stage has a single scenario, the forecast."""

    load: Floats
    available: Floats  # by renewable
    ends: Ends
    access: Access | None = None  # to a flow-based region, if it is not the open one
    forced: Floats | None = None  # by renewable: what cannot be curtailed, and has been taken off both of the first two


@dataclass(frozen=True, eq=False)
class Grid:
    """By border; `ntc` also by hour."""

    source: Ints
    sink: Ints
    ntc: Floats
    tied: Bools  # whether the physical flow must equal the day-ahead flow
    region: Region | None = None  # its links are the last rows, and all tied or none

    @property
    def borders(self) -> int:
        """The number of rows before those links."""
        return len(self.tied) - (len(self.region.plus) if self.region else 0)

    @property
    def region_tied(self) -> bool:
        return bool(self.tied[self.borders :].any())


@dataclass(frozen=True, eq=False)
class Problem:
    fleet: Fleet
    reservoirs: Reservoirs
    grid: Grid
    renewable_zone: Ints
    curtail_cost: Floats
    probability: Floats
    day_ahead: Stage
    physical: Stage
    price_cap: float
    price_floor: float
    free_bids: bool
    reserves: Reserves | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        """Zones, scenarios and hours."""
        zones, scenarios, hours = self.physical.load.shape
        return zones, scenarios, hours

    @property
    def cells(self) -> int:
        """The size of the problem: about the number of physical quantities."""
        zones, scenarios, hours = self.shape
        units = len(self.fleet.zone) + 3 * len(self.reservoirs.zone) + len(self.grid.tied) + len(self.renewable_zone)
        elements = self.grid.region.ram.shape[1] if self.grid.region else 0
        return (zones + units + elements) * scenarios * hours

    @property
    def dispatched_closed(self) -> bool:
        """Whether dispatch is one LP. That suits a small system, and nothing else knows an added rule on output.

        Routing knows one cost for each plant and hour, so kinks are worth a slower LP.
        """
        most = tuning.RESCUE_CELLS if self.fleet.kinks.any() else tuning.LP_CELLS
        return self.cells <= most or limits_output(self.fleet.rule_values)

    @property
    def no_awards(self) -> Floats:
        units = len(self.fleet.zone) + len(self.reservoirs.zone)
        return np.zeros((units, self.reserves.products if self.reserves else 0, self.shape[2]))

    @cached_property
    def certain(self) -> bool:
        """Whether the forecast is sure to come true, so that the two markets are one."""
        a, b = self.day_ahead, self.physical
        pairs = (a.load, b.load), (a.available, b.available), *zip(a.ends, b.ends, strict=True)
        return all(np.array_equal(forecast, outturn) for forecast, outturn in pairs)

    @cached_property
    def risk_averse(self) -> bool:
        return not self.certain and bool(self.fleet.beta.any() or self.reservoirs.beta.any())

    @property
    def clears_day_ahead(self) -> bool:
        """Whether the day-ahead balance has a multiplier of its own."""
        return not (self.certain or self.free_bids)

    @property
    def minimises_cost(self) -> bool:
        """Whether the gap is a duality gap."""
        return not (self.risk_averse or self.clears_day_ahead)

    @property
    def separable(self) -> bool:
        """Whether a given commitment leaves nothing that ties the scenarios' operation together."""
        return not (self.reserves or self.grid.tied.any())

    @cached_property
    def linear(self) -> bool:
        """Whether there is no commitment to choose."""
        return bool(gains_nothing_off(self.fleet).all())

    @cached_property
    def peak_loads(self) -> Floats:
        """By zone, MW."""
        return np.abs(self.physical.load).max(axis=(1, 2))

    @cached_property
    def typical_price(self) -> float:
        """The full-load cost in the middle of the merit order up to peak load, EUR/MWh. Step sizes follow from it."""
        fleet, widest = self.fleet, self.price_cap - self.price_floor
        # What a plant costs whatever it does is in no price.
        chosen = fleet._replace(no_load_cost=fleet.no_load_cost * ~fleet.must_run.all(axis=1, keepdims=True))
        cost = np.minimum(np.abs(full_load_costs(chosen).mean(axis=1)), widest)
        cost *= (fleet.minimum + fleet.span).max(axis=1) > tuning.TINY_PLANT * self.peak_loads.sum()
        least = widest / 1000  # for a system whose plants cost nothing, or that has none
        if (bids := np.abs(self.curtail_cost)).any() and not cost.any():
            return min(least, float(bids.max()))
        if not cost.any():
            return least
        least = min(least, float(np.median(cost[cost > 0])))
        order = np.argsort(cost)
        capacity = np.cumsum(self.stepping_size(fleet.zone, fleet.size)[order])
        return max(float(cost[order][np.searchsorted(capacity, min(capacity[-1], self.peak_loads.sum()) / 2)]), least)

    def access(self, stage: Stage) -> Access:
        """Tied flows are those of the day-ahead market, and so are their terms."""
        scenarios, ntc = stage.load.shape[1], self.grid.ntc[self.grid.borders :, None]
        given = (self.day_ahead if self.grid.region_tied else stage).access
        netted, most = given or (np.ones((1, ntc.shape[2]), np.bool_), ntc)
        if len(netted) == scenarios and given:
            return given
        return Access(np.repeat(netted, scenarios, axis=0), np.repeat(most, scenarios, axis=1))

    def stepping_size(self, zone: Ints, size: Floats) -> Floats:
        """The MW by which units step. A backstop of 99,999 MW must not step further than its zone could follow."""
        peak = np.maximum(self.peak_loads, max(self.peak_loads.mean(), 1e-3))
        return np.minimum(size, tuning.LARGEST_STEP * peak[zone])

    def plant_price_steps(self, price_step: float) -> Floats:
        """By plant, the margin at which it crosses its whole range in one iteration."""
        return price_step * self.fleet.size / self.stepping_size(self.fleet.zone, self.fleet.size)

    def compulsion(self, fleet: Fleet) -> Floats:
        """By plant, EUR for an hour that outweigh all that the plant could gain or lose in the slice."""
        per_mwh = 2 * (self.price_cap - self.price_floor) + np.abs(fleet.marginal_cost).max(axis=1)
        per_mwh += fleet.kink_cost.sum(axis=1).max(axis=1)
        hourly = per_mwh * fleet.size + np.abs(fleet.no_load_cost).max(axis=1)
        hourly += np.abs(fleet.start_cost[:, [0, -1]]).max(axis=(1, 2))
        if self.reserves:
            hourly += 2 * self.reserves.shortfall_price.max() * fleet.size
        return hourly[:, None] * self.shape[2]

    def mean(self, values: Floats) -> Floats:
        """The expectation over the scenario axis of (unit, scenario, hour)."""
        return self.probability.astype(values.dtype) @ values

    def by_zone(self, zone: Ints, values: Floats) -> Floats:
        """Sum the units' values in each zone."""
        total, cells = np.zeros((self.shape[0], *values.shape[1:])), math.prod(values.shape[1:])
        _add_up(total.reshape(len(total), cells), zone, np.ascontiguousarray(values).reshape(len(zone), cells))
        return total

    def imports(self, flow: Floats) -> Floats:
        return self.by_zone(self.grid.sink, flow) - self.by_zone(self.grid.source, flow)

    def holding(self, on: Bools, awards: Floats) -> "Problem":
        """The market for energy that is left once reserve is awarded."""
        if not self.reserves:
            return self
        (up, down), plants = self.reserves.totals(awards), len(on)
        water = self.reserves.storage_hours @ awards[plants:]
        fleet = plants_holding(self.fleet, up[:plants] * on, down[:plants] * on)
        reservoirs = storages_holding(self.reservoirs, up[plants:], down[plants:], water)
        return replace(self, fleet=fleet, reservoirs=reservoirs, reserves=None)

    def neutral(self) -> "Problem":
        """The same system if all were risk-neutral and bid freely."""
        reservoirs = self.reservoirs._replace(beta=np.zeros_like(self.reservoirs.beta))
        return replace(self, fleet=risk_neutral(self.fleet), reservoirs=reservoirs, free_bids=True)

    def in_scenario(self, s: int) -> "Problem":
        """The same system if one scenario were sure. It must be separable."""

        def own(values: Floats) -> Floats:
            return values.take([s], axis=1)

        given, (netted, most) = self.physical, self.access(self.physical)
        stage = Stage(
            own(given.load), own(given.available), Ends._make(map(own, given.ends)), Access(netted[[s]], own(most))
        )
        return replace(
            self,
            fleet=in_mean_scenario(self.fleet, np.eye(self.shape[1])[s]),
            probability=np.ones(1),
            day_ahead=stage,
            physical=stage,
        )

    def on_forecast(self, tied_flow: Floats) -> "Problem":
        """The same system if the forecast were sure, with the tied borders' flows (border, 1, hour) given."""
        grid, given = self.grid, self.day_ahead
        stage = replace(
            given, load=given.load - self.imports(tied_flow), access=None if grid.region_tied else given.access
        )
        ntc, region = np.where(grid.tied[:, None], 0.0, grid.ntc), None if grid.region_tied else grid.region
        return replace(
            self,
            fleet=in_mean_scenario(self.fleet, self.probability),
            grid=Grid(grid.source, grid.sink, ntc, np.zeros_like(grid.tied), region),
            probability=np.ones(1),
            day_ahead=stage,
            physical=stage,
        )


@kernel
def _add_up(total: Floats, zone: Ints, values: Floats) -> None:
    for unit, z in enumerate(zone):
        for cell in range(values.shape[1]):
            total[z, cell] += values[unit, cell]
