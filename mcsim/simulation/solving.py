"""The solve of one window, on a worker or in the coordinator, and what is kept of it."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from mcsim.arrays import Bools, Floats
from mcsim.config import Settings
from mcsim.errors import SolveError
from mcsim.market.coordinator import Outcome, Report, solve_slice
from mcsim.market.gap import operating_costs
from mcsim.market.multi_stage import solve_in_stages
from mcsim.market.problem import Problem
from mcsim.participants.engine import Engines, Tally
from mcsim.participants.reservoirs import spills
from mcsim.simulation.coupling import exchanged


@dataclass(frozen=True, eq=False)
class Edge:
    """Where a schedule meets its neighbour. Unlike the store, it is in full precision."""

    output: Floats  # (plant, scenario), in the settled hour next to the edge
    held: Floats  # (upward or downward, plant): reserve in that hour
    level: Floats  # (storage, scenario)
    level_da: Floats  # (storage, 1)


@dataclass(frozen=True, eq=False)
class Solved:
    """Arrays by hour cover the settled hours."""

    values: dict[str, NDArray[Any]]  # the store's variables, those of elements by slot
    lead_in: Bools  # the commitment before them
    first: Edge
    last: Edge
    operating_cost: Floats
    bid_regret: Floats  # with that of reserve, and the grid's if it has a region
    gap: float
    plant_gaps: Floats  # each plant's part of it
    steps: Floats  # (step, residual or gap)
    tally: Tally

    def tree(self) -> dict[str, Any]:
        return vars(self) | {"first": vars(self.first), "last": vars(self.last), "tally": asdict(self.tally)}

    @classmethod
    def of(cls, tree: dict[str, Any]) -> Self:
        tree = tree | {"first": Edge(**tree["first"]), "last": Edge(**tree["last"]), "tally": Tally(**tree["tally"])}
        return cls(**tree)


def solve_window(
    label: str, problem: Problem, kept: slice, engines: Engines, tally: Tally, settings: Settings, report: Report
) -> Solved:
    """`kept` are the settled hours, and `tally` is the one that the engines count in."""
    # The matrices are small, so more threads only wait for each other, and they could change the rounding.
    with threadpool_limits(1):
        try:
            solve = solve_in_stages if settings.market.method == "multi-stage" else solve_slice
            outcome = solve(problem, engines, settings.solver.gap, report)
        except SolveError as error:
            raise SolveError(f"{label} failed: {error}") from error
        return _settled(problem, outcome, kept, tally)


def _settled(problem: Problem, outcome: Outcome, kept: slice, tally: Tally) -> Solved:
    on, physical, day_ahead = outcome.schedule.on, outcome.schedule.physical, outcome.schedule.day_ahead
    prices, regrets = outcome.prices, outcome.regrets
    done = dict(physical.items()) | exchanged(problem, physical.flow, prices.shadow_id) | {"price": prices.intraday}
    sold = dict(day_ahead.items()) | exchanged(problem, day_ahead.flow, prices.shadow_da)
    quantities = {
        "price_da": prices.day_ahead,
        "load": problem.physical.load,
        "renewable_available": problem.physical.available,
        **{f"{name}_id" if name.endswith("price") else name: array for name, array in done.items()},
        **{f"{name}_da": array[:, 0] for name, array in sold.items()},
    }
    for stage, operation, suffix in ((problem.physical, physical, ""), (problem.day_ahead, day_ahead, "_da")):
        spill = spills(problem.reservoirs, stage.ends, operation.turbine, operation.pump, operation.level)
        quantities[f"spill{suffix}"] = spill.reshape(quantities[f"level{suffix}"].shape)
        if stage.forced is not None:
            name = f"renewable_output{suffix}"
            quantities[name] = quantities[name] + stage.forced.reshape(quantities[name].shape)
    if (forced := problem.physical.forced) is not None:
        quantities["load"] = problem.physical.load + problem.by_zone(problem.renewable_zone, forced)
        quantities["renewable_available"] = problem.physical.available + forced
    held, awards = np.zeros((2, *on.shape)), outcome.schedule.awards
    if (reserves := problem.reserves) and prices.reserve:
        held = np.array(reserves.totals(awards[: len(on)]))
        shortfall = np.zeros((*reserves.need_of.shape, on.shape[1]))
        shortfall[reserves.home, reserves.product] = reserves.shortfall(awards)
        quantities |= {"reserve_price": reserves.by_zone(prices.reserve.price), "reserve_shortfall": shortfall}
        quantities |= {"plant_reserve": awards[: len(on)], "storage_reserve": awards[len(on) :]}
    values = {name: np.ascontiguousarray(array[..., kept], np.float32) for name, array in quantities.items()}
    level = np.dstack([problem.physical.ends.first, physical.level])  # before each hour, and after the last
    level_da = np.dstack([problem.day_ahead.ends.first, day_ahead.level])

    def edge(hour: int, instant: int) -> Edge:
        parts = physical.output[..., hour], held[..., hour], level[..., instant], level_da[..., instant]
        return Edge(*(part.copy() for part in parts))

    return Solved(
        values=values | {"on": on[:, kept].copy()},
        lead_in=on[:, : kept.start].copy(),
        first=edge(kept.start, kept.start),
        last=edge(kept.stop - 1, kept.stop),
        operating_cost=operating_costs(problem, physical, awards)[kept],
        bid_regret=(regrets.bids + regrets.borders * bool(problem.grid.region) + regrets.reserves)[kept],
        gap=outcome.gap,
        plant_gaps=regrets.plants / max(abs(outcome.cost), 1.0),
        steps=np.array(outcome.steps),
        tally=tally,
    )
