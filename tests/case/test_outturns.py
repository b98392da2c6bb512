import pytest

from mcsim.case.reader import check_case, read_case

WIND = {"renewable": "wind", "zone": "A", "technology": "wind", "capacity_mw": 50, "profile": "wind"}
FORECAST = {"wind": [0.1, 0.2, 0.3]}


def listed(**probabilities):
    return [{"scenario": name, "probability": probability} for name, probability in probabilities.items()]


def test_outturns_replace_the_forecast_where_they_are_given(write):
    outturns = {"cold": {"load": [11, 22, 33]}, "calm": {"wind": [0, 0, 1.1]}}
    renewables = [WIND, WIND | {"renewable": "steady", "profile": 0.5}]
    case = check_case(write(FORECAST, renewables=renewables, scenario_series=outturns))
    assert case.scenarios.names == ("cold", "calm")
    assert case.scenarios.load.window().tolist() == [[[11, 22, 33], [10, 20, 30]]]
    assert case.scenarios.profile.window().tolist() == [[[0.1, 0.2, 0.3], [0, 0, 1.1]], [[0.5] * 3] * 2]
    assert case.zones.load.window().tolist() == [[10, 20, 30]]
    assert not case.warnings


def test_scenarios_are_read_only_on_request(write):
    assert read_case(write(scenarios=listed(a="x"))).scenarios is None


def test_a_case_without_scenarios_warns(write):
    case = read_case(write(), with_scenarios=True)
    assert case.scenarios is None
    assert [warning.file for warning in case.warnings] == ["scenarios.csv"]


def test_missing_and_unlisted_files_warn(write):
    case = check_case(write(scenarios=listed(high=1), scenario_series={"hihg": {"load": [1, 2, 3]}}))
    assert case.scenarios.load.window().tolist() == [[[10, 20, 30]]]
    assert [warning.file for warning in case.warnings] == ["scenarios.csv", "scenarios/hihg.csv"]


def test_an_outturn_of_another_kind_of_series_warns(write):
    (warning,) = check_case(write({"gas": [1, 2, 3]}, scenario_series={"a": {"gas": [4, 5, 6]}})).warnings
    assert (warning.file, warning.column) == ("scenarios/a.csv", "gas")


def test_rounded_probabilities_are_normalised(write):
    case = check_case(write(scenarios=listed(a=0.333333, b=0.333333, c=0.333333, never=0)))
    assert case.scenarios.probability == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0], abs=1e-15)


@pytest.mark.parametrize(("other", "words"), [(0.4, "sum to 0.9"), (-0.5, "at least 0")])
def test_bad_probabilities_are_refused(write, faults, other, words):
    write(scenarios=listed(a=0.5, b=other))
    (fault,) = faults(with_scenarios=True)
    assert words in fault.message


@pytest.mark.parametrize("name", ["../series/series", "..\\series\\series", ".."])
def test_a_name_cannot_point_outside_the_scenarios(write, faults, name):
    write(scenarios=listed(**{name: 1}))
    (fault,) = faults(with_scenarios=True)
    assert (fault.file, fault.row, fault.column) == ("scenarios.csv", 2, "scenario")


@pytest.mark.parametrize(
    ("outturn", "words"),
    [
        ({"laod": [1, 2, 3]}, "did you mean load?"),
        ({"load": [1, 2]}, "but the run needs"),
        ({"load": [1, None, 3]}, "no value for 2016-01-11T01:00Z"),
        ({"load": [1, 2, 3], "LOAD": [4, 5, 6]}, "second column"),
        ({"wind": [0, -1, 0]}, "at least 0"),
    ],
)
def test_bad_outturns_are_refused(write, faults, outturn, words):
    write(FORECAST, renewables=[WIND], scenario_series={"a": outturn})
    (fault,) = faults(with_scenarios=True)
    assert fault.file == "scenarios/a.csv"
    assert words in fault.message
