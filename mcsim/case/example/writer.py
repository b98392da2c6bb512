"""Writes the example to a folder."""

from pathlib import Path

import pandas as pd

from mcsim.case.example.system import build_system
from mcsim.case.example.weather import TIME
from mcsim.case.writing import Contents, write_case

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

[market]
coupling = "ntc"              # "flow-based" uses flow_based.csv
"""


def write_example(folder: Path) -> None:
    """Write the case, its README.md and run.toml. The folder must be new or empty."""
    system = build_system()
    tables = {name: pd.DataFrame(rows) for name, rows in system.tables.items()}
    series = {name: pd.DataFrame(columns, TIME) for name, columns in system.series.items()}
    readme = README.format(**{name: len(table) for name, table in tables.items()})
    write_case(folder, Contents(tables, series, {"README.md": readme, "run.toml": RUN_FILE}))
