"""What is measured. Each part prints rows of one table, and may return remarks that follow it."""

import sys

from benchmarks import variants
from benchmarks.bench import CERTAIN, NEUTRAL, Bench
from benchmarks.portfolio import rows as portfolio_rows
from benchmarks.timing import timed

SEASONS = {"January": "01-11", "April": "04-18", "July": "07-18", "October": "10-17"}
RIVALS = {"closed": "Closed MILP", "pypsa": "PyPSA"}
LADDER = ((6, 3), (12, 5), (24, 5), (24, 20), (168, 20))  # hours and scenarios
BLOCKS = {"hourly reserve": (1, "unit"), "blocks by unit": (4, "unit"), "blocks by owner": (4, "owner")}
LOAD = """
import sys, time, xarray
began = time.perf_counter()
part = xarray.open_zarr(sys.argv[1])[["on", "output_da", "output"]].isel({sys.argv[2]: -100}).load()
print(time.perf_counter() - began)
"""


def weeks(bench: Bench) -> None:
    for month, date in SEASONS.items():
        bench.mcsim(f"{month} week", {"start": bench.day(date)})
    for month, date in SEASONS.items():
        bench.mcsim(f"{month} week, neutral", NEUTRAL | {"start": bench.day(date), "solver.gap": 0.0004})


def future(bench: Bench) -> None:
    case = variants.future(bench.case, bench.folder / "future")
    for month, date in SEASONS.items():
        bench.mcsim(f"{month} week, future", NEUTRAL | {"case": case, "start": bench.day(date)})


def reserves(bench: Bench) -> list[str]:
    cases = {
        name: variants.with_reserves(bench.case, bench.folder / f"reserves-{block}-{held_by}", block, held_by)
        for name, (block, held_by) in BLOCKS.items()
    }
    remarks = []
    for month, date in SEASONS.items():
        week = {"start": bench.day(date), "solver.gap": 0.002}
        base = bench.mcsim(f"{month} week", week).seconds
        for name, case in cases.items():
            factor = bench.mcsim(f"{month} week, {name}", week | {"case": case}).seconds / base
            remarks.append(f"{month} takes {factor:.2f} times as long with {name}.")
    return remarks


def year(bench: Bench) -> list[str]:
    bench.mcsim("Year on two workers", {"start": bench.whole.start.isoformat(), "hours": bench.whole.hours}, workers=2)
    store = bench.out("Year on two workers") / "results.zarr"
    sizes = [file.stat().st_size for file in store.rglob("*") if file.is_file()]
    plant, hour = (float(timed(sys.executable, "-c", LOAD, store, axis).output) for axis in ("plant", "time"))
    return [
        f"The year's store has {sum(sizes) / 1e6:.0f} MB in {len(sizes)} files.",
        f"Opening it and loading one plant's year takes {plant:.2f} s, and one hour of all plants {hour:.2f} s.",
    ]


def scaling(bench: Bench) -> list[str]:
    base = bench.mcsim("January week", {}).seconds
    tenfold = {
        "plants": {"case": variants.split_plants(bench.case, bench.folder / "split", 10)},
        "scenarios": {"scenarios.count": 200},
        "hours": {"hours": 1680},
    }
    factors = {what: bench.mcsim(f"Ten times the {what}", more).seconds / base for what, more in tenfold.items()}
    return [f"Ten times the {what} take {factor:.1f} times as long." for what, factor in factors.items()]


def rivals(bench: Bench) -> None:
    """The certain day, and then ever larger stochastic cases until neither rival finishes."""
    day, left = NEUTRAL | CERTAIN | {"hours": 24}, list(RIVALS)
    bench.mcsim("Certain day, mcsim", day)
    for kind, name in RIVALS.items():
        bench.rival(f"Certain day, {name}", kind, day)
    for hours, count in LADDER:
        size, settings = f"{hours} h and {count} scenarios", NEUTRAL | {"hours": hours, "scenarios.count": count}
        bench.mcsim(f"{size}, mcsim", settings)
        if not (left := [kind for kind in left if bench.rival(f"{size}, {RIVALS[kind]}", kind, settings)]):
            break


def portfolio(bench: Bench) -> list[str]:
    """It needs no case, and has a table of its own."""
    return list(portfolio_rows())


PARTS = {part.__name__: part for part in (weeks, future, reserves, scaling, year, rivals, portfolio)}
