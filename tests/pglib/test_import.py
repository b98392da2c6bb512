"""What `mcsim import pglib` refuses, and that it then writes nothing."""

import errno
import json
import math
from pathlib import Path

import pytest

from mcsim.case.reader import check_case
from tests.cli.calls import mcsim
from tests.pglib.instances import curve, instance_of, off_for, renewable, saved, starts, thermal

GOOD = instance_of([20.0, 30.0], [1.0, 2.0], {"W": renewable([0.0, 1.0], [2.0, 3.0])}, G=thermal())


def with_unit(**changes):
    return GOOD | {"thermal_generators": {"G": thermal(**changes)}}


def refusal(file, folder):
    result = mcsim("import", "pglib", file, folder)
    assert result.exit_code == 2
    return " ".join(result.output.split())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "row 1: not valid JSON"),
        ("[1, ?]", "Expecting value (character 5)"),
        (json.dumps(GOOD)[:-9], "not valid JSON"),
        ("[" * 100_000, "limit of 32 levels"),
        (json.dumps(GOOD).replace('"W"', '"W": 1, "W"'), "the key W stands twice"),
        ([], "not an instance of pglib-uc"),
        ({"Generators": {}}, "not an instance of pglib-uc"),
        ({key: value for key, value in GOOD.items() if key != "reserves"}, "the key reserves is missing"),
        (GOOD | {"thermal_generators": {}}, "thermal_generators is empty"),
        (GOOD | {"time_periods": 3}, "demand has 2 values, but time_periods is 3"),
        (GOOD | {"demand": [1, math.nan]}, "demand = nan: it should be a finite number (entry 2 of its list)"),
        (GOOD | {"demand": [1, True]}, "demand = True: it should be a valid number"),
        (GOOD | {"reserves": [-1, 0]}, "reserves = -1: it should be greater than or equal to 0"),
        (GOOD | {"renewable_generators": {"W": renewable([0], [1, 1])}}, "W.power_output_minimum has 1 values"),
        (GOOD | {"renewable_generators": {"W": renewable([0, 2], [1, 1])}}, "above power_output_maximum in hour 2"),
        *((GOOD | {"thermal_generators": {name: thermal()}}, "rename") for name in ("", " G", "=G", "a\nb", "\ud800")),
        (with_unit(must_rum=1), "did you mean thermal_generators.G.must_run?"),
        (with_unit(must_run=2), "thermal_generators.G.must_run = 2"),
        (with_unit(time_up_minimum=1.5), "time_up_minimum = 1.5"),
        (with_unit(startup=[]), "startup = []"),
        (with_unit(power_output_minimum=60), "G: power_output_minimum is above"),
        (with_unit(piecewise_production=curve((10, 1), (40, 2))), "G: piecewise_production must rise"),
        (with_unit(piecewise_production=curve((10, 1), (60, 2), (50, 3))), "G: piecewise_production must rise"),
        (with_unit(piecewise_production=curve((10, 0), (49.9, 0), (50, 1e12))), "makes no valid case"),
        (with_unit(startup=starts((1, 1), (4, 2), (3, 3))), "G: the lags of startup must not fall"),
        (with_unit(startup=starts((1, 2), (4, 1))), "G: the costs of startup must not fall"),
        (with_unit(startup=starts((2, 1), (4, 2))), "G: the first lag of startup is above"),
        (with_unit(startup=starts((1, 1), (4, 2)), time_up_minimum=0), "G: time_up_minimum must be at least 1"),
        (with_unit(power_output_t0=5), "G: power_output_t0 is outside"),
        (with_unit(time_up_t0=0), "G: time_up_t0 must be at least 1"),
        (with_unit(**off_for(0)), "G: time_down_t0 must be at least 1"),
        (with_unit(time_down_t0=3), "G: time_down_t0 must be 0"),
        (with_unit(must_run=1, time_down_minimum=2, **off_for(1)), "G: it must run, but also stay off"),
        (with_unit(must_run=1, ramp_startup_limit=5, **off_for(1)), "G: it must run, but cannot start"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, content, cause):
    file = tmp_path / "bad.json"
    file.write_text(content if isinstance(content, str) else json.dumps(content))
    message = refusal(file, tmp_path / "case")
    assert cause in message
    assert "bad.json" in message
    assert list(tmp_path.iterdir()) == [file]


def test_a_missing_file_and_an_unusable_folder_are_named(tmp_path):
    file = saved(GOOD, tmp_path)
    assert "cannot read the pglib-uc file" in refusal(tmp_path / "gone.json", tmp_path / "case")
    assert "cannot write the case" in refusal(file, file / "case")
    for taken in (tmp_path, file):
        assert "not an empty folder" in refusal(file, taken)
    assert list(tmp_path.iterdir()) == [file]
    assert json.loads(file.read_text()) == GOOD


def test_a_full_disk_leaves_no_half_case(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    file = saved(GOOD, tmp_path)
    monkeypatch.setattr(Path, "write_text", full)  # the run file, which comes after the tables
    result = mcsim("import", "pglib", file, tmp_path / "case")
    assert (result.exit_code, "No space left" in result.stderr) == (1, True)  # a failure, as in every command
    assert not (tmp_path / "case").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_names_and_numbers_survive_as_other_programs_write_them(tmp_path, encoding):
    names = ("007", "7", "NA", "none", "#1", 'a, "b"; é')
    units = {name: thermal(time_up_minimum=2.0, must_run=True) for name in names}
    file = tmp_path / "saved.json"
    file.write_text(json.dumps(GOOD | {"thermal_generators": units}, ensure_ascii=False), encoding=encoding)
    result = mcsim("import", "pglib", file, tmp_path / "case")
    assert "Wrote 6 plants, 1 renewables and 2 hours" in result.output
    plants = check_case(tmp_path / "case").plants
    assert plants.names == names
    assert plants.min_up.tolist() == [2] * 6
