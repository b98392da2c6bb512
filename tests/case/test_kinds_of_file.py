"""Each kind of file that has times, written the German way over autumn's change of the clocks."""

from datetime import datetime

import pytest

from mcsim.analysis.observed_prices import prices_by_zone
from mcsim.case.history import read_history
from mcsim.case.pool import ZoneFile
from mcsim.case.prices import PRICE, read_prices
from mcsim.case.reader import read_case
from mcsim.case.stamps import to_hour
from mcsim.findings import Findings
from mcsim.studies.portfolio.sources import Sources
from mcsim.tabular.settings import loose_file
from tests.tabular.files import save_workbook, saved

START = datetime(2016, 10, 29, 23)
FIRST, VALUES = to_hour(START), [1000.5, 2000.5, 3000.5]


@pytest.fixture(params=["cp1252", "utf-16", "xlsx"])
def german(request):
    def german(folder, *headers):
        rows = [["Werte für Süd"], [], [" ZEIT (Europe/Berlin)", *headers]]
        rows += [[f"30.10.2016 0{hour}:00", *[f"{k}.000,5"] * len(headers)] for k, hour in enumerate((1, 2, 2), 1)]
        if request.param == "xlsx":
            return save_workbook(folder / "NA.xlsx", rows)
        return saved(folder, "\r\n".join(map(";".join, rows)).encode(request.param), "NA.csv")

    return german


def test_series_and_outturns(german, write, folder):
    write(zones=[{"zone": "A", "load_mw": "NO"}], scenario_series={"NA": {}})
    (folder / "scenarios" / "NA.csv").unlink()
    german(folder / "series", "NO")
    german(folder / "scenarios", " no ")
    case = read_case(folder, START, 3, with_scenarios=True)
    assert (case.zones.load.window().tolist(), case.scenarios.load.window().tolist()) == ([VALUES], [[VALUES]])


def test_a_history(german, tmp_path):
    load = read_history([loose_file(german(tmp_path, "Load Forecast", "LOAD_ACTUAL"))], ["load"])["load"]
    assert (load.hours[0], load.actual[:, 0].tolist()) == (FIRST, VALUES)


def test_a_plant_s_prices(german, tmp_path):
    prices = read_prices(loose_file(german(tmp_path, "Price DA", "price_id_NA")), START, 3, None)
    assert (prices.scenarios, prices.day_ahead.tolist()) == (("NA",), VALUES)


def test_observed_prices(german, tmp_path):
    (series,) = prices_by_zone([ZoneFile(loose_file(german(tmp_path, "NO")))], ["NO"], Findings())["NO"]
    assert series.values(range(FIRST, FIRST + 3), PRICE, Findings()).tolist() == VALUES


def test_a_portfolio_s_paths(german, tmp_path):
    sources = Sources(tmp_path / "portfolio.toml", FIRST, 3, ())
    assert sources.path("demand", german(tmp_path, "demand").name).tolist() == VALUES
