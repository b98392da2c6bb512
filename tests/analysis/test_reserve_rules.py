"""Each rule on reserve, broken once in a run that keeps them all."""

import numpy as np
import pytest

from mcsim.analysis.verify import verify_run
from tests.analysis.runs import both_stages, one_zone, save_run

PLANT = {"plant": "coal", "zone": "A", "p_min_mw": 20, "p_max_mw": 100, "reserve_ramp_mw_min": 4}
SPARE = {"plant": "spare", "zone": "A", "p_min_mw": 5, "p_max_mw": 50, "reserve_ramp_mw_min": 1, "start_time_min": 2}
LAKE = {"storage": "lake", "zone": "A", "turbine_mw": 10, "pump_mw": 10, "energy_mwh": 20}
UP = {"product": "up", "direction": "up", "activation_min": 5, "standing": 1, "block_h": 2}
DOWN = {"product": "down", "direction": "down", "activation_min": 5}


def broken(folder, coal=None, spare=None, lake=None, up=None, **stored):
    """Upward, coal holds 20 MW, the spare plant 8 while off, and the lake 10. Downward they hold 20, 0 and 10."""
    needs = [{"product": "up", "zones": "A", "need_mw": 38}, {"product": "down", "zones": "A", "need_mw": 30}]
    plants, storages = [PLANT | (coal or {}), SPARE | (spare or {})], [LAKE | (lake or {})]
    values = one_zone(
        folder, [60, 70], plants=plants, storages=storages, products=[UP | (up or {}), DOWN], reserves=needs
    )
    values |= both_stages(output=[[60, 70], [0, 0]], turbine=[[0, 0]], pump=[[0, 0]], level=[[10, 10]], spill=[[0, 0]])
    values |= {"on": [[1, 1], [0, 0]], "reserve_price": np.zeros((1, 2, 2)), "reserve_shortfall": np.zeros((1, 2, 2))}
    values |= {"plant_reserve": [[[20, 20], [20, 20]], [[8, 8], [0, 0]]], "storage_reserve": np.full((1, 2, 2), 10)}
    return {violation.rule for violation in verify_run(save_run(folder, values | stored, [0])).violations}


IN_TIME = "reserve within its activation time"
HANDED_OVER = {"plant_reserve": [[[20, 20], [20, 20]], [[8, 6], [0, 0]]], "storage_reserve": [[[10, 12], [10, 10]]]}
ROOMY = {"turbine_mw": 12, "owner": "x"}


@pytest.mark.parametrize(
    ("changes", "rules"),
    [
        ({}, set()),
        ({"coal": {"p_max_mw": 89}}, {"plant range with reserve"}),
        ({"coal": {"p_min_mw": 41}}, {"plant range with reserve"}),
        ({"coal": {"reserve_ramp_mw_min": 3.9}}, {IN_TIME}),
        ({"coal": {"ramp_up_mw_h": 30}}, set()),
        ({"coal": {"ramp_up_mw_h": 29}}, {"ramp up"}),
        ({"coal": {"ramp_down_mw_h": 9}}, {"ramp down"}),
        ({"coal": {"initial_hours": -1, "start_limit_mw": 79}}, {"start limit"}),
        ({"spare": {"start_time_min": 3}}, {IN_TIME}),
        ({"spare": {"start_time_min": 6}}, {"reserve only while on, or standing"}),
        ({"up": {"standing": 0}}, {"reserve only while on, or standing"}),
        ({"lake": {"turbine_mw": 9}}, {"storage range with reserve"}),
        ({"lake": {"pump_mw": 9}}, {"storage range with reserve"}),
        ({"lake": {"reserve_ramp_mw_min": 1.9}}, {IN_TIME}),
        ({"up": {"storage_hours": 1.1}}, {"water kept for reserve"}),
        ({"storage_reserve": [[[10, 10], [10, 9]]]}, {"reserve need"}),
        ({"reserve_price": [[[0, 0], [0, 1001]]]}, {"reserve price limits"}),
        ({"reserve_price": [[[0, 1], [0, 0]]]}, {"reserve constant in its block"}),
        (HANDED_OVER | {"lake": ROOMY, "up": {"storage_hours": 0}}, {"reserve constant in its block"}),
        (HANDED_OVER | {"lake": ROOMY, "spare": {"owner": "x"}, "up": {"storage_hours": 0, "held_by": "owner"}}, set()),
        (
            {"storage_reserve": [[[10, 10], [10, 9]]], "reserve_shortfall": [[[0, 0], [0, 1]]]},
            {"expected cost", "reserve prices: regret within the gap"},
        ),
    ],
)
def test_verify_names_the_rule(tmp_path, changes, rules):
    assert broken(tmp_path, **changes) == rules
