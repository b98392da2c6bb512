"""What solving a slice yields: prices, and a schedule with its drafts. Arrays run unit, scenario, hour."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.market.problem import Grid, Problem, Stage
from mcsim.participants.fleet import Fleet


@dataclass(frozen=True, eq=False)
class ReservePrices:
    """The prices, and the multipliers with which the units' best answers to them are bounded."""

    price: Floats  # (need, hour)
    shift: Floats  # (unit, product or none, hour)
    ramp_price: Floats  # this and the next as in a quote
    ramp_priced: Bools
    water_value: Floats  # (storage, scenario, hour + 1); after the last hour it is 0 if reserve sets that level
    water_value_da: Floats


@dataclass(frozen=True, eq=False)
class Prices:
    """Convex-hull prices, with the risk weights (unit, scenario) that plants and storages hold at them."""

    day_ahead: Floats  # (zone, hour)
    intraday: Floats
    plant_weights: Floats
    storage_weights: Floats
    shadow_da: Floats | None = None  # this and the next by scenario, hour and slot, for a flow-based region
    shadow_id: Floats | None = None
    reserve: ReservePrices | None = None


@dataclass(frozen=True, eq=False)
class Operation:
    """One stage's quantities."""

    output: Floats
    renewable_output: Floats
    turbine: Floats
    pump: Floats
    level: Floats
    flow: Floats
    unserved: Floats
    surplus: Floats

    def items(self) -> list[tuple[str, Floats]]:
        return [(field.name, getattr(self, field.name)) for field in fields(self)]


@dataclass(frozen=True, eq=False)
class Draft:
    """A commitment, and quantities that nearly keep their limits and nearly balance."""

    on: Bools
    headroom: Floats
    turbine: Floats
    pump: Floats
    flow: Floats

    @classmethod
    def of(cls, fleet: Fleet, on: Bools, operation: Operation) -> "Draft":
        """An operation under a commitment that may have more hours on than the one that it was made for."""
        return cls(on, operation.output - fleet.minimum[:, None], operation.turbine, operation.pump, operation.flow)

    def above(self, fleet: Fleet, raised: Fleet) -> "Draft":
        """With its headroom counted from a minimum that has been raised."""
        lift = (raised.minimum - fleet.minimum)[:, None].astype(self.headroom.dtype)
        return replace(self, headroom=self.headroom - lift) if lift.any() else self


class Dispatch(NamedTuple):
    """A schedule that still lacks its day-ahead positions."""

    on: Bools
    physical: Operation
    awards: Floats


@dataclass(frozen=True, eq=False)
class Schedule:
    on: Bools
    day_ahead: Operation
    physical: Operation
    awards: Floats  # of reserve, by unit, product and hour


def shortfall(problem: Problem, stage: Stage, operation: Operation) -> Floats:
    """Load less everything that serves it, by zone."""
    return (
        stage.load
        - problem.by_zone(problem.fleet.zone, operation.output)
        - problem.by_zone(problem.renewable_zone, operation.renewable_output)
        - problem.by_zone(problem.reservoirs.zone, operation.turbine - operation.pump)
        - problem.imports(operation.flow)
        - operation.unserved
        + operation.surplus
    )


def net_of_counterflows(grid: Grid, flow: Floats) -> Floats:
    """Flows both ways over one border cost nothing, so an optimiser leaves them. Readers expect the net flow."""
    flow = flow.copy()
    first_dc = grid.borders + (grid.region.exchanges if grid.region else 0)
    kind = np.searchsorted([grid.borders, first_dc], np.arange(len(flow)), side="right")
    row = {link: b for b, link in enumerate(zip(grid.source, grid.sink, grid.tied, kind, strict=True))}
    for (source, sink, *alike), b in row.items():
        if source < sink and (back := row.get((sink, source, *alike))) is not None:
            flow[[b, back]] -= np.minimum(flow[b], flow[back])
    return flow
