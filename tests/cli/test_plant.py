import errno
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zarr

from tests.cases import write_case
from tests.cli.calls import mcsim
from tests.systems import run_file

NAME = "[bold]gas"  # must not be read as markup
PRICES = "time,price_da,price_id_low,price_id_high\n2016-01-11T00:00:00Z,38,10,70\n2016-01-11T01:00:00Z,5,5,5\n"


@pytest.fixture
def system(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gas = {"plant": NAME, "zone": "Z", "p_max_mw": 100, "p_min_mw": 20, "variable_cost_eur_mwh": 30, "risk_alpha": 0.5}
    oil = {"plant": "oil", "zone": "Z", "p_max_mw": 100, "variable_cost_eur_mwh": 80}
    slow = {"plant": "slow", "zone": "Z", "p_max_mw": 100, "variable_cost_eur_mwh": 1, "ramp_up_mw_h": 10}
    slow |= {"initial_hours": 3, "initial_output_mw": 0, "must_run": 1}
    zones, series = [{"zone": "Z", "load_mw": "load"}], {"load": [60, 150, 160, 80]}
    Path("prices.csv").write_text(PRICES)
    return run_file(write_case(tmp_path / "case", zones=zones, plants=[gas, oil, slow], series=series))


@pytest.mark.parametrize("engine", ["dp", "benders", "extensive"])
def test_a_hedge_against_a_file_by_hand(system, engine):
    """Selling x MW earns 28 x - 400 if the price is low and 4000 - 32 x if it is high. They meet at 73.3 MW."""
    result = mcsim("plant", system, NAME, "--prices", "prices.csv", "--engine", engine, "--out", "plan.csv")
    assert result.exit_code == 0
    for line in ("Expected profit  1,653.33", "CVaR of profit   1,653.33", "Proven bound     -1,653.33", NAME):
        assert line in result.stdout
    assert bool(re.search(r"master LP +1 +-[\d,.]+ +-[\d,.]+", result.stdout)) == (engine == "benders")
    plan = pd.read_csv("plan.csv", index_col="time")
    assert plan.index[1] == "2016-01-11T01:00:00Z"
    assert plan[["on", "output_da", "physical_low", "physical_high"]].values == pytest.approx(
        np.array([[1, 220 / 3, 20, 100], [0, 0, 0, 0]])
    )
    again = mcsim("plant", system, NAME, "--prices", "plan.csv", "--engine", engine, "--set", "scenarios.count=9")
    assert again.stdout == result.stdout
    assert "scenarios.count has no effect" in again.stderr


def test_probabilities_and_risk_change_the_answer(system):
    neutral = ("plant", system, NAME, "--prices", "prices.csv", "--set", "risk.beta=0")
    result = mcsim(*neutral, "--probabilities", "0.75,0.25")
    assert "Expected profit  2,000.00" in result.stdout  # it sells 100 MW and earns 2400 or 800
    assert "CVaR of profit   1,600.00 EUR, the mean over the worst 50 %" in result.stdout
    assert "its own risk_alpha of 0.5" in mcsim(*neutral, "--set", "risk.alpha=0.9").stderr
    mcsim(*neutral, "--probabilities", "1,0", "--out", "plan.csv")
    assert pd.read_csv("plan.csv")["physical_high"][0] == 100


def test_a_full_disk_spares_the_earlier_schedule(system, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("plan.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    result = mcsim("plant", system, NAME, "--prices", "prices.csv", "--out", "plan.csv", "--overwrite")
    assert (result.exit_code, Path("plan.csv").read_text()) == (1, "earlier")
    assert "cannot write to plan.csv: No space left" in result.stderr


def test_against_a_run_a_plant_goes_on_from_where_the_run_left_it(system):
    choice = ("--set", "solver.engine=extensive", "--set", "solver.plants=oil")
    assert "Plant MILPs" in mcsim("run", system, "--out", "out", *choice).stdout
    later = ("slow", "--start", "2016-01-11T02:00Z", "--out", "plan.csv", "--overwrite")
    assert mcsim("plant", "out", *later, "--engine", "dp").exit_code == 0
    plan = pd.read_csv("plan.csv")
    assert plan["physical_forecast"].tolist() == pytest.approx([30, 40], abs=1e-4)
    assert plan["price_da"].tolist() == pytest.approx([80, 30], abs=0.01)

    assert mcsim("plant", system, *later, "--prices", "out").exit_code == 0
    assert pd.read_csv("plan.csv")["physical_forecast"].tolist() == pytest.approx([10, 20])

    assert "prices only from 2016-01-11T00:00Z to" in mcsim("plant", "out", "slow", "--hours", "5").stderr
    zarr.open_array("out/results.zarr/price_da", mode="r+")[0, 3] = np.nan
    assert "not stored these hours" in mcsim("plant", "out", "slow").stderr


def test_a_long_schedule_is_shown_by_run_and_pause(system):
    write_case(system.parent, series={"load": [50] * 60})
    time = pd.date_range("2016-01-11", periods=60, freq="h", name="time")
    pd.DataFrame({"price_da": [40] * 50 + [0] * 10}, time).assign(price_id=lambda t: t.price_da).to_csv("prices.csv")
    output = mcsim("plant", system, NAME, "--prices", "prices.csv").stdout
    assert re.search(r"2016-01-11T00:00Z +on +50 +5,000 +5,000", output)
    assert re.search(r"2016-01-13T02:00Z +off +10 +0 +0", output)


@pytest.mark.parametrize(
    ("prices", "arguments", "message"),
    [
        (PRICES, ["Oil"], "no plant 'Oil'; did you mean oil?"),
        (PRICES, ["oil", "--probabilities", "0.5,0.4"], "they sum to 0.9"),
        (PRICES, ["oil", "--probabilities", "1"], "2 intraday columns"),
        (PRICES, ["oil", "--probabilities", "2,-1"], "between 0 and 1"),
        (PRICES, ["oil", "--start", "yesterday"], "'--start': 'yesterday' is not a time"),
        (PRICES, ["oil", "--hours", "3"], "the file covers"),
        (PRICES, ["oil", "--out", "prices.csv"], "add --overwrite"),
        (PRICES.replace("price_id_low", "low"), ["oil"], "column low: a price column is called"),
        (PRICES.replace("price_da", "price_id"), ["oil"], "column price_da: the file needs"),
        (PRICES.replace(",10,", ",,"), ["oil"], "row 2, column price_id_low: no value"),
        (PRICES.replace("T01", "T02"), ["oil"], "no row for 2016-01-11T01:00Z"),
        (PRICES.replace("2016", "2017"), ["oil"], "the run needs 2017"),
        ("time,price_da\n2016-01-11,3\n", ["oil"], "needs a column price_id"),
        ("time,price_da,price_id\n", ["oil"], "no rows"),
    ],
)
def test_bad_input_is_named_and_nothing_is_lost(system, prices, arguments, message):
    Path("prices.csv").write_text(prices)
    result = mcsim("plant", system, *arguments, "--prices", "prices.csv")
    assert result.exit_code == 2
    assert message in result.stderr
    assert Path("prices.csv").read_text() == prices


def test_a_run_file_needs_prices(system):
    assert "add --prices" in mcsim("plant", system, "oil").stderr
