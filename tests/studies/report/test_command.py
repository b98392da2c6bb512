import json
import re
import shutil

import pytest
import zarr

from mcsim.config import load_settings
from mcsim.errors import InputError
from mcsim.store.folder import create_run_folder
from mcsim.store.sweeps import create_sweep, read_sweep
from mcsim.studies.report.api import Report
from tests.analysis.runs import TWO_ZONE_COSTS, one_zone, save_run
from tests.cli.calls import mcsim

FROM_THE_STORE = {"plot-prices", "plot-price_duration", "table-zones", "plot-scarcity", "plot-slices"}


@pytest.fixture
def run(hand_run, tmp_path):
    """A copy to damage, with its own case."""
    shutil.copytree(hand_run.parent, tmp_path, dirs_exist_ok=True)
    edit(tmp_path / "out/run.toml", str(hand_run.parent), str(tmp_path))
    return tmp_path / "out"


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def stop(run, slices):
    store = zarr.open_group(run / "results.zarr", mode="r+", use_consolidated=False)
    store["slice_gap"][slices:] = float("nan")
    store.attrs.put({"format_version": 2, "complete": False})


def panels(run):
    return set(re.findall(r'<figure id="([\w-]+)"', (run / "report.html").read_text(encoding="utf-8")))


def test_one_hour_of_one_zone_with_nothing_in_it(tmp_path):
    run = save_run(tmp_path, one_zone(tmp_path, [0]), [0])
    called = mcsim("report", run)
    assert (called.exit_code, called.stderr) == (0, "")
    others = {"plot-load_duration", "plot-generation", "plot-energy", "table-costs", "table-accounts"}
    assert panels(run) == FROM_THE_STORE | others


def test_a_stopped_run_shows_what_is_stored(run):
    stop(run, slices=1)
    report = Report(run)
    assert "first 3 of its 6 hours" in report.notes[0]
    assert report.notes[0] in report.write_html().read_text(encoding="utf-8")
    assert report.table("costs").cost_eur.sum() == pytest.approx(TWO_ZONE_COSTS[0])
    assert report.table("accounts").price_da_eur_mwh.tolist() == [30, 40]
    exported = mcsim("export", run, "--variable", "price_da")
    assert "first 3 of its 6 hours" in exported.stderr
    assert (run / "export/price_da.csv").read_text().count("\n") == 4
    stop(run, slices=0)
    assert "stored no slice yet" in mcsim("report", run).stderr


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda run: (run.parent / "case").rename(run.parent / "moved"), "no longer at"),
        (lambda run: edit(run.parent / "case/fuels.csv", "coal,10", "coal,11"), "changed since this run: fuels.csv"),
        (lambda run: edit(run / "run.toml", "price_cap = 3000", "price_cap = 4000"), "market.price_cap was changed"),
    ],
)
def test_without_the_case_as_it_was_there_are_no_profits(run, harm, cause):
    harm(run)
    called = mcsim("report", run)
    assert (called.exit_code, panels(run)) == (0, FROM_THE_STORE)
    assert cause in called.stderr
    assert cause in (run / "report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        Report(run).table("plants")


@pytest.mark.parametrize("variable", ["price_id", "on"])
def test_a_lost_file_is_not_taken_for_data(run, variable):
    shutil.rmtree(run / "results.zarr" / variable / "c")
    for command in (["report"], ["export", "--variable", "load", "--variable", variable]):
        assert f"damaged: {variable} lacks values" in mcsim(*command, run).stderr
    assert {entry.name for entry in run.iterdir()} == {"results.zarr", "run.toml", "mcsim.json"}


def test_only_a_report_is_replaced_and_it_goes_with_its_run(run, hand):
    page = run / "report.html"
    page.write_text("mine")
    assert "not a report of mcsim" in mcsim("report", run).stderr
    assert page.read_text() == "mine"
    page.unlink()
    assert hand.write_html(hand.write_html(page)) == page
    settings = load_settings(run / "run.toml")
    (run / "run.toml").unlink()
    create_run_folder(run, settings, overwrite=True)
    assert not page.exists()


def test_a_sweep_gets_a_page_that_leads_to_its_runs(hand_run, tmp_path):
    create_sweep(tmp_path, {"name": ["<b>", "later"]}, [load_settings(hand_run / "run.toml")] * 2, [], overwrite=False)
    assert "no run of this sweep has results" in mcsim("report", tmp_path).stderr
    first, second = read_sweep(tmp_path).runs
    shutil.copytree(hand_run / "results.zarr", first / "results.zarr")
    assert mcsim("report", tmp_path).exit_code == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.findall('<a href="(.*?)"', page) == [f"{first.name}/report.html"]
    assert all(text in page for text in ("&lt;b&gt;", second.name, f"{sum(TWO_ZONE_COSTS):,.0f}"))
    assert "plot-profits" in panels(first)
    assert "this is a sweep" in mcsim("export", tmp_path).stderr


def test_the_page_holds_what_is_needed_to_run_it_again(hand, hand_run, tmp_path):
    page = hand.write_html(tmp_path / "page.html").read_text(encoding="utf-8")
    digests = json.loads((hand_run / "mcsim.json").read_text())["case_sha256"]
    assert "alpha = 0.5" in page
    assert f"{digests['plants.csv']}  plants.csv" in page
