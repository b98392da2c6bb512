import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from mcsim.case.columns import TABLES
from mcsim.case.example import write_example
from mcsim.case.reader import check_case, read_case
from mcsim.config import load_settings
from mcsim.errors import InputError
from tests.cases import contents


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example") / "new" / "europe"
    write_example(folder)
    return folder


@pytest.fixture(scope="module")
def year(example):
    return check_case(example)


def merit_order_prices(case, hour):
    """Zonal prices in an hour without commitment, with reservoirs at a fixed water value and no pumped storage."""
    now, zones = slice(hour, hour + 1), np.eye(len(case.zones.names))
    plants, renewables, storages, borders = case.plants, case.renewables, case.storages, case.borders
    offers = [
        (zones[:, plants.zone], plants.p_max * plants.availability.window(now)[:, 0], case.marginal_cost(now)[:, 0]),
        (
            zones[:, renewables.zone],
            renewables.capacity * renewables.profile.window(now)[:, 0],
            -renewables.curtail_cost,
        ),
        (zones[:, storages.zone], storages.turbine * (storages.pump == 0), 60 + 0 * storages.zone),
        (zones[:, borders.sink] - zones[:, borders.source], borders.ntc.window(now)[:, 0], 0 * borders.sink),
    ]
    balance, capacity, cost = (np.hstack(parts) for parts in zip(*offers, strict=True))
    result = linprog(cost, A_eq=balance, b_eq=case.zones.load.window(now)[:, 0], bounds=np.c_[0 * capacity, capacity])
    assert result.success, f"load cannot be served at {case.time[hour]}"
    return result.eqlin.marginals


def test_the_year_loads_without_warnings(example, year):
    assert (len(year.time), len(year.zones.names), year.warnings) == (8760, 12, ())
    assert 350 < len(year.plants.names) < 450
    assert "synthetic" in (example / "README.md").read_text()


def test_the_run_file_asks_for_a_stochastic_winter_week(example):
    settings = load_settings(example / "run.toml")
    week = read_case(settings.case, settings.start, settings.hours)
    assert (week.time[0].month, len(week.time), week.warnings) == (1, 168, ())
    assert (settings.scenarios.source, settings.scenarios.count, settings.risk.beta) == ("model", 20, 1)
    assert (week.plants.availability.rows == 0).any()
    assert week.plants.must_run.rows.any()


def test_the_domain_sends_an_exchange_by_the_lines_reactances(example):
    """From FR to BE, the way through DE has 1 + 2/3 times the reactance of the direct line."""
    line = pd.read_csv(example / "flow_based.csv", index_col="element").loc["FR>BE"]
    assert line.ptdf_FR - line.ptdf_BE == pytest.approx(5 / 8)


def test_every_plant_column_is_shown(example):
    assert set(pd.read_csv(example / "plants.csv").dropna(axis=1, how="all")) >= set(TABLES["plants"])


def test_load_is_served_in_the_hardest_hours(year):
    renewable = year.renewables.capacity[:, None] * year.renewables.profile.window()
    residual = year.zones.load.window() - np.eye(12)[:, year.renewables.zone] @ renewable
    for hour in {*residual.argmax(axis=1), residual.sum(axis=0).argmax()}:
        assert merit_order_prices(year, hour).max() < 200


def test_prices_are_plausible(year):
    low, high = np.percentile([merit_order_prices(year, hour) for hour in range(0, 8760, 293)], [15, 95])
    assert 30 < low < high < 90


def test_neighbours_share_their_wind(year):
    wind = dict(zip(year.renewables.names, year.renewables.profile.window(), strict=True))
    _, near, far = np.corrcoef([wind[f"{zone}_wind_merchant"] for zone in ("NL", "BE", "ES")])[0]
    assert near > far + 0.3


def test_the_example_is_the_same_each_time(example, tmp_path):
    write_example(tmp_path)
    again = contents(tmp_path)
    assert "plants.csv" in again
    assert again == contents(example)


@pytest.mark.parametrize("target", [".", "mine.txt", "mine.txt/below"])
def test_nothing_is_overwritten(tmp_path, target):
    (tmp_path / "mine.txt").write_text("mine")
    with pytest.raises(InputError, match=r"is not an empty folder|cannot write the case"):
        write_example(tmp_path / target)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("mine.txt", "mine")]
