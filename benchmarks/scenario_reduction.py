"""How well the kept scenarios stand for their pool, with and without matched moments.

Usage: python -m benchmarks.scenario_reduction RUN.toml [KEY=VALUE ...]

Each cell is the range over the seeds, as a share of the pool's standard deviation.
"""

import sys
from pathlib import Path

import numpy as np

from mcsim.config import parse_overrides
from mcsim.scenarios.generation import Generation, generate
from mcsim.simulation.inputs import read_inputs

SEEDS = range(1, 11)
HEADINGS = "hours", "moments matched", "net load's spread", "single series' spread", "miss of the hourly mean (RMS)"


def figures(made: Generation) -> tuple[float, list[float], float]:
    pool, mean, spread = made.survey, made.net_load_mean, made.net_load_spread
    series = made.spread[pool.spread > 0] / pool.spread[pool.spread > 0]
    return spread / pool.net_load_spread, [series.min(), series.max()], np.sqrt(np.mean(mean**2)) / pool.net_load_spread


def main(run_file: str, *overrides: str) -> None:
    settings, case = read_inputs(Path(run_file), parse_overrides(overrides))
    print("| " + " | ".join(HEADINGS) + " |")
    for matched in (False, True):
        variants = (settings.scenarios.model_copy(update={"seed": seed, "match_moments": matched}) for seed in SEEDS)
        columns = zip(*(figures(generate(case, variant)) for variant in variants), strict=True)
        ranges = " | ".join(f"{np.min(column):.2f}-{np.max(column):.2f}" for column in columns)
        print(f"| {len(case.time)} | {'yes' if matched else 'no'} | {ranges} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
