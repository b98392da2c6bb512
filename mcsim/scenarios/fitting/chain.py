"""The filters in their order: the forecast level, ARMA, GARCH."""

from dataclasses import dataclass

import numpy as np
from pydantic import JsonValue
from threadpoolctl import threadpool_limits

from mcsim.arrays import Bools
from mcsim.case.stamps import stamp
from mcsim.scenarios.fitting.arma import ArmaFit, fit_arma
from mcsim.scenarios.fitting.cleaning import Cleaned, require_enough
from mcsim.scenarios.fitting.diagnostics import Tests, run_tests, unit_root_p
from mcsim.scenarios.fitting.garch import HIGHEST_PERSISTENCE, fit_garch
from mcsim.scenarios.fitting.mars import fit_mean_and_spread
from mcsim.scenarios.model import Arma, ErrorModel

# At dawn and dusk a slight shift in time is a large relative error. Below this level, steps shape only the curves,
# since GARCH would take each of them for a storm.
TWILIGHT_LEVEL = 0.02
SIGNIFICANCE = 0.05
LISTED_ORDERS = 5


@dataclass(frozen=True)
class Fit:
    model: ErrorModel
    tests: dict[str, Tests]  # by what was tested
    orders_tried: int
    unit_root_p: float
    doubts: list[str]


def fit_errors(history: Cleaned, hours: Bools | None = None) -> Fit:
    """Fit on all of a history, or on the marked `hours`."""
    level, error, steps_per_hour = history.level, history.error, history.error.shape[1]
    used = np.isfinite(error) & (True if hours is None else hours[:, None])
    steady = used & (level >= TWILIGHT_LEVEL)
    require_enough(history.quantity, int(steady.sum()))
    with threadpool_limits(1):  # more could change the rounding, and are no faster
        mean, spread = fit_mean_and_spread(level[used], error[used])
        standard = np.where(steady, (error - mean(level)) / spread(level), np.nan)
        orders = fit_arma(standard.ravel(), steps_per_hour)
        arma, day = orders[0], 24 * steps_per_hour
        garch, noise = fit_garch(arma.shocks, np.flatnonzero(steady))
        tests = {
            "relative errors": run_tests(error[steady], day),
            "after MARS": run_tests(standard[steady], day),
            "after ARMA": run_tests(arma.shocks, day, sum(arma.order)),
            "after GARCH": run_tests(noise, day, sum(arma.order)),
        }
        unit_root = unit_root_p(standard[steady])
    model = ErrorModel(
        step_minutes=history.raw.step_minutes,
        mean=mean,
        spread=spread,
        arma=Arma(ar=arma.ar.tolist(), ma=arma.ma.tolist()),
        garch=garch,
        fit=_record(history, orders, tests, unit_root),
    )
    doubts = list(history.doubts)
    if unit_root > SIGNIFICANCE:
        doubts.append(f"its errors may not be stationary: the Dickey-Fuller p-value is {unit_root:.2g}")
    if garch.alpha + garch.beta > HIGHEST_PERSISTENCE - 1e-5 and tests["after ARMA"].arch_p < SIGNIFICANCE:
        doubts.append(f"GARCH's alpha + beta is held at {HIGHEST_PERSISTENCE} to keep it stationary")
    return Fit(model, tests, len(orders), unit_root, doubts)


def _record(history: Cleaned, orders: list[ArmaFit], tests: dict[str, Tests], unit_root: float) -> dict[str, JsonValue]:
    def rounded(figures: dict[str, float]) -> JsonValue:
        return {name: float(f"{figure:.4g}") for name, figure in figures.items()}

    return {
        "hours": {"first": stamp(history.raw.hours[0]), "last": stamp(history.raw.hours[-1])},
        **({"capacity_mw": history.capacity} if history.capacity else {}),
        "steps": dict(history.counts),
        "bic": {"ARMA({},{})".format(*fit.order): round(fit.bic, 1) for fit in orders[:LISTED_ORDERS]},
        "stationarity": rounded({"dickey_fuller_p": unit_root}),
        "tests": {stage: rounded(figures._asdict()) for stage, figures in tests.items()},
    }
