"""Portfolio files for tests."""

from pathlib import Path

import numpy as np
import tomli_w

from mcsim.studies.portfolio.inputs import read_inputs
from mcsim.studies.portfolio.study import carry_out

CONFIGS = Path(__file__).parents[3] / "configs"
EXAMPLE = CONFIGS / "portfolio-example.toml"


def written(folder, table):
    (file := folder / "portfolio.toml").write_text(tomli_w.dumps({"solver": {"gap": 0}} | table))
    return file


def read(folder, table):
    return read_inputs(written(folder, table), {})


def studied(folder, table):
    return carry_out(read(folder, table))


def random_portfolio(seed, model, hours=3, shape=(3, 2, 2)):
    """Every kind of unit. Prices come in steps of 10, so that some are equal, and some are negative."""
    random = np.random.default_rng(seed)

    def whole(low, high, *size):
        return random.integers(low, high + 1, size or None).tolist() if size else int(random.integers(low, high + 1))

    def branches(key, count, low, high):
        weights = random.integers(1, 5, count)
        paths = 10 * np.array(whole(low, high, count, hours))
        return {key: paths.tolist(), "probabilities": (weights / weights.sum()).tolist()}

    weather = branches("output_mw", shape[2], 0, 4)
    plant = {"p_max_mw": 40, "p_min_mw": whole(5, 20), "variable_cost_eur_mwh": whole(15, 35), "segments": [[30, 45]]}
    plant |= {"start_cost_eur": whole(0, 300), "no_load_cost_eur_h": whole(0, 50), "min_up_h": whole(1, 2)}
    plant |= {"ramp_up_mw_h": whole(8, 30), "ramp_down_mw_h": whole(8, 30), "initial_hours": -5}
    plant["commitment"] = "real-time" if seed % 3 == 0 else "day-ahead"
    storage = {"turbine_mw": 10, "pump_mw": whole(5, 15), "energy_mwh": 20, "pump_efficiency": 0.8, "level_mwh": 8}
    load = {"load_mw": whole(10, 30, hours), "up_mw": whole(0, 9, hours), "down_mw": whole(0, 9, hours), "shift_mwh": 6}
    wind = {"capacity_mw": 40, "output_mw": weather.pop("output_mw"), "curtail_cost_eur_mwh": whole(0, 12)}
    return {
        "model": model,
        "hours": hours,
        "day_ahead": branches("prices", shape[0], -2, 6),
        "intraday" if model == "sequential" else "balancing": branches("spreads", shape[1], -2, 2),
        "weather": weather,
        "renewables": {"wind": wind},
        "plants": {"gas": plant},
        "storages": {"battery": storage},
        "loads": {"works": load},
    }
