"""The errors of load and feed-in that the intraday market has left."""

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.model import Hourly
from mcsim.studies.balancing.period import Finished, by_group, ratio

FORECAST = ("load", "wind", "solar", "other")
FRESH_PATH = 100_000  # no run has so many samples, so this path is none of its scenarios


def forecast_errors(run: Finished, share: float, seed: int) -> Floats:
    """MW that are lacking, by source, zone and hour: `share` of a day-ahead error."""
    case, renewables = run.case, run.case.renewables
    errors = np.zeros((len(FORECAST), len(case.zones.names), len(case.time)))
    if share == 0:
        return errors
    load, profile = _outturn(run, seed)
    errors[0] = share * (load.window() - case.zones.load.window())
    group = np.array([FORECAST.index(name) for name in renewables.technology], np.int64) * errors.shape[1]
    for period in run.periods():
        hours, output = period.hours, period["renewable_output"]
        lack = share * renewables.capacity[:, None] * (renewables.profile.window(hours) - profile.window(hours))
        # What is curtailed has no error, and no more can fail than was to be fed in.
        lack = np.minimum(lack * ratio(output, period["renewable_available"], 1), output)
        lack = by_group(group + renewables.zone, lack, len(FORECAST) * errors.shape[1])
        errors[..., hours] += lack.reshape(*errors.shape[:2], -1)
    return errors


def _outturn(run: Finished, seed: int) -> tuple[Hourly, Hourly]:
    """Load and profiles by unit and hour, from the case's own scenario or else from the run's scenario model."""
    if own := run.case.scenarios:
        load, profile, scenario = own.load, own.profile, run.scenario
    else:
        from mcsim.scenarios.pool import Pool  # loads numba

        pool, scenario = Pool(run.case, run.settings.scenarios.model_copy(update={"seed": seed})), 0
        load, profile = pool.by_unit((pool.uncertainty.expected + next(pool.errors([FRESH_PATH])))[:, None])
    return Hourly(load.rows[:, scenario], load.index), Hourly(profile.rows[:, scenario], profile.index)
