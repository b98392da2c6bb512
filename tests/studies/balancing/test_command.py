import json

import pandas as pd
import pytest

from mcsim.errors import SolveError
from mcsim.studies.balancing import period, study
from tests.cases import contents
from tests.cli.calls import mcsim
from tests.studies.balancing.made import made_run, plant, reserve, series_file


def small_run(folder, **tables):
    values = {"price": 50, "output": 60, "plant_reserve": 40}
    return made_run(folder, values, hours=2, plants=[plant("=1+1", 45, technology="@gas")], **tables)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return small_run(tmp_path_factory.mktemp("run"), **reserve(up={}))


def test_the_summary_and_the_tables_of_two_periods(run, tmp_path, monkeypatch):
    monkeypatch.setattr(period, "WEEK", 1)
    observed = series_file(tmp_path / "a=b.csv", minutes=60, A=[20, 20])
    result = mcsim("balancing", run, "--observed", observed, "--step", 5, "--out", tmp_path / "new" / "study")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert {"up 5.00 5.00 1,000.00 0.00", "observed 0.04 0.00 2.000 0.000", "settled at one price 2.0 2.0"} < {*lines}

    folder = tmp_path / "new" / "study"
    record, tables = (
        json.loads((folder / "balancing.json").read_text()),
        {f.stem: pd.read_csv(f) for f in folder.glob("*.csv")},
    )
    assert (record["format_version"], record["step"], record["observed_zones"]) == (1, 5, ["A"])
    assert tables.keys() == {"bids", "reserve_prices", "steps", "zones", "sources", "technologies"}
    assert tables["steps"].time[[0, 23]].tolist() == ["2016-01-11T00:00:00Z", "2016-01-11T01:55:00Z"]
    assert tables["bids"].unit.tolist() == ["'=1+1"] * 2
    assert tables["technologies"].technology.tolist() == ["'@gas"] * 2
    assert tables["zones"].up_turnover_share.tolist() == pytest.approx([20 / 60] * 2)


def test_a_study_is_replaced_only_on_request_and_only_by_a_whole_one(run, tmp_path, monkeypatch):
    command = "balancing", "--error-share", 0, "--out", (out := tmp_path / "study")
    assert mcsim(*command, run).exit_code == 0
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    assert "add --overwrite" in mcsim(*command, run).stderr

    def fail(period):
        raise SolveError("no luck")

    with monkeypatch.context() as patch:
        patch.setattr(study, "auctions", fail)
        assert mcsim(*command, run, "--overwrite").exit_code == 1
    assert contents(out) == before

    result = mcsim(*command, small_run(tmp_path, zones="AB"), "--overwrite")
    assert "only free room is called" in result.stdout
    assert "integrated balancing is national too" in result.stderr
    assert before.keys() - contents(out).keys() == {"bids.csv", "reserve_prices.csv"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--step", 10], "--step: it must be 5 or 15 minutes, not 10"),
        (["--error-share", 30], "--error-share: it must be between 0 and 1, not 30"),
        (["--error-share", "nan"], "between 0 and 1, not nan"),
        (["--scenario", "forcast"], "no scenario 'forcast'; did you mean forecast?"),
        (["--observed", "A=absent.csv"], "absent.csv: cannot read the file"),
        (["--out", ".", "--overwrite"], "not empty and holds no earlier balancing"),
        (["--out", "run.toml"], "this is a file"),
    ],
)
def test_bad_options_are_named(run, monkeypatch, options, message):
    monkeypatch.chdir(run)
    result = mcsim("balancing", run, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_run_is_refused_if_its_case_has_changed_or_it_has_no_results(tmp_path):
    run = small_run(tmp_path)
    with (tmp_path / "case" / "plants.csv").open("a") as file:
        file.write("\n")
    assert "the case has changed since this run: plants.csv" in mcsim("balancing", run).stderr
    assert "there are no results here" in mcsim("balancing", tmp_path).stderr
