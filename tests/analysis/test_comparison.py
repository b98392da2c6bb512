import pandas as pd
import pytest

from mcsim.analysis.comparison import read_accounts
from tests.cases import write_case
from tests.cli.calls import mcsim
from tests.market.test_flow_based import PLAIN, triangle
from tests.systems import random_system, run_file, verified_run


@pytest.fixture(scope="module")
def two_zones(tmp_path_factory):
    """For two hours, coal at 20 EUR/MWh sends 30 MW to a zone where gas costs 50. Wind there is free."""
    folder = write_case(
        tmp_path_factory.mktemp("case"),
        zones=[{"zone": "=A", "load_mw": 50}, {"zone": "B", "load_mw": 100}],
        fuels=[{"fuel": "coal", "price_eur_mwh": 8, "co2_t_mwh": 0.32}],
        plants=[
            {"plant": "coal", "zone": "=A", "fuel": "coal", "efficiency": 0.4, "p_max_mw": 200},
            {"plant": "gas", "zone": "B", "variable_cost_eur_mwh": 50, "p_max_mw": 200},
        ],
        renewables=[{"renewable": "wind", "zone": "B", "technology": "wind", "capacity_mw": 40, "profile": 0.5}],
        borders=[{"from": "=A", "to": "B", "ntc_mw": 30}],
    )
    verified_run(run_file(folder, hours=2))
    return folder / "out"


def test_figures_by_hand(two_zones):
    accounts, bill = read_accounts(two_zones), 2 * (50 * 20 + 100 * 50)
    expected = {
        "cost_eur": 2 * (80 * 20 + 50 * 50),
        "price_da_eur_mwh": 35,
        "border_spread_eur_mwh": 30,
        "trade_da_mwh": 60,
        "co2_t": 2 * 80 / 0.4 * 0.32,
        "consumer_bill_eur": bill,
        "consumer_rent_eur": 300 * 3000 - bill,
        "producer_rent_eur": 2 * 20 * 50,
        "congestion_rent_eur": 2 * 30 * 30,
    }
    assert accounts.whole[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert accounts.zones.net_export_mwh.to_dict() == pytest.approx({"=A": 60, "B": -60})


def test_a_regions_congestion_rent_is_shadow_price_times_margin(tmp_path):
    verified_run(triangle(tmp_path), PLAIN)
    assert read_accounts(tmp_path / "out").whole.congestion_rent_eur == pytest.approx(2 * 120 * 40 / 0.6, rel=1e-4)


def test_both_markets_count_and_the_rents_add_up_to_welfare(tmp_path):
    results = verified_run(random_system(tmp_path, 0), {"solver.gap": 0.5})
    whole = read_accounts(tmp_path / "out").whole

    def expected(values):
        return float((values.astype(float) * results.probability).sum())

    rent = 0.0
    for border in results.border.values:
        own, (source, sink) = results.sel(border=border), border.split(">")
        spread_da, spread_id = (
            own[name].sel(zone=sink) - own[name].sel(zone=source) for name in ("price_da", "price_id")
        )
        rent += expected(spread_da * own.flow_da + spread_id * (own.flow - own.flow_da))
    assert whole.congestion_rent_eur == pytest.approx(rent, rel=1e-4)
    assert whole.cost_eur == pytest.approx(results.expected_cost, rel=1e-6)
    rents = whole.consumer_rent_eur + whole.producer_rent_eur + whole.congestion_rent_eur
    assert 3000 * expected(results["load"]) - rents == pytest.approx(results.expected_cost, rel=1e-5)
    assert whole.trade_id_mwh > 0


def test_the_command_prints_and_writes_names_as_text(two_zones, tmp_path):
    shown = mcsim("compare", two_zones, two_zones, "--zone", "B", "--out", tmp_path / "table.csv")
    assert [line.split()[-2:] for line in shown.stdout.splitlines() if "Producer rent" in line] == [["2.0", "2.0"]]
    table = pd.read_csv(tmp_path / "table.csv", keep_default_na=False)
    assert table.zone.tolist() == ["", "'=A", "B"] * 2
    assert "exists already" in mcsim("compare", two_zones, "--out", tmp_path / "table.csv").stderr
    assert "there is no zone 'C'" in mcsim("compare", two_zones, "--zone", "C", "--zone", "B").stderr
    first, second, both = (
        mcsim("compare", two_zones, *(f"--zone={z}" for z in own)) for own in (["=A"], "B", ["=A", "B"])
    )
    assert first.stdout != second.stdout
    assert both.stdout == f"{first.stdout}\n{second.stdout}"


def test_a_run_whose_case_has_changed_is_refused(tmp_path):
    verified_run(triangle(tmp_path), PLAIN)
    triangle(tmp_path, relieving_cost=61)
    assert "the case has changed since this run: plants.csv" in mcsim("compare", tmp_path / "out").stderr
    moved = tmp_path.rename(tmp_path.with_name("moved"))
    assert "the case is no longer at" in mcsim("compare", moved / "out").stderr
