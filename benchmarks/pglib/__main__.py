"""Time mcsim on instances of pglib-uc, check its schedules, give HiGHS the same time, and print a Markdown table."""

import argparse
import json
import math
import os
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import highspy

import mcsim
from benchmarks.pglib.check import Record, Schedule, check
from benchmarks.pglib.published import BEST, CREDIT, Best, name_of
from benchmarks.pglib.results import bound_of, objections
from benchmarks.timing import timed
from mcsim.farm.software import processor

HEADER = "| instance | solver | time | cost | bound | gap | above best known |\n|---|---|---:|---:|---:|---:|---:|"
MCSIM = sys.executable, "-m", "mcsim"
HIGHS_GAP = 1e-4  # that of the published values; HiGHS seldom reaches it, and so uses all its time
ROUNDING = 1e-6  # relative; of a bound that is held against a cost


def measure(file: Path, folder: Path, options: argparse.Namespace) -> None:
    """Only a schedule that the checker accepts is shown."""
    name, pinned, out = name_of(file), ("taskset", "--cpu-list", options.core), folder / "run"
    timed(*MCSIM, "import", "pglib", file, folder / "case")
    instance, best = json.loads(file.read_bytes()), BEST.get(name)
    settings = [f"--set={each}" for each in options.set]
    run = *pinned, *MCSIM, "run", folder / "case" / "run.toml", "--out", out, "--overwrite", "--workers=1", *settings
    if options.warm_up:
        timed(*run)  # only the instance itself is sure to call every kernel that it needs
    seconds = timed(*run).seconds
    timed(*MCSIM, "verify", out)
    results = mcsim.open_results(out)
    require_none(f"mcsim on {name}", objections(instance, results))
    found = [(results.expected_cost, bound_of(results)), *([(best.cost, best.bound)] if best else [])]
    print(row(name, "mcsim", seconds, *found[0], best), flush=True)
    for limit in (seconds, *options.limit):
        usage = timed(*pinned, sys.executable, "-m", "benchmarks.pglib.milp", file, limit, HIGHS_GAP)
        found.append(checked_rival(name, instance, json.loads(usage.output)))
        print(row("", f"HiGHS, given {limit:.1f} s", usage.seconds, *found[-1], best), flush=True)
    cost, bound = min(each for each, _ in found), max(each for _, each in found)
    if bound > cost + ROUNDING * max(abs(cost), 1):
        sys.exit(f"{name}: a bound of {bound:,.2f} is above a cost of {cost:,.2f}, so one of them is wrong")


def checked_rival(name: str, instance: Record, outcome: Record) -> tuple[float, float]:
    """Its cost and bound. The cost is the checker's, since an unfinished search may have chosen too cold a start."""
    if outcome["schedule"] is None:
        return math.inf, outcome["bound"]
    verdict = check(instance, Schedule(**outcome["schedule"]))
    require_none(f"HiGHS on {name}", list(map(str, verdict.violations)))
    return verdict.objective, outcome["bound"]


def require_none(who: str, faults: list[str]) -> None:
    if faults:
        sys.exit("\n".join([f"{who} has {len(faults)} faults:", *faults[:20]]))


def row(name: str, solver: str, seconds: float, cost: float, bound: float, best: Best | None) -> str:
    def percent(part: float, whole: float) -> str:
        return f"{100 * part / max(abs(whole), 1):.3f} %" if math.isfinite(part) else ""

    values = (f"{value:,.2f}" if math.isfinite(value) else "none found" for value in (cost, bound))
    above = percent(cost - best.cost, best.cost) if best else ""
    return f"| {' | '.join([name, solver, f'{seconds:.1f} s', *values, percent(cost - bound, cost), above])} |"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.pglib", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--limit", type=float, action="append", default=[], help="also give HiGHS so many seconds")
    parser.add_argument("--core", type=int, help="the core to run on; by default the last")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="passed to mcsim run")
    parser.add_argument("--out", type=Path, help="a new folder in which the cases and runs are kept")
    parser.add_argument("--no-warm-up", dest="warm_up", action="store_false", help="if the kernels are compiled")
    options = parser.parse_args()
    if not shutil.which("taskset"):
        parser.error("taskset, of util-linux, is needed to pin a process to one core")
    if options.core is None:
        options.core = max(os.sched_getaffinity(0))
    if missing := [file for file in options.files if not file.is_file()]:
        parser.error(f"there is no file {missing[0]}")
    if not all(limit > 0 for limit in options.limit):
        parser.error("--limit must be above 0")
    print(f"One core of {processor()}, HiGHS {highspy.Highs().version()}. Times are those of whole processes.")
    print(f"HiGHS's limit leaves out the building of its model. {CREDIT}\n\n{HEADER}", flush=True)
    for file in options.files:
        with TemporaryDirectory() as scratch:
            measure(file, options.out / name_of(file) if options.out else Path(scratch), options)


if __name__ == "__main__":
    main()
