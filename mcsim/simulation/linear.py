"""Whether a run is one linear programme. Slices would then only cost it its optimum, and the proof of it."""

import logging

from mcsim.case.model import Case
from mcsim.config import Settings
from mcsim.market import tuning
from mcsim.market.problem import Problem
from mcsim.scenarios.outturns import forecast_scenario, scenario_count
from mcsim.simulation.slices import Goal, first_state, pose

log = logging.getLogger(__name__)


def solved_whole(case: Case, settings: Settings) -> bool:
    """Whether all slices are one window."""
    hours, first = len(case.time), _linear_start(case, settings)
    return first is not None and _fits(case, settings, first) and _on_forecast(case, settings, hours).linear


def warn_if_too_large(case: Case, settings: Settings) -> None:
    if (first := _linear_start(case, settings)) and not _fits(case, settings, first):
        log.warning(
            "this linear market is too large to be solved at once, so its slices end on a plan for the storages. "
            "The gap is proven given that plan; set slices.hours to %d for a proof over the whole run",
            len(case.time),
        )


def _linear_start(case: Case, settings: Settings) -> Problem | None:
    """The first slice, if it is linear and minimises cost, and storages tie it to a next one."""
    market, tied = settings.market, case.storages.names and len(case.time) > settings.slices.hours
    if not (tied and settings.solver.by_slice and market.method == "single-stage") or market.intuitive:
        return None
    if not (first := _on_forecast(case, settings, settings.slices.hours)).linear:
        return None
    if settings.scenarios.source == "none" or (settings.scenarios.source == "case" and not case.scenarios):
        return first
    neutral = not (first.fleet.beta.any() or first.reservoirs.beta.any())  # risk is summed over a slice
    return first if neutral and (first.free_bids or first.separable) else None


def _fits(case: Case, settings: Settings, first: Problem) -> bool:
    per_hour = first.cells // first.shape[2] * scenario_count(case, settings.scenarios)
    return per_hour * len(case.time) <= tuning.EXACT_CELLS


def _on_forecast(case: Case, settings: Settings, hours: int) -> Problem:
    forecast = forecast_scenario(case)
    return pose(
        case, forecast, settings, slice(0, hours), first_state(case, forecast), Goal.at(case.storages.last_level)
    )
