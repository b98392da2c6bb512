"""Small case folders for tests."""

import csv
from pathlib import Path

import pandas as pd


def write_case(folder, *, series=None, scenario_series=None, start="2016-01-11", **tables):
    """Write a case and return its folder.

    Each table is a list of dicts, in which None or a missing key is an empty cell; a table without rows is left out.
    `series` is {name: values} and `scenario_series` is {scenario: {name: values}}, hourly from `start` (UTC).
    Unless a `scenarios` table is given, the scenarios of `scenario_series` are equally likely.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if scenario_series and "scenarios" not in tables:
        tables["scenarios"] = [{"scenario": name, "probability": 1 / len(scenario_series)} for name in scenario_series]
    for name, rows in tables.items():
        if rows:
            _write_table(folder / f"{name}.csv", rows)
    if series:
        _write_series(folder / "series" / "series.csv", series, start)
    for name, outturn in (scenario_series or {}).items():
        _write_series(folder / "scenarios" / f"{name}.csv", outturn, start)
    return folder


def _write_series(path, series, start):
    series = {name: list(values) for name, values in series.items()}
    hours = max(map(len, series.values()), default=1)
    rows = [{"time": f"{time:%Y-%m-%dT%H:%M:%SZ}"} for time in pd.date_range(start, periods=hours, freq="h")]
    for name, values in series.items():
        for row, value in zip(rows, values, strict=False):
            row[name] = value
    path.parent.mkdir(exist_ok=True)
    _write_table(path, rows)


def _write_table(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
