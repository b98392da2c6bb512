import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from mcsim.case.reader import read_case
from mcsim.config import ScenarioSettings
from mcsim.scenarios.outturns import build_scenarios
from mcsim.scenarios.pool import Pool
from tests.cases import write_case
from tests.scenarios.models import FAR_WIND, RIVER, SOLAR, TWIN, WIND, curve, make_case, table, write_alike, write_model
from tests.seeds import slow


def generate(case, count=5, samples=50, **more):
    return build_scenarios(case, ScenarioSettings(count=count, samples=samples, **more))


def pool_of_net_load(case, samples):
    pool = Pool(case, ScenarioSettings())
    return np.array([pool.net_load @ errors.astype(float) for errors in pool.errors(range(samples))])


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
    scenarios = generate(case, count, samples, match_moments=False)
    assert len(set(scenarios.names)) == count
    assert scenarios.profile.window().shape == (5, count, hours)
    cluster_sizes = scenarios.probability * samples
    assert cluster_sizes == pytest.approx(np.maximum(cluster_sizes.round(), 1))
    assert cluster_sizes.sum() == pytest.approx(samples)
    pool = pool_of_net_load(case, samples)
    distance = np.abs(net_load_error(case, scenarios)[:, None] - pool).max(axis=2)
    assert distance.min(axis=1).max() < 2e-3  # three profiles of 1000 MW, each to six decimals
    assert len(set(distance.argmin(axis=1))) == count


@pytest.mark.parametrize("match_moments", [False, True])
def test_outturns_stay_within_physical_limits(tmp_path, match_moments):
    case = make_case(tmp_path, hours=60, wind=(0, 0.003, 0.5, 0.999, 1.25))
    wild = write_alike(tmp_path / "wild.json", spread=3.0, ar=())
    scenarios = generate(case, 200, 200, model=wild, match_moments=match_moments)
    profile, load = scenarios.profile.window(), scenarios.load.window()
    assert profile.min() >= 0
    assert np.delete(profile, np.s_[4::5], axis=2).max() <= 1
    assert (profile[WIND, :, 4::5] == 1.25).all()
    assert not profile[SOLAR, :, 1::2].any()
    assert (load[0] >= 0).all()
    assert (load[1] <= 0).all()
    assert profile[WIND, :, 1::5].mean() == pytest.approx(0.003, rel=0.05)  # cutting at 0 alone would give 0.005


def test_errors_are_by_zone_and_technology(tmp_path):
    profile = generate(make_case(tmp_path, hours=500), 100, 100, correlation={"wind": 0.6}).profile.window()
    assert np.array_equal(profile[WIND], profile[TWIN])
    assert (profile[RIVER] == 0.5).all()
    correlation = np.corrcoef(profile[[WIND, FAR_WIND, SOLAR], :, ::2].reshape(3, -1))
    assert correlation[0, 1] == pytest.approx(0.6, abs=0.04)
    assert correlation[0, 2] == pytest.approx(0, abs=0.06)


def test_errors_follow_the_spread_at_the_forecasts_level(tmp_path):
    spread = curve(0.02, ("below", 0.7, 0.2))
    model = write_alike(tmp_path / "model.json", spread=spread)
    scenarios = generate(make_case(tmp_path, hours=1000, wind=(0.1, 0.6)), 100, 100, model=model)
    profile = scenarios.profile.window()
    assert profile[WIND, :, 0::2].std() == pytest.approx(0.1 * 0.14, rel=0.05)
    assert profile[WIND, :, 1::2].std() == pytest.approx(0.6 * 0.04, rel=0.05)
    assert profile[SOLAR, :, 0::2].std() == pytest.approx(0.5 * 0.06, rel=0.05)
    assert scenarios.load.window()[0].std() == pytest.approx(20, rel=0.05)


@pytest.mark.parametrize(("bias", "load", "wind"), [(False, 1000, [0.5, 0.95]), (True, 1100, [0.55, 1])])
def test_the_mean_error_is_added_only_when_asked_for(tmp_path, bias, load, wind):
    model = write_alike(tmp_path / "model.json", mean=0.1)
    scenarios = generate(make_case(tmp_path, hours=2, wind=(0.5, 0.95)), model=model, bias=bias)
    assert scenarios.probability @ scenarios.load.window()[0] == pytest.approx([load, load])
    assert scenarios.probability @ scenarios.profile.window()[WIND] == pytest.approx(wind, abs=1e-6)


def test_a_zone_follows_its_own_model_and_keeps_its_correlation(tmp_path):
    case = make_case(tmp_path, hours=1000)
    everywhere = write_alike(tmp_path / "all.json", spread=0.1, ar=(0.9,))
    own = write_model(tmp_path / "own.json", wind=table(spread=0.02, ar=(0.2,)))
    scenarios = generate(case, 50, 50, model=everywhere, zone_models={"B": own})
    wind = scenarios.profile.window()[[WIND, FAR_WIND]]
    assert wind.std(axis=(1, 2)) == pytest.approx([0.05, 0.01], rel=0.04)
    lag_one = [np.corrcoef(zone[:, 1:].ravel(), zone[:, :-1].ravel())[0, 1] for zone in wind]
    assert lag_one == pytest.approx([0.9, 0.2], abs=0.03)
    assert np.corrcoef(wind.reshape(2, -1))[0, 1] == pytest.approx(0.3, abs=0.03)
    assert scenarios.load.window()[1].std() == pytest.approx(20, rel=0.04)  # its file has no load


@pytest.mark.parametrize("seed", [1, slow(2), slow(3)])
@pytest.mark.parametrize("hours", [1, 24, 168, 1000])
def test_k_means_alone_does_not_flatten_the_spread(tmp_path, hours, seed):
    case = make_case(tmp_path, hours)
    pool = Pool(case, ScenarioSettings(seed=seed))
    pool_sd = np.std([pool.net_load @ errors.astype(float) for errors in pool.errors(range(1000))])
    scenarios = generate(case, 20, 1000, seed=seed, match_moments=False)
    errors = net_load_error(case, scenarios)
    assert np.sqrt(np.mean(scenarios.probability @ errors**2)) == pytest.approx(pool_sd, rel=0.04)
    assert (np.diff(errors.mean(axis=1)) > 0).all()


@pytest.mark.parametrize("hours", [1, 24, 168])
def test_reduction_keeps_the_spread_and_the_mean(tmp_path, hours):
    case = make_case(tmp_path, hours)
    scenarios = generate(case, 20, 1000)
    pool_sd = pool_of_net_load(case, 1000).std()
    errors, probability = net_load_error(case, scenarios), scenarios.probability
    mean = probability @ errors
    assert np.sqrt(np.mean(probability @ (errors - mean) ** 2)) == pytest.approx(pool_sd, rel=0.03)
    assert probability.max() < 0.15
    assert probability @ scenarios.load.window() == pytest.approx(case.zones.load.window(), abs=1e-6)
    assert probability @ scenarios.profile.window() == pytest.approx(case.renewables.profile.window(), abs=1e-6)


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
    assert scenarios.probability @ scenarios.load.window()[0] == pytest.approx([load] * 4, rel=0.005)
    assert (np.ptp(scenarios.load.window(), axis=1) > 1).tolist() == [[load > 0] * 4]
