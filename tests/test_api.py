"""The public names, used as a notebook would."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mcsim
from mcsim.case.model import Frozen, Hourly
from mcsim.case.reader import check_case
from tests.cases import contents, write_case
from tests.systems import add_reserves, random_system


@pytest.fixture
def folder(tmp_path):
    """Two hours of 100 and 150 MW. Coal gives 120 MW at 20 EUR/MWh, and gas the rest at 50."""
    write_case(
        tmp_path / "case",
        zones=[{"zone": "NA", "load_mw": "load", "note": "007"}],
        plants=[
            {"plant": "coal", "zone": "NA", "p_max_mw": 120, "variable_cost_eur_mwh": 20},
            {"plant": "001", "zone": "NA", "p_max_mw": 200, "variable_cost_eur_mwh": 50},
        ],
        series={"load": [100, 150]},
    )
    (tmp_path / "case/run.toml").write_text(f'case = "{tmp_path / "case"}"\n[scenarios]\nsource = "none"\n')
    return tmp_path / "case"


def assert_same(a, b):
    if isinstance(a, Hourly):
        np.testing.assert_array_equal(a.window(), b.window())
    elif isinstance(a, Frozen):
        assert vars(a).keys() == vars(b).keys() != set()
        for name in vars(a).keys() - {"warnings"}:
            assert_same(getattr(a, name), getattr(b, name))
    else:
        np.testing.assert_array_equal(a, b)


def test_a_changed_case_runs_and_its_report_is_at_hand(folder, tmp_path):
    before, case = contents(folder), mcsim.load_case(folder)
    assert repr(case) == "<CaseTables: 1 zones, 2 plants, 1 series of 2 hours>"
    case.plants.loc["coal", "p_max_mw"] /= 2
    case.plants.loc["oil", ["zone", "p_max_mw", "variable_cost_eur_mwh"]] = "NA", 10, 40
    case.series["load"] += 10
    results = mcsim.run(case.save(tmp_path / "changed") / "run.toml", tmp_path / "out")
    assert results.expected_cost == pytest.approx(2 * (60 * 20 + 10 * 40) + (40 + 90) * 50)
    assert contents(folder) == before
    assert (tmp_path / "changed/zones.csv").read_text() == "zone,load_mw,note\nNA,load,007\n"

    report = mcsim.open_report(tmp_path / "out")
    assert isinstance(report, mcsim.Report)
    assert report.table("plants").profit_eur.to_dict() == pytest.approx({"coal": 3600, "001": 0, "oil": 200}, abs=0.1)


@pytest.mark.filterwarnings("ignore::mcsim.CaseWarning")
def test_a_case_with_every_table_is_saved_as_it_was(tmp_path):
    random_system(tmp_path / "case", 1)
    add_reserves(tmp_path / "case", 1)
    write_case(tmp_path / "case", flow_based=[{"element": "line", "ram_mw": 90, "ptdf_Z0": 0.5, "ptdf_Z1": 0}])
    case = mcsim.load_case(tmp_path / "case")
    assert isinstance(case, mcsim.CaseTables)
    assert list(case.outturns) == ["s0", "s1", "s2"]
    assert_same(check_case(case.save(tmp_path / "copy")), check_case(tmp_path / "case"))
    assert (tmp_path / "copy/flow_based.csv").read_bytes() == (tmp_path / "case/flow_based.csv").read_bytes()


def test_series_come_hourly_in_utc_and_mw_and_are_not_converted_twice(folder, tmp_path):
    rows = [f"31.01.2016 01:{minute:02};{value}" for minute, value in zip(range(0, 60, 15), "1234", strict=True)]
    (folder / "series/series.csv").write_text("\n".join(["time;load [GWh]", *rows]))
    (folder / "reading.toml").write_text('time_zone = "Europe/Berlin"\n')
    case = mcsim.load_case(folder)
    assert case.series.load.to_dict() == {pd.Timestamp("2016-01-31 00:00"): 10_000}
    assert mcsim.load_case(case.save(tmp_path / "copy")).series.equals(case.series)


def test_a_faulty_case_is_not_saved_and_replaces_nothing(folder, tmp_path):
    case = mcsim.load_case(folder)
    before = contents(case.save(tmp_path / "copy"))
    case.plants.loc["coal", "zone"] = "NAA"
    for name in ("copy", "new"):
        with pytest.raises(mcsim.InputError, match=r"row 2, column zone: 'NAA' is not in zones.csv; did you mean NA"):
            case.save(tmp_path / name, overwrite=True)
    assert contents(tmp_path / "copy") == before
    assert not (tmp_path / "new").exists()
    case.series = case.series.reset_index()
    with pytest.raises(mcsim.InputError, match="series: its index must be a DatetimeIndex"):
        case.save(tmp_path / "new")
    with pytest.raises(AttributeError):
        case.plant = case.plants


def test_overwrite_replaces_only_a_case_and_never_the_source(folder, tmp_path):
    case, copy = mcsim.load_case(folder), tmp_path / "copy"
    case.save(copy)
    (copy / "thesis.txt").write_text("mine")
    case.plants = case.plants.iloc[:0]
    for target, overwrite, words in (
        (copy, False, "not an empty folder"),
        (tmp_path, True, "not an empty folder"),
        (folder, True, "was loaded from here"),
    ):
        with pytest.raises(mcsim.InputError, match=words):
            case.save(target, overwrite=overwrite)
    case.save(copy, overwrite=True)
    assert sorted(contents(copy)) == ["run.toml", "series/series.csv", "thesis.txt", "zones.csv"]


def test_overwrite_keeps_what_else_lies_among_the_series(folder, tmp_path):
    case = mcsim.load_case(folder)
    copy = case.save(tmp_path / "copy")
    (copy / "series/raw.zip").write_text("mine")
    inner = mcsim.load_case(case.save(copy / "scenarios/high"))
    before = contents(copy)
    with pytest.raises(mcsim.InputError, match=r"raw\.zip: this is no part of the case"):
        case.save(copy, overwrite=True)
    with pytest.raises(mcsim.InputError, match="scenarios: the case was loaded from here"):
        inner.save(copy, overwrite=True)
    assert contents(copy) == before


def test_overwrite_spares_series_that_two_cases_share_by_a_link(folder, tmp_path):
    linked = mcsim.load_case(folder).save(tmp_path / "linked")
    shutil.rmtree(linked / "series")
    (linked / "series").symlink_to(folder / "series")
    before = contents(folder)
    with pytest.raises(mcsim.InputError, match="series: the case was loaded from here"):
        mcsim.load_case(linked).save(folder, overwrite=True)
    mcsim.load_case(folder).save(linked, overwrite=True)
    assert contents(folder) == before


def test_a_case_whose_folder_has_gone_is_not_saved_without_its_run_file(folder, tmp_path):
    case = mcsim.load_case(folder)
    folder.rename(tmp_path / "moved")
    with pytest.raises(mcsim.InputError, match="cannot be copied now"):
        case.save(tmp_path / "copy")


def test_flags_take_booleans_and_columns_may_stand_in_the_index(folder, tmp_path):
    write_case(
        folder,
        zones=[{"zone": "NA", "load_mw": "load"}, {"zone": "B", "load_mw": 1}],
        borders=[{"from": "NA", "to": "B", "ntc_mw": 5}],
    )
    case = mcsim.load_case(folder)
    case.borders.loc[0, "intraday"] = False
    case.borders = case.borders.set_index(["from", "to", "intraday"])
    case.plants = case.plants.set_index("variable_cost_eur_mwh", append=True)
    saved = check_case(case.save(tmp_path / "copy"))
    assert (saved.borders.names, saved.borders.intraday.tolist()) == (("NA>B",), [False])
    assert (saved.plants.names, saved.marginal_cost()[:, 0].tolist()) == (("coal", "001"), [20, 50])


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("plants", lambda plants: pd.concat([plants, plants], ignore_index=True), "have lost their names"),
        ("plants", lambda plants: pd.concat([plants, plants.reset_index(drop=True)]), "have lost their names"),
        ("plants", lambda plants: pd.concat([plants, plants.p_max_mw], axis=1), "'p_max_mw' more than once"),
        ("plants", lambda _: None, "must be a DataFrame"),
        ("series", lambda series: series.assign(notes=1), "would not take 'notes' for a series"),
        ("series", lambda series: series.assign(Time=1), "would not take 'Time' for a series"),
        ("series", lambda series: series.assign(utc_timestamp=1), "would not take 'utc_timestamp' for a series"),
        ("series", lambda series: series.assign(time_cet=1), "would not take 'time_cet' for a series"),
    ],
)
def test_a_frame_that_would_be_misread_is_refused(folder, tmp_path, name, change, words):
    case = mcsim.load_case(folder)
    setattr(case, name, change(getattr(case, name)))
    with pytest.raises(mcsim.InputError, match=f"{name}: .*{words}"):
        case.save(tmp_path / "copy")


def test_series_may_be_called_like_columns_of_stamps(folder, tmp_path):
    case, names = mcsim.load_case(folder), ["date", "timestamp", "hour", "start", "end", "tz", "mtu", "datum_von"]
    case.series = case.series.assign(**{name: float(place) for place, name in enumerate(names)})
    pd.testing.assert_frame_equal(mcsim.load_case(case.save(tmp_path / "copy")).series, case.series)


def test_a_sweep_takes_numpys_values(folder, tmp_path):
    change = {"changes.demand.scale": "load", "hours": np.int64(1), "case": folder}
    vary = {"changes.demand.factor": np.arange(1, 3)}
    results = mcsim.sweep(folder / "run.toml", tmp_path / "out", vary=vary, overrides=change)
    assert results.expected_cost.to_series().to_dict() == pytest.approx({1: 100 * 20, 2: 120 * 20 + 80 * 50})
    with pytest.raises(mcsim.InputError, match=r"risk\.beta needs a list of values"):
        mcsim.sweep(folder / "run.toml", tmp_path / "other", vary={"risk.beta": 1})


def test_every_public_name_exists_and_importing_loads_no_library():
    assert [name for name in mcsim.__all__ if not getattr(mcsim, name).__doc__] == []
    code = "import sys, mcsim; print(*sorted({'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""
