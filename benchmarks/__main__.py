"""Measure mcsim on a case that covers one calendar year, and print Markdown tables."""

import argparse
import os
import platform
import shlex
import sys
from pathlib import Path

import psutil

from benchmarks.bench import HEADER, Bench
from benchmarks.parts import PARTS
from mcsim import McsimError
from mcsim.farm.software import processor


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks"), help="where the runs are kept")
    parser.add_argument("--limit", type=float, default=600, help="seconds that HiGHS gets for a rival's model")
    parser.add_argument("--yardstick", type=shlex.split, default=[], help="another command whose time is Y")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no part is called {min(unknown)}; there are {', '.join(PARTS)}")
    bench = Bench(options.case, options.out.resolve(), options.limit)
    memory = psutil.virtual_memory().total / 1e9
    print(f"{processor()}, {os.cpu_count()} cores, {memory:.0f} GB, Python {platform.python_version()}", flush=True)
    bench.warm_up()
    for name in options.parts or PARTS:
        print(f"\n## {name}\n\n{HEADER}")
        bench.measure_yardstick(options.yardstick)  # anew, since a shared machine's speed drifts
        print("", *(PARTS[name](bench) or ()), sep="\n")


if __name__ == "__main__":
    try:
        main()
    except McsimError as error:
        sys.exit(str(error))
