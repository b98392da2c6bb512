import errno
import io
import json
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyarrow import parquet

from mcsim import open_results
from mcsim.analysis import blocks
from mcsim.cli import export_folder
from mcsim.cli.tables import rounded, write_csv
from tests.cli.calls import mcsim
from tests.studies.report.made import PLANTS, ZONES


def export(run, out, *options):
    called = mcsim("export", run, "--out", out, *options)
    assert called.exit_code == 0, called.stderr
    return {file.name for file in out.iterdir()} - {"units.csv", "export.json"}


def read_csv(file):
    """Before 3.1, pandas reads the last digit exactly only if asked; since then it deprecates the request."""
    exact = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
    return pd.read_csv(file, keep_default_na=False, na_values=[""], **exact)


@pytest.fixture
def small_blocks(monkeypatch):
    """Two hours of four units in two scenarios."""
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 16)


@pytest.mark.parametrize(("form", "read"), [("csv", read_csv), ("parquet", pd.read_parquet)])
def test_every_value_comes_back_from_a_table(full_run, tmp_path, small_blocks, form, read):
    results = open_results(full_run)
    assert export(full_run, tmp_path, "--format", form) == {f"{name}.{form}" for name in results}
    for name, variable in results.items():
        table = read(tmp_path / f"{name}.{form}")
        rows = [column for column in table if column in variable.dims]
        values = table.drop(columns=rows).to_numpy(variable.dtype)
        assert np.array_equal(values.ravel(), variable.transpose(*rows, ...).values.ravel(), equal_nan=True), name
    prices, mark = read(tmp_path / f"price_id.{form}"), "'" * (form == "csv")
    assert list(prices) == ["time", "scenario", *ZONES]
    assert prices.scenario.tolist() == ["NA", f"{mark}-high"] * 3
    assert pd.to_datetime(prices.time)[2] == pd.Timestamp("2016-01-11T01:00Z")
    assert list(read(tmp_path / f"on.{form}")) == ["time", PLANTS[0], f"{mark}=1+1", *PLANTS[2:]]
    assert list(read(tmp_path / f"renewable_output_da.{form}")) == ["time", "renewable:time"]
    assert read_csv(tmp_path / "units.csv").set_index("file").unit[f"level.{form}"] == "MWh"


def test_netcdf_holds_the_store(full_run, tmp_path, small_blocks):
    assert export(full_run, tmp_path, "--format", "netcdf") == {"results.nc"}
    results, back = open_results(full_run).reset_coords().compute(), xr.load_dataset(tmp_path / "results.nc")
    xr.testing.assert_identical(back, results)
    assert back.on.dtype == np.int8


def test_without_its_library_only_netcdf_is_refused(hand_run, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    refused = mcsim("export", hand_run, "--format", "netcdf", "--out", tmp_path / "out")
    assert (refused.exit_code, (tmp_path / "out").exists()) == (1, False)
    assert refused.stderr.startswith("error: netCDF4 cannot be imported")
    assert export(hand_run, tmp_path, "--variable", "on", "--format", "parquet") == {"on.parquet"}


def test_a_choice_of_variables_names_and_hours_as_expected_values(hand_run, tmp_path):
    options = "--variable output* --only plant=c* --start 2016-01-11T02:00+01:00 --hours 2 --expected --format parquet"
    assert export(hand_run, tmp_path, *options.split()) == {"output.parquet", "output_da.parquet"}
    output = pd.read_parquet(tmp_path / "output.parquet")
    assert output.drop(columns="time").to_dict("list") == {"coal": [70 + 1.25, 80 + 1.25]}
    stated = parquet.read_schema(tmp_path / "output.parquet").metadata
    assert (stated[b"unit"], b"expected" in stated[b"meaning"]) == (b"MW", True)
    assert json.loads((tmp_path / "export.json").read_text())["start"] == "2016-01-11T01:00:00Z"


def test_the_reports_tables(hand, hand_run, tmp_path):
    assert export(hand_run, tmp_path, "--table", "*") == {f"report_{name}.csv" for name in hand.tables}
    generation = read_csv(tmp_path / "report_generation.csv").drop(columns="time").set_index("zone")
    assert np.array_equal(generation.loc["B"], hand.table("generation", "B"))
    assert read_csv(tmp_path / "report_plants.csv").profit_eur.tolist() == [105, -1150]
    assert read_csv(tmp_path / "units.csv").set_index("column").unit["plants_mwh:coal"] == "MWh"


def test_an_earlier_export_is_replaced_only_on_request_and_only_whole(hand_run, tmp_path, monkeypatch):
    export(hand_run, tmp_path, "--variable", "flow*")
    (tmp_path / "load.csv").write_text("mine")
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    assert "add --overwrite" in mcsim("export", hand_run, "--out", tmp_path).stderr

    def full_disk(table, stream):
        write_csv(table, stream)
        if "unit" in table:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(export_folder, "write_csv", full_disk)
        failed = mcsim("export", hand_run, "--out", tmp_path, "--variable", "flow", "--expected", "--overwrite")
    assert "No space left" in failed.stderr
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before
    assert export(hand_run, tmp_path, "--variable", "on", "--overwrite") == {"on.csv", "load.csv"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--variable prize_da", "did you mean price_da"),
        ("--table reserves", "this run has no reserve"),
        ("--only zone=C", "no zone 'C'"),
        ("--only A", "not DIMENSION=NAME"),
        ("--only scenario=low --expected", "needs all scenarios"),
        ("--start 2016-01-11T00:30", "no such hour"),
        ("--hours 7", "past the end"),
        ("--table plants --hours 2", "cover the whole run"),
        ("--table plants --format netcdf", "csv or parquet"),
    ],
)
def test_a_wrong_choice_writes_nothing(hand_run, tmp_path, options, message):
    called = mcsim("export", hand_run, "--out", tmp_path / "new", *options.split())
    assert (called.exit_code, list(tmp_path.iterdir())) == (2, [])
    assert message in called.stderr


def test_a_studys_table_is_rounded_dated_and_harmless():
    columns = {"time": pd.to_datetime(["2030-01-01 05:00"]), "+name": ["=A1"], "none": [None], "up_mw": [-1e-9]}
    write_csv(rounded(pd.DataFrame(columns | {"eur": [1 / 3], "probability": [1 / 3]})), stream := io.BytesIO())
    assert stream.getvalue().decode().splitlines() == [
        '"time","\'+name","none","up_mw","eur","probability"',
        '"2030-01-01T05:00:00Z","\'=A1",,0,0.333333,0.333333333333',
    ]
