import numpy as np
import pandas as pd
import pytest

from tests.analysis.runs import one_zone, save_run
from tests.case.downloads import entsoe
from tests.cli.calls import mcsim

# Local time, out of order, with a gap, a missing row and an hour beyond the run.
OBSERVED = """time,A,Atlantis
2016-01-11T02:00+01:00,30,1
2016-01-11T01:00+01:00,10,1
2016-01-11T03:00+01:00,,1
2016-01-11T05:00+01:00,20,1
2016-01-11T09:00+01:00,999,1
"""


@pytest.fixture
def run(tmp_path):
    values = one_zone(tmp_path, [0] * 5) | {"price_da": [[20, 30, 777, 777, 40]]}
    (tmp_path / "prices.csv").write_text(OBSERVED)
    return save_run(tmp_path, values, [0])


def test_scores_and_curves_by_hand(run, tmp_path):
    shown = mcsim("backtest", run, tmp_path / "prices.csv", "--out", tmp_path / "a.csv", "--curves", tmp_path / "b.csv")
    scores, sd = pd.read_csv(tmp_path / "a.csv", index_col="zone").loc["A"].to_dict(), np.sqrt(200 / 3)
    assert scores == pytest.approx(
        {"hours": 3, "mean_simulated": 30, "mean_observed": 20, "bias": 10, "mae": 10, "correlation": 0.5}
        | {"sd_simulated": sd, "sd_observed": sd}
    )
    curves = pd.read_csv(tmp_path / "b.csv", index_col="share_of_hours").loc[[0, 0.5, 1]]
    assert (curves.simulated.tolist(), curves.observed.tolist()) == ([40, 30, 20], [30, 20, 10])
    assert ["A", "3", "30.00", "20.00", "10.00", "10.00", "0.50", "8.16", "8.16"] in map(
        str.split, shown.stdout.split("\n")
    )
    assert "column Atlantis: the run has no such zone" in shown.stderr


def test_a_download_is_averaged_to_whole_hours(run, tmp_path):
    quarters = [10, 20, 30, 40, 1, None, 1, 1, *[5] * 4]
    path = entsoe(tmp_path, "download.csv", {"Day-ahead Price [EUR/MWh]": quarters}, minutes=15)
    shown = mcsim("backtest", run, f"A={path}", "--out", tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv").loc[0, ["hours", "mean_observed"]].tolist() == [2, 15]
    assert "the hour from 2016-01-11T01:00Z lacks a step, and is left out" in shown.stderr
    twice = mcsim("backtest", run, f"A={path}", tmp_path / "prices.csv")
    assert "A already has a price for 2016-01-11T00:00Z" in twice.stderr


def test_the_option_settles_what_the_file_leaves_open(run, tmp_path):
    (path := tmp_path / "prices.csv").write_text("time;A\n11.01.2016 01:00;1,500\n")
    options = "--read", "date_order=day-first", "--read", "decimal=,", "--read", "time_zone=CET"
    assert mcsim("backtest", run, path).exit_code == 2
    assert ["A", "1", "20.00", "1.50"] in (
        line.split()[:4] for line in mcsim("backtest", run, path, *options).stdout.split("\n")
    )


def test_a_constant_price_has_no_correlation(run, tmp_path):
    (tmp_path / "prices.csv").write_text("time,a\n2016-01-11T00:00Z,5\n2016-01-11T01:00Z,5\n")
    assert "20.00      -" in mcsim("backtest", run, tmp_path / "prices.csv").stdout


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,A\n2020-01-01T00:00Z,5", "there is no price for a zone of the run from 2016-01-11T00:00Z"),
        ("time,A\n2016-01-11T00:00Z,high", "row 2, column A: 'high' is not a number"),
        ("time,A\n2016-01-11T00:15Z,5", "00:15Z is off the usual step of 60 minutes"),
    ],
)
def test_unusable_prices_are_refused(run, tmp_path, text, message):
    (tmp_path / "prices.csv").write_text(text)
    shown = mcsim("backtest", run, tmp_path / "prices.csv")
    assert (shown.exit_code, message in shown.stderr) == (2, True)


def test_the_prices_are_never_overwritten(run, tmp_path):
    assert (
        mcsim("backtest", run, tmp_path / "prices.csv", "--out", tmp_path / "prices.csv", "--overwrite").exit_code == 2
    )
    assert (tmp_path / "prices.csv").read_text() == OBSERVED
