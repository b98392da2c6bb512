import shutil

import pytest
import zarr

from mcsim.analysis.verify import verify_run
from tests.market.test_cascades import river
from tests.market.test_flow_based import INTUITIVE, PLAIN, triangle
from tests.systems import verified_run


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = triangle(tmp_path_factory.mktemp("triangle"), borders=[{"from": "A", "to": "B", "ntc_mw": 50}])
    verified_run(path, PLAIN)
    return path.parent / "out"


def broken(run, **changes):
    """The rules that fail once these amounts are added to the first unit of each variable."""
    store = zarr.open_group(run / "results.zarr", mode="r+", use_consolidated=False)
    for name, amount in changes.items():
        store[name][0] += amount
    return {violation.rule for violation in verify_run(run).violations}


@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"net_position_da": -1}, "net positions sum to 0 in the region, and are 0 outside"),
        ({"net_position": -1}, "physical balance"),
        ({"net_position": 1}, "element margin"),
        ({"element_flow_da": -1}, "element flow follows the PTDFs"),
        ({"flow": 1}, "borders inside the region carry nothing"),
        ({"shadow_price_id": 0.1}, "price spreads follow the shadow prices"),
        ({"shadow_price_da": -0.1}, "price spreads follow the shadow prices"),
        ({"price_da": 0.1}, "price spreads follow the shadow prices"),
        ({"shadow_price_da": -100}, "shadow prices are not negative"),
    ],
)
def test_a_broken_rule_of_the_region_is_found(plain, tmp_path, changes, rule):
    assert rule in broken(shutil.copytree(plain, tmp_path / "copy"), **changes)


def test_a_shadow_price_on_an_element_with_slack_is_found(tmp_path):
    twins = [{"element": f"{ram} MW", "ram_mw": ram, "ptdf_A": 0.6, "ptdf_B": 0, "ptdf_C": 0} for ram in (900, 120)]
    verified_run(triangle(tmp_path, flow_based=twins), PLAIN)
    store = zarr.open_group(tmp_path / "out/results.zarr", mode="r+", use_consolidated=False)
    for name in ("shadow_price_da", "shadow_price_id"):
        store[name][:] = store[name][:][::-1]
    assert broken(tmp_path / "out") == {"shadow prices: regret within the gap"}


def test_inflated_intuitive_shadow_prices_are_found(tmp_path):
    verified_run(triangle(tmp_path), INTUITIVE)
    assert broken(tmp_path / "out", shadow_price_da=1, shadow_price_id=1) == {"shadow prices: regret within the gap"}


def test_a_plain_result_does_not_pass_as_intuitive(plain, tmp_path):
    run = shutil.copytree(plain, tmp_path / "copy")
    (run / "run.toml").write_text((run / "run.toml").read_text().replace('"plain"', '"intuitive"'))
    assert broken(run) == {"intuitive: no exchange from dear to cheap"}


def test_a_lake_cannot_use_more_than_arrives_or_end_lower_than_it_could(tmp_path):
    lower = {"turbine_mw": 100, "energy_mwh": 500, "level_mwh": "level"}
    verified_run(river(tmp_path, {"inflow_mw": 30}, lower, level=[0, 0, 500]))
    copy = shutil.copytree(tmp_path / "out", tmp_path / "copy")
    assert "storage energy balance" in broken(tmp_path / "out", turbine=1)
    assert broken(copy, level=[[0, -1]], spill=[[0, 1]]) == {"storage end level"}
