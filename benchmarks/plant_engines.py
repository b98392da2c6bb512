"""Time each plant engine and Benders variant on a sample of a case's plants, at the prices of its market.

Usage: python -m benchmarks.plant_engines RUN.toml [--scenarios 5 20 100] [--plants 30] [--set KEY=VALUE ...]

Plants that start or stop take far longer than the others and are few, so each kind has its own sample, and the fleet's
mean weighs the two by their numbers.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mcsim.arrays import Bools
from mcsim.config import Settings, parse_overrides
from mcsim.market import tuning
from mcsim.market.convergence import reported_prices
from mcsim.market.gap import quote_at
from mcsim.market.loop import Loop
from mcsim.participants.dp import DynamicProgramme
from mcsim.participants.engine import Quote, Tally
from mcsim.participants.fleet import Fleet, subset
from mcsim.participants.milp.engine import MilpEngine
from mcsim.scenarios.outturns import build_scenarios
from mcsim.simulation.inputs import read_inputs
from mcsim.simulation.slices import Goal, first_state, pose

NEVER = 10**6  # a gamma that keeps the hybrid rule out of the comparison
VARIANTS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "closed": ({"engine": "extensive"}, {}),
    "closed, no dp start": ({"engine": "extensive", "dp_start": False}, {}),
    "single": ({}, {"cuts": "single"}),
    "multi": ({}, {"cuts": "multi"}),
    "shared": ({}, {}),
    "shared, no dp start": ({"dp_start": False}, {}),
    "shared, no MILP start": ({}, {"milp_start": False}),
    "shared, cut-off": ({}, {"cutoff": True}),
}


@dataclass(frozen=True)
class Market:
    settings: Settings
    names: tuple[str, ...]
    fleet: Fleet
    quote: Quote
    switching: Bools


def priced_market(run_file: Path, overrides: dict[str, Any]) -> Market:
    settings, case = read_inputs(run_file, overrides)
    scenarios, engine = build_scenarios(case, settings.scenarios), DynamicProgramme()
    state = first_state(case, scenarios)
    problem = pose(case, scenarios, settings, slice(0, len(case.time)), state, Goal.at(case.storages.last_level))
    loop = Loop(problem)
    loop.commit(engine.offer(problem.fleet, loop.quote()), tuning.POOL_SIZE)
    loop.run(tuning.LEAST_ITERATIONS, engine)
    loop.run_to_mean(tuning.MEAN_OVER, engine)
    quote = quote_at(problem, reported_prices(loop))
    on = engine.solve(problem.fleet, quote).on
    return Market(settings, case.plants.names, problem.fleet, quote, (on[:, 1:] != on[:, :-1]).any(axis=1))


def measure(market: Market, plants: np.ndarray, variants: list[str]) -> list[dict[str, Any]]:
    """A row for each plant and variant. A MILP's time includes building its model."""
    fleet, quote, settings, rows = subset(market.fleet, plants), market.quote.subset(plants), market.settings, []
    for method in ("offer", "solve"):
        times = []
        for _ in range(5):
            began = perf_counter()
            getattr(DynamicProgramme(), method)(fleet, quote)
            times.append((perf_counter() - began) / len(plants))
        rows += [{"variant": f"dp {method}", "plant": k, "seconds": np.median(times)} for k in plants]
    for k in plants:
        for variant in variants:
            solver = settings.solver.model_copy(update={"engine": "benders", "dp_start": True} | VARIANTS[variant][0])
            base = {"cuts": "shared", "gamma": NEVER, "milp_start": True, "cutoff": False}
            benders = settings.benders.model_copy(update=base | VARIANTS[variant][1])
            began = perf_counter()
            search = MilpEngine(solver, benders, market.names, Tally()).search(market.fleet, market.quote, k)
            row = {"variant": variant, "plant": k, "seconds": perf_counter() - began, "limit": search.timed_out}
            rows.append(row | {"iterations": search.iterations, "objective": search.objective, "bound": search.bound})
    return rows


def summary(rows: pd.DataFrame, share_switching: float) -> pd.DataFrame:
    kinds = rows.pivot_table("seconds", "variant", "kind", sort=False)
    fleet = kinds.mul({"switching": share_switching, "steady": 1 - share_switching}).sum(axis=1)
    variants = rows.groupby("variant", sort=False)
    return pd.DataFrame(
        {
            "fleet ms": 1e3 * fleet,
            "closed/this": fleet["closed"] / fleet,
            **{f"{kind} ms": 1e3 * kinds[kind] for kind in kinds},
            "most ms": 1e3 * variants["seconds"].max(),
            "iterations": variants["iterations"].mean(),
            "most": variants["iterations"].max(),
            "at limit": variants["limit"].sum(),
        }
    )


def by_iterations(rows: pd.DataFrame) -> pd.DataFrame:
    """What gamma rests on: by the iterations that plants need, how many would take as long as their closed solve."""
    seconds = rows.pivot_table("seconds", "plant", "variant")[["shared", "closed"]]
    iterations = rows[rows["variant"] == "shared"].set_index("plant")["iterations"]
    groups = (1e3 * seconds).groupby(iterations)
    table = groups.mean()
    even = table["closed"] / table["shared"] * table.index
    return table.add_suffix(" ms").assign(plants=groups.size(), break_even=even)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run_file", type=Path)
    parser.add_argument("--scenarios", type=int, nargs="+", default=[5, 20, 100])
    parser.add_argument("--plants", type=int, default=30, help="of each kind")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS))
    parser.add_argument("--set", action="append", default=[], dest="overrides")
    arguments = parser.parse_args()
    overrides = {"hours": 240, "solver.time_limit": 60} | parse_overrides(arguments.overrides)
    variants = list(dict.fromkeys(["closed", "shared", *arguments.variants]))
    for count in arguments.scenarios:
        market = priced_market(arguments.run_file, overrides | {"scenarios.count": count})
        rng, samples = np.random.default_rng(1), []
        for kind, among in (("switching", market.switching), ("steady", ~market.switching)):
            if len(plants := rng.permutation(np.flatnonzero(among))[: arguments.plants]):
                samples.append(pd.DataFrame(measure(market, plants, variants)).assign(kind=kind))
        rows = pd.concat(samples)
        best = rows.groupby("plant").agg(objective=("objective", "min"), bound=("bound", "max"))
        print(f"\n{count} scenarios; {market.switching.mean():.1%} of {len(market.names)} plants switch")
        print(summary(rows, market.switching.mean()).to_string(float_format="{:,.3f}".format, na_rep="-"))
        print(by_iterations(rows).to_string(float_format="{:,.1f}".format))
        print(
            f"Most by which any bound exceeds any objective: {(best['bound'] - best['objective']).max():.2g} EUR",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
