"""The checker and the MILP are the truth for the other tests, so they are held against sums done by hand."""

import math

import pytest

from benchmarks.pglib import milp
from benchmarks.pglib.check import Schedule, check
from tests.pglib.instances import curve, instance_of, off_for, renewable, starts, thermal

CATEGORIES = starts((1, 1.0), (2, 10.0), (6, 100.0))


def verdict(unit, output, reserve=None, on=None):
    """Of a unit that serves all demand."""
    on = on or [int(power > 0) for power in output]
    schedule = Schedule({"G": on}, {"G": output}, {"G": reserve or [0] * len(output)}, {})
    return check(instance_of(output, reserve, G=unit), schedule)


def broken(result):
    return [(each.equation, each.hour) for each in result.violations]


@pytest.mark.parametrize(
    ("equation", "hour", "holds", "fails", "output", "reserve"),
    [
        ("MustRun", 2, {}, {"must_run": 1}, [20, 0], None),
        ("initialUpRequirement", 2, {"time_up_minimum": 2}, {"time_up_minimum": 3}, [20, 0], None),
        ("initialDownRequirement", 2, off_for(1) | {"time_down_minimum": 2}, {"time_down_minimum": 3}, [0, 20], None),
        ("Startup", 4, off_for(1) | {"time_up_minimum": 2}, {"time_up_minimum": 3}, [0, 20, 20, 0], None),
        ("Shutdown", 4, {"time_down_minimum": 2}, {"time_down_minimum": 3}, [20, 0, 0, 20], None),
        ("RampUpInit", 1, {"ramp_up_limit": 8}, {"ramp_up_limit": 7}, [25], [3]),
        ("RampDownInit", 1, {"ramp_down_limit": 5}, {"ramp_down_limit": 4}, [15], None),
        ("RampUp", 2, {"ramp_up_limit": 8}, {"ramp_up_limit": 7}, [20, 25], [0, 3]),
        ("RampUp", 2, off_for(1) | {"ramp_up_limit": 15}, {"ramp_up_limit": 14}, [0, 25], None),
        ("RampDown", 2, {"ramp_down_limit": 10}, {"ramp_down_limit": 9}, [20, 0], None),
        ("MaxOutput2Init", 1, {"ramp_shutdown_limit": 20}, {"ramp_shutdown_limit": 19}, [0], None),
        ("MaxOutput1", 2, {"ramp_startup_limit": 23}, {"ramp_startup_limit": 22}, [0, 20], [0, 3]),
        ("MaxOutput1", 2, {"ramp_startup_limit": 10}, {"ramp_startup_limit": 9}, [0, 10], None),
        ("MaxOutput2", 1, {"ramp_shutdown_limit": 23}, {"ramp_shutdown_limit": 22}, [20, 0], [3, 0]),
    ],
)
def test_each_limit_holds_at_its_edge_and_fails_beyond_it(equation, hour, holds, fails, output, reserve):
    assert broken(verdict(thermal(**holds), output, reserve)) == []
    assert broken(verdict(thermal(**holds | fails), output, reserve)) == [(equation, hour)]
    assert milp.solve(instance_of(output, reserve, G=thermal(**holds)), 60, 0).schedule
    assert milp.solve(instance_of(output, reserve, G=thermal(**holds | fails)), 60, 0) == milp.Outcome(True, math.inf)


@pytest.mark.parametrize(
    ("equation", "on", "output", "reserve"),
    [
        ("NonNegative", 1, 9, 0),
        ("NonNegative", 1, 20, -1),
        ("NonNegative", 1, math.nan, 0),
        ("MaxOutput1", 1, 45, 6),
        ("MaxOutput1", 0, 0, 1),
        ("MaxOutput1", 0, 1, 0),
        ("PiecewiseParts", 1, 51, 0),
        ("Binary", 0.5, 20, 0),
    ],
)
def test_values_outside_their_range_are_refused(equation, on, output, reserve):
    assert (equation, 1) in broken(verdict(thermal(), [output], [reserve], [on]))


@pytest.mark.parametrize(
    ("output", "reserve", "wind", "message"),
    [
        (21, 5, 10, "UCDemand fails by 1 for the system in hour 1"),
        (18, 5, 10, "UCDemand fails by 2 for the system in hour 1"),
        (20, 4, 10, "UCReserves fails by 1 for the system in hour 1"),
        (23, 5, 7, "WindLimit fails by 1 for W in hour 1"),
        (17, 5, 13, "WindLimit fails by 1 for W in hour 1"),
    ],
)
def test_demand_reserves_and_renewables_bind(output, reserve, wind, message):
    instance = instance_of([30], [5], {"W": renewable([8], [12])}, G=thermal())
    schedule = Schedule({"G": [1]}, {"G": [output]}, {"G": [reserve]}, {"W": [wind]})
    assert list(map(str, check(instance, schedule).violations)) == [message]


def test_only_the_stated_precision_is_forgiven():
    instance = instance_of([20_020], None, {"W": renewable([0], [20_000])}, G=thermal())
    schedule = Schedule({"G": [1]}, {"G": [20]}, {"G": [0]}, {"W": [20_000.001]})
    assert broken(check(instance, schedule, 1e-7)) == []
    assert broken(check(instance, schedule, 1e-8)) == [("UCDemand", 1), ("WindLimit", 1)]


def test_a_schedule_must_have_every_unit_and_hour():
    schedule = Schedule({"G": [1]}, {"G": [20]}, {"G": [0]}, {})
    with pytest.raises(ValueError, match="H is in only one"):
        check(instance_of([20], G=thermal(), H=thermal()), schedule)
    with pytest.raises(ValueError, match="has 1 hours, not 2"):
        check(instance_of([20, 20], G=thermal()), schedule)


@pytest.mark.parametrize(
    ("changes", "output", "objective"),
    [
        ({}, [10, 20, 40, 0, 50], 100 + 200 + 500 + 7 + 700),
        ({"piecewise_production": curve((10, 100), (30, 600), (50, 700))}, [30], 400),
        ({"startup": CATEGORIES}, [0, 10], 100 + 1),
        ({"startup": CATEGORIES}, [0, 0, 10], 100 + 10),
        ({"startup": CATEGORIES}, [0] * 5 + [10], 100 + 10),
        ({"startup": CATEGORIES}, [0] * 6 + [10], 100 + 100),
        ({"startup": CATEGORIES} | off_for(4), [0, 10], 100 + 10),
        ({"startup": CATEGORIES} | off_for(4), [0, 0, 10], 100 + 100),
        # Before hour 6, STIInit forbids the warm start even after a pause of two hours.
        ({"startup": CATEGORIES} | off_for(9), [10, 0, 0, 10], 200 + 100 + 100),
        ({"startup": CATEGORIES} | off_for(9), [10, 10, 10, 0, 0, 10], 400 + 100 + 10),
    ],
)
def test_the_objective_takes_the_cheapest_mix_of_points_and_admissible_start(changes, output, objective):
    result = verdict(thermal(**changes), output)
    assert (result.violations, result.objective) == ([], pytest.approx(objective))
    assert milp.solve(instance_of(output, G=thermal(**changes)), 60, 0).cost == pytest.approx(objective)
