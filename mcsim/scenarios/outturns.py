"""The scenarios of a run: the forecast alone, the case's own, or generated ones."""

import numpy as np

from mcsim.case.model import Case, Hourly, Scenarios
from mcsim.config import ScenarioSettings


def build_scenarios(case: Case, settings: ScenarioSettings) -> Scenarios:
    """The outturns that `settings` ask for. They depend on nothing but the two arguments."""
    if settings.source == "model":
        return _generated(case, settings)
    if settings.source == "case" and case.scenarios is not None:
        return case.scenarios
    return Scenarios(("forecast",), np.ones(1), _as_outturn(case.zones.load), _as_outturn(case.renewables.profile))


def _as_outturn(forecast: Hourly) -> Hourly:
    return Hourly(forecast.rows[:, None, :], forecast.index)


def _generated(case: Case, settings: ScenarioSettings) -> Scenarios:
    from mcsim.scenarios.pool import Pool  # loads numba, which the other sources do not need
    from mcsim.scenarios.reduction import features, representatives

    pool = Pool(case, settings.seed)
    points = np.array([features(pool.net_load_error(path)) for path in range(settings.samples)])
    paths, probability = representatives(points, settings.count, settings.seed)
    digits = len(str(settings.count))
    names = tuple(f"s{number:0{digits}}" for number in range(1, settings.count + 1))
    return Scenarios(names, probability, pool.load(paths), pool.profile(paths))
