import json

import pandas as pd
import pytest

from mcsim.cli import portfolio_folder
from mcsim.studies.portfolio import search
from tests.cases import contents
from tests.cli.calls import mcsim
from tests.studies.portfolio.made import EXAMPLE, random_portfolio, written


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(portfolio_folder, "plots", lambda study: {})


def lines(result):
    return {" ".join(line.split()) for line in result.stdout.splitlines()}


def test_the_example_prints_and_writes_the_papers_offers(tmp_path):
    result = mcsim("portfolio", EXAMPLE, "--out", tmp_path)
    assert {"passive 626.25 361.00 0.000", "0 18.00 18.00 18.00 0", "1 15.00 34.00 34.00 100"} < lines(result)
    assert any(line.startswith("active/passive 702.25") for line in lines(result))

    offers = pd.read_csv(tmp_path / "offers.csv").query("plan == 'active/passive'")
    points = offers[["market", "hour", "price_eur_mwh", "quantity_mwh"]].to_numpy().tolist()
    day_ahead = [["day-ahead", 0, 25, 18], ["day-ahead", 1, 29, 34]]
    assert points == [*day_ahead, ["regulation", 1, 19, -19], ["regulation", 1, 37, 0]]
    assert pd.read_csv(tmp_path / "hours.csv").chance_active.tolist() == [0, 0, 1, 1, 0, 1]
    assert json.loads((tmp_path / "portfolio.json").read_text())["format_version"] == 1
    pictures = {file.stem for file in tmp_path.glob("*.png") if file.read_bytes().startswith(b"\x89PNG")}
    assert pictures == {"day_ahead_offers", "balancing_offers", "chance_active", "profits"}


def test_every_profit_follows_from_the_written_schedules(tmp_path):
    table = random_portfolio(1, "sequential") | {"start": "2030-03-01"}
    table["plants"] = {"=1+1 $x^$": {"p_max_mw": 20, "variable_cost_eur_mwh": 30, "no_load_cost_eur_h": 7}}
    table["renewables"]["wind"] |= {"outturn_mw": [9, 20, 31], "curtail_cost_eur_mwh": 4}
    table["intraday"]["auctions"] = [0, 2]
    result = mcsim("portfolio", written(tmp_path, table), "--out", (out := tmp_path / "out"))
    assert "Bidding together gains" in result.stdout

    rows, profits, summary = (
        pd.read_csv(out / f"{name}.csv").fillna(0) for name in ("schedules", "profits", "summary")
    )
    assert rows.time[2] == "2030-03-01T02:00:00Z"
    prices, imbalance = rows[["day_ahead_eur_mwh", "intraday_eur_mwh"]], rows.imbalance_mwh
    worse = prices.min(axis=1).where(imbalance > 0, prices.max(axis=1))
    rows["profit"] = (
        (prices.to_numpy() * rows[["day_ahead_mwh", "intraday_mwh"]]).sum(axis=1)
        + (worse * imbalance - (worse * imbalance).abs() / 2)
        - 7 * rows["on:=1+1 $x^$"]
        - (30 * rows["output_mw:=1+1 $x^$"] + 4 * (rows["available_mw:wind"] - rows["output_mw:wind"]))
    )
    by_leaf = rows.groupby(list(profits)[:4], sort=False).profit.sum()
    assert by_leaf.to_numpy() == pytest.approx(profits.profit_eur.to_numpy(), abs=0.01)
    expected = (profits.probability * profits.profit_eur).groupby(profits.plan, sort=False).sum()
    assert expected.to_dict() == pytest.approx(summary.set_index("plan").expected_profit_eur.to_dict(), abs=0.01)
    assert {"'=1+1 $x^$ alone", "at auction 2", "settled after auction 2"} < set(summary.plan)
    markets = pd.read_csv(out / "offers.csv").groupby("market").hour.min()
    assert markets.to_dict() == {"day-ahead": 0, "intraday 1": 0, "intraday 2": 2}


@pytest.mark.usefixtures("no_plots")
def test_nothing_is_lost_in_the_output_folder(tmp_path):
    command = "portfolio", EXAMPLE, "--out", tmp_path
    assert mcsim(*command).exit_code == 0
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "intraday_offers.png").write_text("of an earlier study")
    record = json.loads((tmp_path / "portfolio.json").read_text())
    (tmp_path / "portfolio.json").write_text(json.dumps(record | {"files": [*record["files"], "intraday_offers.png"]}))
    before = contents(tmp_path)
    assert "add --overwrite" in mcsim(*command).stderr
    hurried = mcsim(*command, "--overwrite", "--set", "solver.time_limit=1e-12")
    assert 'the plan "passive" failed: no offers were found' in hurried.stderr
    assert contents(tmp_path) == before

    assert mcsim(*command, "--overwrite").exit_code == 0
    assert before.keys() - contents(tmp_path).keys() == {"intraday_offers.png"}

    (own := tmp_path / "hours.csv").write_text("time,price\n2030-01-01T00:00,25\n2030-01-01T01:00,29\n")
    assert "would replace this input" in mcsim(*command, "--overwrite", "--set", f"day_ahead.prices={own}").stderr
    (tmp_path / "portfolio.json").unlink()
    assert "not empty" in mcsim(*command, "--overwrite").stderr
    assert own.read_text().startswith("time,price")


@pytest.mark.usefixtures("no_plots")
def test_a_search_that_runs_out_of_time_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(search._Search, "_left", lambda self: 0 if self.best.found else 60)
    result = mcsim("portfolio", EXAMPLE, "--out", tmp_path)
    assert "warning: active/passive stopped short of its gap" in result.stderr
    summary = pd.read_csv(tmp_path / "summary.csv").set_index("plan")
    assert summary.gap_reached.tolist() == [True, True, False]
    assert summary.objective_eur["active/passive"] < 702.25 <= summary.bound_eur["active/passive"]


def test_a_fault_names_its_line(tmp_path):
    (file := tmp_path / "mine.toml").write_text("[storages.battery]\nturbine_mw = 1\npump_mw = 1\nenergy_mw = 4\n")
    result = mcsim("portfolio", file)
    assert result.exit_code == 2
    assert "row 4: unknown key storages.battery.energy_mw; did you mean storages.battery.energy_mwh?" in result.stderr
