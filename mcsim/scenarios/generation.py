"""Generated scenarios: a pool of paths over the whole run, reduced once."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from mcsim.arrays import Floats
from mcsim.case.model import Case, Scenarios
from mcsim.config import ScenarioSettings
from mcsim.scenarios.moments import Targets, match_moments
from mcsim.scenarios.pool import Pool
from mcsim.scenarios.reduction import representatives
from mcsim.scenarios.survey import Survey, survey

DECIMALS = 6  # so that scenarios which are written to a case read back the same, without 17 digits each


@dataclass(frozen=True, eq=False)
class Generation:
    scenarios: Scenarios
    pool: Pool
    survey: Survey
    net_load_error: Floats  # MW by (scenario, hour), from the forecast
    spread: Floats  # by series: the root mean square error in the scenarios

    @property
    def net_load_mean(self) -> Floats:
        """By hour. It is 0 if the scenarios are unbiased."""
        return self.scenarios.probability @ self.net_load_error

    @property
    def net_load_spread(self) -> float:
        """The standard deviation about each hour's mean."""
        return float(np.sqrt(np.mean(self.scenarios.probability @ (self.net_load_error - self.net_load_mean) ** 2)))


def generate(case: Case, settings: ScenarioSettings) -> Generation:
    with threadpool_limits(1):  # more could change the rounding
        pool = Pool(case, settings)
        surveyed = survey(pool, range(settings.samples))
        members, probability = representatives(surveyed.features, settings.count, settings.seed)
        errors = np.empty((len(pool.series), settings.count, len(case.time)))
        for scenario, path in enumerate(pool.errors(members.tolist())):
            errors[:, scenario] = path
        if settings.match_moments and settings.count > 1:  # a lone path would become the forecast
            targets = Targets(surveyed.spread, pool.uncertainty.room, pool.net_load, surveyed.net_load_spread)
            match_moments(errors, probability, targets)
    net_load_error = np.einsum("s,skt->kt", pool.net_load, errors) + pool.net_load_bias
    spread = np.sqrt(np.einsum("k,skt,skt->s", probability, errors, errors) / len(case.time))
    for row, expected in zip(errors, pool.uncertainty.expected, strict=True):
        row[:] = np.where(row == 0, expected, np.round(expected + row, DECIMALS))
    names = tuple(f"s{number:0{len(str(settings.count))}}" for number in range(1, settings.count + 1))
    return Generation(Scenarios(names, probability, *pool.by_unit(errors)), pool, surveyed, net_load_error, spread)
