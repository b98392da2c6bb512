"""The scenarios of a run: the forecast alone, the case's own, or generated ones."""

import numpy as np

from mcsim.case.model import Case, Hourly, Scenarios
from mcsim.config import ScenarioSettings


def build_scenarios(case: Case, settings: ScenarioSettings) -> Scenarios:
    """The outturns that `settings` ask for. They depend on nothing but the two arguments."""
    if settings.source == "model":
        from mcsim.scenarios.generation import generate  # loads numba, which the other sources do not need

        return generate(case, settings).scenarios
    if settings.source == "case" and case.scenarios is not None:
        return case.scenarios
    return forecast_scenario(case)


def scenario_count(case: Case, settings: ScenarioSettings) -> int:
    own = len(case.scenarios.names) if case.scenarios else 1
    return {"model": settings.count, "case": own, "none": 1}[settings.source]


def forecast_scenario(case: Case) -> Scenarios:
    return Scenarios(("forecast",), np.ones(1), _as_outturn(case.zones.load), _as_outturn(case.renewables.profile))


def _as_outturn(forecast: Hourly) -> Hourly:
    return Hourly(forecast.rows[:, None, :], forecast.index)
