"""A storage's water value and offers where it has too much water, by the rule of each version of the store."""

import numpy as np
import pytest

from mcsim.studies.balancing import period
from mcsim.studies.balancing.curves import storage_curves
from mcsim.studies.balancing.pricing import auctions
from mcsim.studies.balancing.water import water_values
from tests.analysis.runs import as_version_1
from tests.cli.calls import mcsim
from tests.studies.balancing.made import by_unit, made_run, reserve, studied

FULL = {"storage": "battery", "zone": "A", "turbine_mw": 40, "energy_mwh": 100, "level_mwh": 100}
BATTERY = FULL | {"pump_mw": 10, "pump_efficiency": 0.8}
CYCLING = {"price": -50, "level": 100, "pump": 25 / 3, "turbine": 20 / 3}
BURDEN = -50 * (40 + 10) / (40 + 0.8 * 10)  # at this water value, either machine earns the same in an hour


def first_period(run):
    return next(period.open_run(run, None).periods())


def water_value(run):
    return water_values(first_period(run), day_ahead=False).value


def test_a_full_battery_gets_rid_of_water_only_by_sharing_the_hour(tmp_path):
    run = made_run(tmp_path, CYCLING | {"storage_reserve": 5}, hours=2, storages=[BATTERY], **reserve(up={}))
    first = first_period(run)
    water = water_values(first, day_ahead=False)
    assert water.value == pytest.approx(np.full((1, 2), BURDEN))
    assert storage_curves(first, water).cost == pytest.approx(np.full((1, 2, 2), -50))
    assert auctions(first)[0].bid_eur_mw_h.tolist() == pytest.approx([0, 0], abs=1e-9)
    assert water_value(as_version_1(run)) == pytest.approx(np.zeros((1, 2)))


@pytest.mark.parametrize(("inflow", "level", "value"), [(0, 80, -20), (30, 80, -20), (30, 100, 0)])
def test_a_lake_that_must_make_room_turbines_what_is_beyond_its_inflow(tmp_path, monkeypatch, inflow, level, value):
    monkeypatch.setattr(period, "WEEK", 1)
    lake = FULL | {"inflow_mw": inflow, "energy_mwh": 500}
    run = made_run(tmp_path, {"price": -20, "level": level + 10}, hours=2, storages=[lake])
    assert water_value(run).item() == pytest.approx(value)
    assert water_value(as_version_1(run)).item() == pytest.approx(0)


def test_what_is_turbined_into_a_full_battery_may_be_spilled_there(tmp_path):
    top = FULL | {"storage": "top", "downstream": "battery"}
    run = made_run(tmp_path, {"price": -50, "level": by_unit(50, 100)}, storages=[top, BATTERY])
    assert water_value(run).ravel() == pytest.approx([0, BURDEN])


@pytest.mark.parametrize(
    ("inflow", "values", "now", "then"),
    [
        (0, CYCLING, 0, 20 / 3),
        (0, {"price": 30, "level": 98, "turbine": 6}, 2, 6),
        (9, {"price": 30, "level": 100, "turbine": 6, "spill": 5}, 4, 6),
    ],
)
def test_it_turbines_less_only_as_far_as_it_can_keep_or_spill_the_water(tmp_path, inflow, values, now, then):
    run = made_run(tmp_path, values, storages=[BATTERY | {"inflow_mw": inflow}])
    for expected in (now, then):
        zone = studied(run, {"A": [-50] * 4})["zones"].loc["national", "A"]
        assert 50 - zone.shortfall_mwh == pytest.approx(expected, abs=1e-4)
        if expected == now:
            as_version_1(run)


def test_the_study_names_an_earlier_rule(tmp_path):
    run = made_run(tmp_path, CYCLING, storages=[BATTERY])
    assert mcsim("balancing", run, "--error-share", 0).stderr == ""
    assert "store format 1" in mcsim("balancing", as_version_1(run), "--error-share", 0, "--out", tmp_path / "x").stderr
    assert "store format 1" in (tmp_path / "x/balancing.json").read_text()
