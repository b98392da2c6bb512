import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from mcsim.case.reader import read_case
from mcsim.config import ScenarioSettings
from mcsim.scenarios.outturns import build_scenarios
from mcsim.scenarios.pool import Pool
from tests.cases import write_case

WIND, TWIN, FAR_WIND, SOLAR, RIVER = range(5)


def renewable(name, zone, technology, profile):
    return {"renewable": name, "zone": zone, "technology": technology, "capacity_mw": 1000, "profile": profile}


def make_case(folder, hours=24, wind=(0.5,), load=1000, **more):
    write_case(
        folder,
        zones=[{"zone": "A", "load_mw": "demand"}, {"zone": "B", "load_mw": -200}],
        renewables=[
            renewable("wind", "A", "wind", "breeze"),
            renewable("twin", "A", "wind", "breeze"),
            renewable("far_wind", "B", "wind", "breeze"),
            renewable("solar", "A", "solar", "sun"),
            renewable("river", "A", "other", "breeze"),
        ],
        series={"demand": [load] * hours, "breeze": np.resize(wind, hours), "sun": np.resize([0.5, 0], hours)},
        **more,
    )
    return read_case(folder, with_scenarios=True)


def generate(case, count=5, samples=50, seed=1):
    return build_scenarios(case, ScenarioSettings(count=count, samples=samples, seed=seed))


def net_load_error(case, scenarios):
    load = scenarios.load.window() - case.zones.load.window()[:, None]
    profile = scenarios.profile.window() - case.renewables.profile.window()[:, None]
    return load.sum(axis=0) - 1000 * profile.sum(axis=0)


@pytest.mark.parametrize("source", ["none", "case"])
def test_without_scenarios_all_turns_out_as_forecast(tmp_path, source):
    case = make_case(tmp_path, wind=(0.1, 0.7))
    scenarios = build_scenarios(case, ScenarioSettings(source=source))
    assert scenarios.names == ("forecast",)
    assert scenarios.probability.tolist() == [1]
    assert np.array_equal(scenarios.load.window()[:, 0], case.zones.load.window())
    assert np.array_equal(scenarios.profile.window()[:, 0], case.renewables.profile.window())


def test_the_cases_own_scenarios_are_used_only_when_asked_for(tmp_path):
    case = make_case(tmp_path, hours=1, scenario_series={"low": {"demand": [900]}, "high": {"demand": [1100]}})
    assert build_scenarios(case, ScenarioSettings(source="case")) is case.scenarios
    assert build_scenarios(case, ScenarioSettings(source="none")).names == ("forecast",)


@pytest.mark.parametrize(
    ("hours", "count", "samples"), [(24, 1, 1), (24, 1, 30), (24, 12, 12), (1, 5, 30), (3, 29, 30)]
)
def test_exactly_count_members_of_the_pool_are_kept(tmp_path, hours, count, samples):
    case = make_case(tmp_path, hours)
    scenarios = generate(case, count, samples)
    assert len(set(scenarios.names)) == count
    assert scenarios.profile.window().shape == (5, count, hours)
    cluster_sizes = scenarios.probability * samples
    assert cluster_sizes == pytest.approx(np.maximum(cluster_sizes.round(), 1))
    assert cluster_sizes.sum() == pytest.approx(samples)
    pool = np.array([Pool(case, seed=1).net_load_error(path) for path in range(samples)])
    distance = np.abs(net_load_error(case, scenarios)[:, None] - pool).max(axis=2)
    assert distance.min(axis=1).max() < 1e-3
    assert len(set(distance.argmin(axis=1))) == count


def test_outturns_stay_within_physical_limits(tmp_path):
    case = make_case(tmp_path, hours=60, wind=(0, 0.003, 0.5, 0.999, 1.25))
    scenarios = generate(case, 200, 200)
    profile, load = scenarios.profile.window(), scenarios.load.window()
    assert profile.min() >= 0
    assert np.delete(profile, np.s_[4::5], axis=2).max() <= 1
    assert (profile[WIND, :, 4::5] == 1.25).all()
    assert not profile[SOLAR, :, 1::2].any()
    assert (load[0] > 0).all()
    assert (load[1] < 0).all()
    assert profile[WIND, :, 1::5].mean() == pytest.approx(0.003, rel=0.15)  # cutting at 0 alone would give 0.006


def test_errors_are_by_zone_and_technology(tmp_path):
    profile = generate(make_case(tmp_path, hours=500), 100, 100).profile.window()
    assert np.array_equal(profile[WIND], profile[TWIN])
    assert (profile[RIVER] == 0.5).all()
    correlation = np.corrcoef(profile[[WIND, FAR_WIND, SOLAR], :, ::2].reshape(3, -1))
    assert correlation[0, 1] == pytest.approx(0.2, abs=0.06)
    assert correlation[0, 2] == pytest.approx(0, abs=0.06)


def test_errors_grow_with_the_forecast(tmp_path):
    scenarios = generate(make_case(tmp_path, hours=1000, wind=(0.1, 0.6)), 100, 100)
    profile = scenarios.profile.window()
    assert profile[WIND, :, 0::2].std() == pytest.approx(0.02, rel=0.05)
    assert profile[WIND, :, 1::2].std() == pytest.approx(0.045, rel=0.05)
    assert profile[SOLAR, :, 0::2].std() == pytest.approx(0.03, rel=0.05)
    assert scenarios.load.window()[0].std() == pytest.approx(20, rel=0.05)


@pytest.mark.parametrize("hours", [24, 168])
def test_reduction_keeps_the_spread_and_the_mean(tmp_path, hours):
    case = make_case(tmp_path, hours)
    scenarios = generate(case, 20, 1000)
    pool = Pool(case, seed=1)
    pool_sd = np.std([pool.net_load_error(path) for path in range(1000)])
    errors, probability = net_load_error(case, scenarios), scenarios.probability
    mean = probability @ errors
    assert np.sqrt(np.mean(probability @ (errors - mean) ** 2)) == pytest.approx(pool_sd, rel=0.12)
    assert abs(mean.mean()) < 0.08 * pool_sd
    assert probability.max() < 0.15
    assert (np.diff(errors.mean(axis=1)) > 0).all()


def test_scenarios_depend_on_the_seed_alone(tmp_path):
    case = make_case(tmp_path)
    first = generate(case, samples=600)
    with threadpool_limits(1):
        again = generate(case, samples=600)
    assert np.array_equal(first.probability, again.probability)
    assert np.array_equal(first.profile.window(), again.profile.window())
    assert not np.array_equal(first.load.window(), generate(case, samples=600, seed=2**40).load.window())


@pytest.mark.parametrize("load", [0, 100])
def test_a_case_without_renewables(tmp_path, load):
    write_case(tmp_path, zones=[{"zone": "A", "load_mw": "demand"}], series={"demand": [load] * 4})
    scenarios = generate(read_case(tmp_path))
    assert scenarios.profile.window().shape == (0, 5, 4)
    assert scenarios.probability.sum() == pytest.approx(1)
    assert scenarios.load.window() == pytest.approx(np.full((1, 5, 4), load), rel=0.15)
