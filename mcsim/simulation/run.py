"""A run from its settings to a complete store."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.errors import SolveError
from mcsim.market.coordinator import Outcome, solve_slice
from mcsim.market.gap import expected_cost
from mcsim.market.problem import Problem
from mcsim.participants.assembly import build_engines
from mcsim.participants.engine import Tally
from mcsim.scenarios.outturns import build_scenarios
from mcsim.simulation.seasons import plan_levels
from mcsim.simulation.slices import cut, first_state, hand_on, pose
from mcsim.store.folder import create_run_folder
from mcsim.store.writer import StoreWriter


@dataclass(frozen=True)
class Progress:
    step: str
    slices: int
    done: float = 0.0  # slices; the fraction is an estimate
    gap: float | None = None  # the latest that was proven
    stored: bool = False  # whether a slice has just gone to the store


def simulate(
    case: Case,
    settings: Settings,
    folder: Path,
    *,
    overwrite: bool = False,
    report: Callable[[Progress], None] = lambda _: None,
) -> None:
    """Solve the slices in order, and write each to the run folder's store when it is done."""
    settings = settings.model_copy(update={"start": case.time[0].to_pydatetime(), "hours": len(case.time)})
    windows = cut(len(case.time), settings.slices)
    tally, latest = Tally(), Progress("scenarios", len(windows))

    def tell(index: int, step: str, share: float, gap: float | None) -> None:
        nonlocal latest
        latest = replace(
            latest, step=step, done=max(latest.done, index + share), gap=latest.gap if gap is None else gap
        )
        report(replace(latest, stored=share == 1))

    # The matrices are small, so more threads only wait for each other, and they could change the rounding.
    with threadpool_limits(1):
        report(latest)
        scenarios = build_scenarios(case, settings.scenarios)
        tell(0, "storage plan", 0, None)
        levels = plan_levels(case, settings, windows)
        create_run_folder(folder, settings, overwrite=overwrite)
        settled = [window.settled for window in windows]
        store = StoreWriter(folder, case, scenarios, settled, {"mcsim_version": version("mcsim")})
        state = first_state(case, scenarios)
        for index, (window, last_level) in enumerate(zip(windows, levels, strict=True)):
            problem = pose(case, scenarios, settings, window.optimised, state, last_level)
            try:
                outcome = solve_slice(
                    problem, build_engines(case, settings, tally), settings.solver.gap, partial(tell, index)
                )
            except SolveError as error:
                first_hour = case.time[window.settled.start]
                raise SolveError(f"the slice from {first_hour:%Y-%m-%dT%H:%MZ} failed: {error}") from error
            gap = _store_slice(store, index, window.length, problem, outcome)
            tell(index, "stored", 1, gap)
            if window is not windows[-1]:
                state = hand_on(case, window, state, outcome.schedule)
        store.finish(asdict(tally) if tally.milp_solves else {})


def _store_slice(store: StoreWriter, index: int, hours: int, problem: Problem, outcome: Outcome) -> float:
    """Write a slice's first `hours`, and return the gap that is stated for it."""
    schedule = outcome.schedule
    values = {
        "price_da": outcome.prices.day_ahead,
        "price_id": outcome.prices.intraday,
        "on": schedule.on,
        "load": problem.physical.load,
        "renewable_available": problem.physical.available,
        **dict(schedule.physical.items()),
        **{f"{name}_da": array[:, 0] for name, array in schedule.day_ahead.items()},
    }
    cost = expected_cost(problem, schedule.on, schedule.physical, hours)
    # The look-ahead is not stored, so it must not thin out the regrets that a reader can recompute without it.
    gap = max(outcome.gap, float(outcome.regrets.bids[:hours].sum()) / max(abs(cost), 1.0))
    store.write_slice(index, {name: array[..., :hours] for name, array in values.items()}, gap=gap, cost=cost)
    return gap
