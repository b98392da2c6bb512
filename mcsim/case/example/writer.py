"""Writes the example to a folder."""

from pathlib import Path

import pandas as pd

from mcsim.case.columns import TABLES
from mcsim.case.example.system import System, build_system
from mcsim.case.example.weather import TIME
from mcsim.case.folder import require_empty
from mcsim.case.stamps import STAMP_FORMAT
from mcsim.errors import Finding, InputError

NUMBER_FORMAT = "%.10g"  # whole numbers without a decimal point

README = """\
# Synthetic Europe

**This case is synthetic.** Its plants, loads, weather and fuel prices are invented or drawn from a fixed random seed.
The zones bear country codes, but its results say nothing about the real countries.

It has {zones} zones, {plants} plants, {renewables} renewables and {storages} storages, and hourly series for 2030.
A plant stands for a whole site, so it is larger than a typical unit. `flow_based.csv` is read only with
`--set market.coupling=flow-based`.

    mcsim run run.toml --out results

Edit the tables and `run.toml` as you like. `docs/inputs.md` in mcsim's documentation describes each column.
"""

RUN_FILE = """\
# One winter week of the synthetic Europe in this folder.
case = "."                    # relative to this file
start = 2030-01-14T00:00:00Z  # a Monday; the series cover all of 2030
hours = 168

[scenarios]
source = "model"              # generate forecast errors; "none" runs on the forecast alone
count = 20
seed = 1

[risk]
alpha = 0.9                   # CVaR is the mean over the worst 10 % of outcomes
beta = 1.0                    # its weight beside the expected value; 0 is risk-neutral
"""


def write_example(folder: Path) -> None:
    """Write the case, its README.md and run.toml. The folder must be new or empty."""
    try:
        require_empty(folder)
        (folder / "series").mkdir(parents=True)
        _write(folder, build_system())
    except OSError as error:
        raise InputError([Finding(f"cannot write the example: {error.strerror}", str(folder))]) from None


def _write(folder: Path, system: System) -> None:
    for name, rows in system.tables.items():
        table = pd.DataFrame(rows)
        _write_csv(folder / f"{name}.csv", table[[column for column in TABLES.get(name, table) if column in table]])
    stamps = TIME.strftime(STAMP_FORMAT)
    for name, series in system.series.items():
        _write_csv(folder / "series" / f"{name}.csv", pd.DataFrame({"time": stamps} | series))
    counts = {name: len(rows) for name, rows in system.tables.items()}
    (folder / "README.md").write_text(README.format(**counts), encoding="utf-8")
    (folder / "run.toml").write_text(RUN_FILE, encoding="utf-8")


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    table.to_csv(path, index=False, float_format=NUMBER_FORMAT, lineterminator="\n")
