from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from mcsim.config import Settings, load_settings, parse_overrides
from mcsim.errors import InputError
from mcsim.sections import known_keys
from mcsim.simulation import sweep_grid

ROOT = Path(__file__).parent.parent


def load(tmp_path, text, *overrides, encoding="utf-8"):
    (tmp_path / "run.toml").write_text(text, encoding=encoding)
    return load_settings(tmp_path / "run.toml", parse_overrides(overrides))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_defaults_overrides_and_the_case_beside_the_file(tmp_path, encoding):
    settings = load(tmp_path, 'case = "c"', "risk.beta=0", "market.day_ahead_bids=free", encoding=encoding)
    assert settings.case == tmp_path.resolve() / "c"
    assert (settings.risk.alpha, settings.risk.beta, settings.market.day_ahead_bids) == (0.9, 0, "free")
    assert (settings.slices.hours, settings.slices.overlap, settings.solver.gap) == (168, 72, 0.001)


@pytest.mark.parametrize(
    "start",
    ["2016-01-11T00:00:00Z", "2016-01-11T01:00:00+01:00", "2016-01-11T00:00:00", "2016-01-11", '"2016-01-11T00:00Z"'],
)
def test_a_start_is_utc(tmp_path, start):
    assert load(tmp_path, f'case = "."\nstart = {start}').start == datetime(2016, 1, 11, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the key case is missing"),
        ('case = "."\nbeta = 1', "row 2: unknown key beta; did you mean risk.beta"),
        ('case = "."\nrisk = 1', "must be a section"),
        ('case = "."\n[risk]\nalpha = 1', "row 3: risk.alpha = 1: it should be less than 1"),
        ('case = "."\n[risk]\nbeta = nan', "finite"),
        ('case = "."\nhours = true', "valid integer"),
        ('case = "."\n[scenarios]\nsamples = 5', r"count \(20\) is above samples \(5\)"),
        ('case = "."\nstart = 2016-01-11T00:30:00Z', "not on the hour"),
        ('case = "."\nstart = 0001-01-01T00:00:00+01:00', "the year 1 is outside"),
        ('case = "."\nmarket = {coupling="flow-based", flow_based="intuitive", method="multi-stage"}', "cannot be"),
        ('case = "a\\u0000"', "control character U.0000"),
        ('case = "C:\\Users\\x"', "write paths with /"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


def test_an_override_needs_a_value():
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_overrides(["risk.beta"])


def test_the_shipped_run_files_load():
    files = [path for path in ROOT.glob("configs/*.toml") if not path.name.startswith("portfolio")]
    assert [load_settings(path).case.name for path in files] == ["example"] * 4


def test_every_point_of_the_shipped_studies_has_valid_settings(monkeypatch):
    def without_the_case(source, overrides, load):
        return load(source, overrides), SimpleNamespace(warnings=())

    monkeypatch.setattr(sweep_grid, "read_inputs", without_the_case)
    monkeypatch.setattr(sweep_grid, "footprint", lambda *_: sweep_grid.Footprint(0, 0, (), ""))
    runs = {path.stem: len(sweep_grid.read_grid(path, {}, {}).settings) for path in ROOT.glob("configs/studies/*")}
    assert runs == {"risk": 64, "intraday-trade": 16, "coal-exit": 16, "flow-based": 12, "stages": 8}


def test_the_manual_lists_every_key():
    manual = (ROOT / "docs/settings.md").read_text()
    keys = known_keys(Settings)
    values = [key for key in keys if not any(other.startswith(f"{key}.") for other in keys)]
    assert {"case", "risk.beta", "scenarios.correlation.wind"} <= set(values)
    assert [key for key in values if f"| `{key}` |" not in manual] == []
