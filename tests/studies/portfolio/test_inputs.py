import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from mcsim.errors import InputError
from mcsim.sections import known_keys
from mcsim.studies.portfolio.inputs import read_inputs
from mcsim.studies.portfolio.settings import Settings
from tests.studies.portfolio.made import CONFIGS, EXAMPLE, read

WIND = "renewables.wind"


def stored(folder, days=3, start="2030-01-14", complete=True):
    """Zone DE's day-ahead price is the hour's number, and its intraday prices lie 8 below, 1 above and 2 above."""
    price = np.array([np.zeros(24 * days), np.arange(24 * days)], np.float32)
    values = {
        "price_da": (("zone", "time"), price),
        "price_id": (("scenario", "zone", "time"), price + np.reshape([-8, 1, 2.001], (3, 1, 1))),
        "probability": ("scenario", [0.5, 0.125, 0.375]),
    }
    labels = {"zone": np.array(["FR", "DE"], object), "time": pd.date_range(start, periods=24 * days, freq="h")}
    results = xr.Dataset(values, labels, {"format_version": 1, "complete": complete})
    results.to_zarr(folder / "run" / "results.zarr", consolidated=False)
    return {"hours": 2, "run": {"folder": "run", "zone": "DE"}, "plants": {"gas": {"p_max_mw": 1}}}


def test_the_days_of_a_run_are_day_ahead_scenarios(tmp_path):
    table = stored(tmp_path) | {"start": "2030-01-15T06:00+01:00"}
    table["run"]["days"] = 2
    tree = read(tmp_path, table).tree
    assert tree.day_ahead[:, 0, 0].tolist() == [[29, 30], [53, 54]]
    assert tree.second[1, :, 0].tolist() == [[45, 46], [54, 55], [55, 56]]
    assert tree.probability[1].ravel().tolist() == [0.25, 0.0625, 0.1875]

    fewer = read(tmp_path, table | {"balancing": {"count": 2}, "day_ahead": {"count": 1}}).tree
    assert (fewer.second - fewer.day_ahead)[..., 0].ravel() == pytest.approx([-8, 1.75])
    assert fewer.probability.ravel().tolist() == [0.5, 0.5]


def test_days_with_the_same_day_ahead_prices_cannot_be_told_apart(tmp_path):
    table = stored(tmp_path) | {"hours": 1}
    table["run"]["days"] = 3
    store = tmp_path / "run" / "results.zarr"
    results = xr.load_dataset(store, engine="zarr", consolidated=False)
    results["price_da"][1, 48] = 0.001
    results.to_zarr(store, mode="w", consolidated=False)
    tree = read(tmp_path, table).tree
    assert tree.day_ahead.ravel().tolist() == [0, 24]
    assert tree.second[0].ravel().tolist() == [-8, 40, 1, 49, 2, 50]
    assert tree.probability[0].ravel() == pytest.approx(np.repeat([0.5, 0.125, 0.375], 2) / 3)
    assert tree.probability[1].sum() == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("run", "complete", "message"),
    [
        ({"zone": "de"}, True, "no zone 'de'; did you mean DE"),
        ({"days": 4}, True, "covers 2030-01-14T00:00Z to 2030-01-16T23:00Z, but .* to 2030-01-17T01:00Z"),
        ({"folder": "elsewhere"}, True, "no such folder"),
        ({}, False, "not complete"),
    ],
)
def test_faults_in_the_choice_of_a_run(tmp_path, run, complete, message):
    table = stored(tmp_path, complete=complete)
    with pytest.raises(InputError, match=message):
        read(tmp_path, table | {"run": table["run"] | run})


def test_the_european_example_reads(tmp_path):
    stored(tmp_path, days=7)
    inputs = read_inputs(CONFIGS / "portfolio-europe.toml", {"run.folder": str(tmp_path / "run")})
    assert (inputs.tree.shape, inputs.warnings) == ((5, 3, 5, 24), ())


def test_csv_files_are_matched_by_time(tmp_path):
    (prices := tmp_path / "prices.csv").write_text("time;a\n2030-01-01T02:00+01:00;29\n2030-01-01T01:00+01:00;25\n")
    (wind := tmp_path / "wind.csv").write_text(
        "time,P5,P97.5\n2029-12-31 23:00,0,0\n2030-01-01 00:00,5,18\n2030-01-01 01:00,9,15\n"
    )
    inputs = read_inputs(EXAMPLE, {"day_ahead.prices": str(prices), f"{WIND}.output_mw": str(wind)})
    assert inputs.tree.day_ahead.ravel().tolist() == [25, 29]
    assert inputs.tree.weather.values[:, 0].tolist() == [[5, 9], [18, 15]]
    assert "if they are quantiles" in inputs.warnings[0].message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,a\n", "needs rows"),
        ("time\n2030-01-01\n", "a column of values"),
        ("time,a\n2030-01-01T00:00,1\n", "covers 2030-01-01T00:00Z to 2030-01-01T00:00Z"),
        ("time,a\n2030-01-01T00:00,1\n2030-01-01T01:00,41\n", "row 3, column a: '41' .* capacity_mw, 40"),
        ("time,price_da,price_id_calm\n2030-01-01T00:00,1,2\n2030-01-01T01:00,1,2\n", "a file each"),
        ("time,a\nnoon,1\n", "is not a time such as"),
    ],
)
def test_faults_in_a_csv_file(tmp_path, text, message):
    (file := tmp_path / "wind.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_inputs(EXAMPLE, {f"{WIND}.output_mw": str(file)})


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"plants.thermal.p_min": 3}, "did you mean plants.thermal.p_min_mw?"),
        ({"plants.thermal.p_min_mw": 30}, "p_min_mw (30) is above p_max_mw (25)"),
        ({"plants.thermal.initial_output_mw": 5}, "with initial_hours above 0"),
        ({"plants.thermal.segments": [[10, 20]]}, "costs must not fall"),
        ({"plants.wind.p_max_mw": 1}, "two units are called wind"),
        ({"plants": {}, "renewables": {}}, "there are no units"),
        ({"hours": 3}, "day_ahead.prices has a list of 2 values, but hours is 3"),
        ({"model": "sequential"}, '[balancing] belongs to model = "active-passive"'),
        ({"balancing.spreads": 1}, "either prices or spreads"),
        ({"balancing.probabilities": [0.5, 0.4]}, "they sum to 0.9"),
        ({"weather.probabilities": [1]}, "has 1 values, but there are 2 scenarios"),
        ({"day_ahead.prices": [1, "2"]}, "it must be a number, a list"),
        ({"day_ahead.prices": [1, float("nan")]}, "nan is out of range"),
        ({"run": {"folder": "a", "zone": "b"}}, "leave out day_ahead.prices"),
        ({"balancing.quantiles": [0.1, 0.9]}, "in hour 0, quantile 0.9 is below quantile 0.1"),
        ({f"{WIND}.quantiles": [10, 90]}, "above 0 and below 1"),
        ({f"{WIND}.quantiles": [0.1, 0.5, 0.9]}, "has 2 lists or columns, but quantiles names 3"),
        ({f"{WIND}.outturn_mw": 3}, 'only with model = "sequential"'),
        ({"renewables.sun": {"capacity_mw": 1, "output_mw": [[0, 0]] * 3}}, "2 scenarios, but another renewable has 3"),
        ({"loads.works": {"load_mw": [5, 1], "down_mw": 2}}, "down_mw is above load_mw in hour 1"),
        ({"storages.s": {"turbine_mw": 1, "pump_mw": 1, "energy_mwh": 8, "final_level_mwh": 6}}, "cannot pump up"),
        ({"day_ahead.prices": [[1, 2]] * 500, "balancing.prices": [[1, 2]] * 500}, "500 x 500 x 2 scenarios are too"),
    ],
)
def test_a_fault_names_its_cause(overrides, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_inputs(EXAMPLE, overrides)


@pytest.mark.parametrize(("auctions", "message"), [([0, 1], "outturn_mw is missing"), ([1], "must begin with 0")])
def test_faults_in_the_auctions(tmp_path, auctions, message):
    table = {"model": "sequential", "hours": 2, "renewables": {"a": {"capacity_mw": 2, "output_mw": [[1, 1], [2, 2]]}}}
    with pytest.raises(InputError, match=message):
        read(tmp_path, table | {"day_ahead": {"prices": 1}, "intraday": {"prices": 1, "auctions": auctions}})


def test_the_manual_lists_every_key():
    manual = (CONFIGS.parent / "docs/portfolio.md").read_text()
    keys = {key.rpartition(".")[2] for key in known_keys(Settings)}
    assert {"gap", "shift_mwh", "liquidity"} < keys
    assert [key for key in keys if not re.search(rf"`\[?(\w+\.)?{key}(\.\w+)?\]?`", manual)] == []
