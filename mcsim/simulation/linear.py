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
    first = _linear_start(case, settings)
    if not first or _obstacle(case, settings, first):
        return False
    return _on_forecast(case, settings, len(case.time)).linear


def warn_if_linear(case: Case, settings: Settings) -> None:
    """For a run whose slices end on a plan. Only a linear market's user expects the whole run's optimum."""
    if (first := _linear_start(case, settings)) and (obstacle := _obstacle(case, settings, first)):
        log.warning(
            "this linear market is not solved at once, since %s. Its slices end on a plan for the storages, and "
            "the gap is proven given that plan; set slices.hours to %d for a proof over the whole run",
            *(obstacle, len(case.time)),
        )


def _linear_start(case: Case, settings: Settings) -> Problem | None:
    """The first slice, if it is linear and storages tie it to a next one."""
    if not case.storages.names or len(case.time) <= settings.slices.hours:
        return None
    first = _on_forecast(case, settings, settings.slices.hours)
    return first if first.linear else None


def _obstacle(case: Case, settings: Settings, first: Problem) -> str | None:
    market, source = settings.market, settings.scenarios.source
    uncertain = source == "model" or (source == "case" and bool(case.scenarios))
    cells = first.cells // first.shape[2] * scenario_count(case, settings.scenarios) * len(case.time)
    obstacles = {
        "it runs by plant": not settings.solver.by_slice,
        "its coupling does not minimise cost": market.intuitive or market.method != "single-stage",
        "risk is summed over a slice": uncertain and (first.fleet.beta.any() or first.reservoirs.beta.any()),
        "forecast bids bear on tied flows or reserve": uncertain and not (first.free_bids or first.separable),
        "it is too large": cells > tuning.EXACT_CELLS,
    }
    return next((reason for reason, holds in obstacles.items() if holds), None)


def _on_forecast(case: Case, settings: Settings, hours: int) -> Problem:
    forecast = forecast_scenario(case)
    return pose(
        case, forecast, settings, slice(0, hours), first_state(case, forecast), Goal.at(case.storages.last_level)
    )
