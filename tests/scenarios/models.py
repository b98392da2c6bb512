"""Error models, cases and histories for tests."""

import json

import numpy as np
import pandas as pd
from arch.univariate import GARCH, StudentsT
from statsmodels.tsa.arima_process import ArmaProcess

from mcsim.case.history import History
from mcsim.case.reader import read_case
from mcsim.scenarios.model import ErrorModel
from tests.cases import write_case

WIND, TWIN, FAR_WIND, SOLAR, RIVER = range(5)


def curve(constant, *hinges):
    hinges = [{"side": side, "knot": knot, "slope": slope} for side, knot, slope in hinges]
    return {"lowest_level": 0.0, "highest_level": 2.0, "constant": constant, "hinges": hinges}


def table(spread=0.1, mean=0.0, ar=(0.9,), ma=(), alpha=0.0, beta=0.0, freedom=30.0, step=60):
    return {
        "step_minutes": step,
        "mean": mean if isinstance(mean, dict) else curve(mean),
        "spread": spread if isinstance(spread, dict) else curve(spread),
        "arma": {"ar": list(ar), "ma": list(ma)},
        "garch": {"omega": 1.0, "alpha": alpha, "beta": beta, "degrees_of_freedom": freedom},
    }


def error_model(**parameters):
    return ErrorModel.model_validate(table(**parameters))


def write_model(path, **quantities):
    path.write_text(json.dumps({"format_version": 1, **quantities}))
    return str(path)


def write_alike(path, **parameters):
    return write_model(path, **dict.fromkeys(("load", "wind", "solar"), table(**parameters)))


def renewable(name, zone, technology, profile):
    return {"renewable": name, "zone": zone, "technology": technology, "capacity_mw": 1000, "profile": profile}


def make_case(folder, hours=24, wind=(0.5,), load=1000, **more):
    """Two neighbours. One series serves the wind of both, and a river too."""
    write_case(
        folder,
        zones=[{"zone": "A", "load_mw": "demand", "note": "a, b"}, {"zone": "B", "load_mw": -200}],
        renewables=[
            renewable("wind", "A", "wind", "breeze"),
            renewable("twin", "A", "wind", "breeze"),
            renewable("far_wind", "B", "wind", "breeze"),
            renewable("solar", "A", "solar", "sun"),
            renewable("river", "A", "other", "breeze"),
        ],
        borders=[{"from": "A", "to": "B", "ntc_mw": 100}],
        series={"demand": [load] * hours, "breeze": np.resize(wind, hours), "sun": np.resize([0.5, 0], hours)},
        **more,
    )
    return read_case(folder, with_scenarios=True)


def simulate(steps, ar=(0.9,), ma=(), alpha=0.1, beta=0.8, freedom=7.0, seed=1):
    """ARMA-GARCH of variance 1 from the simulators of arch and statsmodels, which share no code with mcsim's."""
    noise = StudentsT(seed=np.random.default_rng(seed)).simulate([freedom])
    shocks, _ = GARCH().simulate([1 - alpha - beta, alpha, beta], steps + 1000, noise)
    process = ArmaProcess.from_coeffs(ar, ma)
    return process.generate_sample(steps, distrvs=lambda size: shocks, burnin=1000) / np.sqrt(process.acovf(1)[0])


def breeze(steps, period=301):
    """MW of 1000, between 50 and 850."""
    return 450 + 400 * np.sin(2 * np.pi * np.arange(steps) / period)


def sunshine(steps, steps_per_hour=1):
    """MW of 1000, with nights of twelve hours."""
    return (700 * np.sin(2 * np.pi * (np.arange(steps) + 0.02) / (24 * steps_per_hour))).clip(min=0)


def history(forecast, actual, steps_per_hour=1):
    forecast, actual = (np.array(x, float).reshape(-1, steps_per_hour) for x in (forecast, actual))
    first = np.datetime64("2016-01-01", "h").astype(int)
    return History(forecast, actual, first + np.arange(len(forecast)))


def write_history(path, minutes=60, **columns):
    frame = pd.DataFrame(columns)
    frame.index = pd.date_range("2016-01-01", periods=len(frame), freq=f"{minutes}min")
    frame.to_csv(path, index_label="time", date_format="%Y-%m-%dT%H:%M:%SZ", float_format="%.3f")
    return path
