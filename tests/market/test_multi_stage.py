import numpy as np
import pytest

from tests.cases import write_case
from tests.market.linear import least_cost, linear_system, with_domain, written
from tests.systems import NEUTRAL, run_file, verified_run

STAGES = {"market.method": "multi-stage"}


def test_fixed_exchanges_miss_a_start_cost_and_part_the_prices(tmp_path, either_path):
    """The linear run sends B's load to A's plant. Its start then falls on A alone, although B had cheaper power."""
    write_case(
        tmp_path,
        zones=[{"zone": "A", "load_mw": 20}, {"zone": "B", "load_mw": 60}],
        plants=[
            {"plant": "coal", "zone": "A", "p_max_mw": 100, "variable_cost_eur_mwh": 20}
            | {"start_cost_eur": 3000, "initial_hours": -1},
            {"plant": "gas", "zone": "B", "p_max_mw": 100, "variable_cost_eur_mwh": 30},
        ],
        borders=[{"from": a, "to": b, "ntc_mw": 100} for a, b in ("AB", "BA")],
    )
    single, multi = (verified_run(run_file(tmp_path, hours=1), overrides) for overrides in ({}, STAGES))
    assert single.price_da.values.ravel() == pytest.approx([30, 30], abs=0.01)
    assert single.expected_cost == pytest.approx(80 * 30)
    assert multi.flow.values.ravel() == pytest.approx([60, 0], abs=0.01)
    assert multi.price_da.sel(zone="A") == pytest.approx(20 + 3000 / 100, abs=0.05)
    assert multi.price_da.sel(zone="B") <= 30.01
    assert multi.expected_cost == pytest.approx(3000 + 80 * 20, abs=1)


@pytest.mark.parametrize(("coupling", "intraday_trade"), [("ntc", True), ("ntc", False), ("flow-based", True)])
def test_without_commitment_the_first_stage_is_already_optimal(tmp_path, coupling, intraday_trade):
    system = linear_system(0) if coupling == "ntc" else with_domain(linear_system(0), 0)
    market = {"market.coupling": coupling, "market.intraday_trade": intraday_trade}
    results = verified_run(written(tmp_path, system), NEUTRAL | STAGES | market)
    assert results.expected_cost == pytest.approx(least_cost(system, intraday_trade), rel=1e-6)
    assert np.allclose(results.flow, results.flow_da.values[:, None]) != intraday_trade
