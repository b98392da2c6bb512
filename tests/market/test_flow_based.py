import numpy as np
import pytest
from scipy.optimize import nnls

from mcsim.market.network.leeway import flow_leeway, within_domain
from mcsim.market.region import element_loads, loadings
from tests.cases import write_case
from tests.market.linear import least_cost, linear_system, with_domain, written
from tests.seeds import seeds, slow
from tests.systems import NEUTRAL, posed, random_system, run_file, verified_run

PLAIN = {"market.coupling": "flow-based", "solver.gap": 1e-5}
INTUITIVE = PLAIN | {"market.flow_based": "intuitive"}


def triangle(folder, relieving_cost=60, ram=120, **tables):
    """A's cheap exports to B fill the one element. Exports from C relieve it."""
    plants = {"A": (1000, 10), "B": (1000, 50), "C": (300, relieving_cost)}
    tables = {"flow_based": [{"element": "line", "ram_mw": ram, "ptdf_A": 0.6, "ptdf_B": 0, "ptdf_C": -0.3}]} | tables
    write_case(
        folder,
        zones=[{"zone": zone, "load_mw": load} for zone, load in {"A": 100, "B": 1000, "C": 100}.items()],
        plants=[{"plant": z, "zone": z, "p_max_mw": mw, "variable_cost_eur_mwh": c} for z, (mw, c) in plants.items()],
        **tables,
    )
    return run_file(folder, hours=2)


def first_hour(results, name):
    return results[name].isel(time=0).values.ravel().tolist()


@pytest.mark.parametrize("intraday_trade", [True, False])
def test_a_counter_intuitive_flow_raises_welfare_and_intuitive_removes_it(tmp_path, either_path, intraday_trade):
    path, trade = triangle(tmp_path), {"market.intraday_trade": intraday_trade}
    plain = verified_run(path, PLAIN | trade)
    assert first_hour(plain, "price_da") == pytest.approx([10, 50, 70], abs=0.01)
    assert first_hour(plain, "net_position_da") == pytest.approx([300, -500, 200], abs=0.01)  # the dearest exports
    assert first_hour(plain, "shadow_price_da") == pytest.approx([40 / 0.6], abs=0.02)
    assert first_hour(plain, "element_flow") == pytest.approx([120], abs=0.01)
    assert plain.expected_cost == pytest.approx(2 * (400 * 10 + 500 * 50 + 300 * 60), rel=1e-5)

    intuitive = verified_run(path, INTUITIVE | trade)
    assert first_hour(intuitive, "price_da") == pytest.approx([10, 50, 60], abs=0.01)
    assert first_hour(intuitive, "net_position") == pytest.approx([200, -200, 0], abs=0.01)
    assert intuitive.expected_cost == pytest.approx(2 * (300 * 10 + 800 * 50 + 100 * 60), rel=1e-5)
    assert max(plain.gap, intuitive.gap) < 1e-4


def test_intuitive_changes_nothing_where_plain_is_intuitive(tmp_path):
    element = {"element": "line", "ram_mw": 120, "ptdf_A": 0.6, "ptdf_B": 0, "ptdf_C": 0.15}
    path = triangle(tmp_path, relieving_cost=5, flow_based=[element])
    plain, intuitive = (verified_run(path, overrides) for overrides in (PLAIN, INTUITIVE))
    assert first_hour(plain, "net_position") == pytest.approx([150, -350, 200], abs=0.01)
    assert intuitive.expected_cost == pytest.approx(plain.expected_cost, rel=1e-7)


def test_a_negative_margin_forces_an_exchange(tmp_path, either_path):
    results = verified_run(triangle(tmp_path, relieving_cost=200, ram=-75), PLAIN)
    assert first_hour(results, "net_position") == pytest.approx(
        [-75 / 0.9, 0, 75 / 0.9], abs=0.01
    )  # B has none to spare


def test_unserved_energy_above_the_load_is_told(tmp_path, caplog):
    """B lacks 400 MW that the element holds back. A MW from C would make room for four more."""
    write_case(
        tmp_path,
        zones=[{"zone": zone, "load_mw": load} for zone, load in {"A": 100, "B": 550, "C": 10}.items()],
        plants=[{"plant": "coal", "zone": "A", "p_max_mw": 1000}],
        flow_based=[{"element": "line", "ram_mw": 15, "ptdf_A": 0.1, "ptdf_B": 0, "ptdf_C": -0.4}],
    )
    verified_run(run_file(tmp_path, hours=1), PLAIN)
    assert "C exports up to 80.00 MW that it does not have, at 2016-01-11T00:00Z" in caplog.text


def test_a_dc_link_acts_through_its_ptdfs_and_other_inner_borders_are_ignored(tmp_path, either_path):
    element = {"element": "line", "ram_mw": 120, "ptdf_A": 0.6, "ptdf_B": 0, "ptdf_C": 0, "ptdf_B>A": -0.2}
    borders = [{"from": a, "to": b, "ntc_mw": 150} for a, b in ("AB", "BA", "AC")]
    results = verified_run(triangle(tmp_path, flow_based=[element], borders=borders), PLAIN)
    assert first_hour(results, "flow") == pytest.approx([150, 0, 0], abs=0.01)
    assert first_hour(results, "net_position")[0] == pytest.approx((120 - 0.2 * 150) / 0.6, abs=0.01)


@pytest.mark.parametrize(
    ("seed", "intraday_trade"), [(0, True), (5, False), *(slow(n, n < 5) for n in (1, 2, 3, 4, 6))]
)
def test_cost_is_an_lps_and_spreads_are_shadow_prices_times_ptdfs(tmp_path, either_path, seed, intraday_trade):
    system = with_domain(linear_system(seed), seed, dc_link=seed % 2)
    results = verified_run(written(tmp_path, system), PLAIN | NEUTRAL | {"market.intraday_trade": intraday_trade})
    assert results.expected_cost == pytest.approx(least_cost(system, intraday_trade), rel=1e-4)
    assert results.gap < 1e-4
    assert results.shadow_price_da.max() > 1
    results = results.sel(element=[row["element"] for row in system["flow_based"]])
    ram = np.array([row["ram_mw"] for row in system["flow_based"]])
    for market in ("da", "id")[: 1 + intraday_trade]:
        price, shadow = results[f"price_{market}"], results[f"shadow_price_{market}"].values
        for zone in ("Z1", "Z2", "Z3"):
            difference = [row["ptdf_Z0"] - row[f"ptdf_{zone}"] for row in system["flow_based"]]
            spread = price.sel(zone=zone) - price.sel(zone="Z0")
            assert spread.values == pytest.approx(np.tensordot(difference, shadow, 1), abs=2e-3)
    slack = ram[:, None, None] - results.element_flow.values
    assert (results.shadow_price_id * slack).sum() < 1e-4 * results.expected_cost


@pytest.mark.parametrize("seed", seeds(2))
def test_intuitive_costs_no_less_and_verifies_under_risk(tmp_path, either_path, seed):
    system = with_domain(linear_system(seed), seed, dc_link=seed % 2)
    results = verified_run(written(tmp_path, system), INTUITIVE)
    assert results.expected_cost > 1.001 * least_cost(system)
    assert results.gap < 1e-3


@pytest.mark.parametrize("overrides", [PLAIN, INTUITIVE, slow(PLAIN | {"market.method": "multi-stage"})])
def test_commitment_and_slices_keep_the_domain(tmp_path, hasty, large, overrides):
    path = random_system(tmp_path, 1, zones=4, plants=12, hours=12, scenarios=2)
    write_case(tmp_path, flow_based=with_domain(linear_system(1, zones=4, hours=12), 1)["flow_based"])
    results = verified_run(path, overrides | {"slices.hours": 4, "slices.overlap": 2, "solver.gap": 0.5})
    assert abs(results.net_position).max() > 10


@pytest.mark.parametrize("seed", range(4))
def test_flows_are_projected_and_any_use_of_their_leeway_keeps_the_margins(tmp_path, seed):
    rng, system = np.random.default_rng(seed), with_domain(linear_system(seed, zones=6), seed, dc_link=True)
    twins = [row | {"element": f"{row['element']}'", "ptdf_Z0": row["ptdf_Z0"] + 1e-4} for row in system["flow_based"]]
    _, problem = posed(written(tmp_path, system | {"flow_based": system["flow_based"] + twins}), PLAIN)
    grid, region, (netted, most) = problem.grid, problem.grid.region, problem.access(problem.physical)
    wish = rng.normal(0, 500, (len(grid.tied), *netted.shape))
    flow = within_domain(problem, problem.physical, wish)
    links = flow[grid.borders :]
    slack = region.ram - element_loads(region, netted, links)
    assert slack.min() > -1e-5
    for s, t in np.ndindex(netted.shape):  # nearest: the way back to the wish is a sum of the binding limits' normals
        x, one = links[:, s, t], np.eye(len(links))
        normals = np.vstack([loadings(region, t)[1][slack[s, t] < 1e-5], -one[x == 0], one[x == most[:, s, t]]])
        assert nnls(normals.T, wish[grid.borders :, s, t] - x)[1] < 1e-4

    fall, rise = (room[grid.borders :] for room in flow_leeway(problem, problem.physical, 0.9 * flow))
    assert (rise[: region.exchanges] > 0).all()
    for _ in range(20):
        corner = 0.9 * links + np.where(rng.random(links.shape) < 0.5, -fall, np.minimum(rise, 1e6))
        assert (element_loads(region, netted, corner) <= region.ram + 1e-5).all()
