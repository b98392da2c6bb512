"""The active/passive model at the size of Mazzi, Trivella and Morales: 24 hours and 10 x 6 x 5 scenarios.

Usage: python -m benchmarks.portfolio [--plant NAME] [SEED ...]

The units are the paper's. It shows its prices and wind only as figures, so the forecasts here are made up to have the
traits that it describes: wind is least certain by day, and balancing prices stray most in the evening.
"""

import argparse
import json
import resource
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import tomli_w
from scipy.special import ndtri

from benchmarks.timing import timed

LEVELS = np.arange(1, 10) / 10
SEEDS = (1, 2, 3)
PAPER = {"p_max_mw": 70, "variable_cost_eur_mwh": 45, "ramp_up_mw_h": 30, "ramp_down_mw_h": 30}
PAPER |= {"start_limit_mw": 30, "stop_limit_mw": 30, "initial_hours": -1}
# The paper's unit has no minimum output and no fixed cost, so its commitment decides nothing. The second one's does.
COMMITTED = PAPER | {"p_min_mw": 20, "start_cost_eur": 500, "no_load_cost_eur_h": 50}
PLANTS = {"paper": PAPER, "committed": COMMITTED}
HEADER = "| plant | seed | time | CPU time | memory | passive | active | active/passive |\n|---|" + "---:|" * 7


def portfolio_file(plant: str, seed: int) -> dict:
    hour = np.arange(24)

    def bump(at: float, width: float) -> np.ndarray:
        return np.exp(-(((hour - at) / width) ** 2))

    def forecast(key: str, median: np.ndarray, deviation: np.ndarray, limits: tuple = (None, np.inf)) -> dict:
        values = np.clip(median + ndtri(LEVELS)[:, None] * deviation, *limits)
        return {"quantiles": LEVELS.tolist(), key: values.round(2).tolist()}

    wind = forecast("output_mw", 20 + 6 * bump(16, 7), 3 + 8 * bump(16, 7), (0, 50))
    battery = {"turbine_mw": 30, "pump_mw": 30, "energy_mwh": 80, "pump_efficiency": 0.81}
    return {
        "sampling": {"samples": 300, "seed": seed},
        "day_ahead": forecast("prices", 34 + 16 * bump(9, 3.5) + 20 * bump(19, 3), 4 + 3 * bump(15, 7)),
        "balancing": forecast("spreads", 0 * hour, 5 + 12 * bump(20, 3.5)),
        "renewables": {"wind": {"capacity_mw": 50} | wind},
        "plants": {"thermal": PLANTS[plant]},
        "storages": {"battery": battery},
    }


def rows(plants: Iterable[str] = PLANTS, seeds: Iterable[int] = SEEDS) -> Iterator[str]:
    """Each is the whole command: scenarios, all three strategies, tables and plots."""
    yield HEADER
    for plant, seed in ((plant, seed) for plant in plants for seed in seeds):
        with TemporaryDirectory() as name:
            file, out = Path(name) / "portfolio.toml", Path(name) / "out"
            file.write_text(tomli_w.dumps(portfolio_file(plant, seed)))
            before = _children_seconds()
            usage = timed(sys.executable, "-m", "mcsim", "portfolio", file, "--out", out)
            results = json.loads((out / "portfolio.json").read_text())["plans"]
        cells = [f"{usage.seconds:.0f} s", f"{_children_seconds() - before:.0f} s", f"{usage.gigabytes:.1f} GB"]
        cells += [f"{each['expected_profit_eur']:,.0f} ({100 * each['gap']:.2f} %)" for each in results]
        yield f"| {plant} | {seed} | {' | '.join(cells)} |"


def _children_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks.portfolio", description=__doc__)
    parser.add_argument("seeds", type=int, nargs="*", default=SEEDS)
    parser.add_argument("--plant", choices=PLANTS, help="by default both")
    options = parser.parse_args()
    for row in rows([options.plant] if options.plant else PLANTS, options.seeds):
        print(row, flush=True)
