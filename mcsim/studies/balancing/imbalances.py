"""Each zone's imbalance by source. It is positive when the zone is short."""

import numpy as np

from mcsim.arrays import Bools, Floats
from mcsim.studies.balancing.forecast_errors import FORECAST, forecast_errors
from mcsim.studies.balancing.outages import outages
from mcsim.studies.balancing.period import Finished, Period, by_group
from mcsim.studies.balancing.refinement import refined

SOURCES = (*FORECAST, "outages", "observed")


class Imbalances:
    """Drawn for the whole run, except in the zones that have an observed series."""

    def __init__(self, run: Finished, observed: dict[int, Floats], step: int, error_share: float, seed: int) -> None:
        plants, zones, hours = run.case.plants, len(run.case.zones.names), len(run.case.time)
        self._parts, self._observed = 60 // step, observed
        errors = forecast_errors(run, error_share * (len(observed) < zones), seed)
        errors[:, list(observed)] = 0
        self._errors = refined(errors.reshape(-1, hours), self._parts).reshape(len(FORECAST), zones, -1)
        self._fails = np.array([fails for fails, _ in outages(plants.outage_rate, plants.outage_hours, hours, seed)]).T
        self._fails[np.isin(plants.zone, list(observed))] = False

    def failures(self, period: Period) -> Bools:
        """By plant and hour. After this first hour of an outage, the markets have replaced the plant."""
        return self._fails[:, period.hours]

    def by_source(self, period: Period) -> Floats:
        """MW by source, zone and step."""
        steps = slice(period.hours.start * self._parts, period.hours.stop * self._parts)
        errors = self._errors[..., steps]
        lost = by_group(period.case.plants.zone, period["output"] * self.failures(period), errors.shape[1])
        observed = np.zeros(errors.shape[1:])
        for zone, power in self._observed.items():
            observed[zone] = power[steps]
        return np.array([*errors, np.repeat(lost, self._parts, axis=1), observed])
