import errno
import os

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from zarr.storage import LocalStore

from mcsim.case.reader import read_case
from mcsim.config import ScenarioSettings
from mcsim.errors import InputError, McsimError
from mcsim.scenarios.outturns import build_scenarios
from mcsim.store.layout import MOST_STEPS, STEP_VARIABLES, VARIABLES
from mcsim.store.reader import open_results
from mcsim.store.writer import StoreWriter, create_store
from tests.cases import write_case

SLICES = [slice(0, 3), slice(3, 6), slice(6, 7)]
SIZES = {"zone": 1, "plant": 70, "renewable": 0, "storage": 0, "border": 0, "scenario": 2, "time": 7}
RANDOM = np.random.default_rng(1)
VALUES = {
    name: RANDOM.integers(2 if name == "on" else 1000, size=[SIZES[dim] for dim in variable.dims])
    for name, variable in VARIABLES.items()
    if not (variable.flow_based or variable.by_product)
}


def start(folder, slices=SLICES):
    write_case(
        folder / "case",
        zones=[{"zone": "Österreich", "load_mw": "demand"}],
        plants=[{"plant": f"p{number}", "zone": "Österreich", "p_max_mw": 10} for number in range(70)],
        series={"demand": [100] * 7},
        scenario_series={"low": {"demand": [90] * 7}, "high": {"demand": [110] * 7}},
    )
    case = read_case(folder / "case", with_scenarios=True)
    scenarios = build_scenarios(case, ScenarioSettings(source="case"))
    create_store(folder / "results.zarr", case, scenarios, slices, {"engine": "dp"})
    return StoreWriter(folder / "results.zarr")


def write(writer, index, gap=0.0, cost=0.0):
    writer.write_slice(index, {name: values[..., SLICES[index]] for name, values in VALUES.items()}, gap=gap, cost=cost)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    writer = start(folder)
    write(writer, 2, gap=0.5, cost=0)
    write(writer, 0, gap=0.01, cost=300)
    write(writer, 1, gap=0.02, cost=-100)
    writer.finish()
    return folder


@pytest.mark.parametrize("options", [{}, {"consolidated": False}])
def test_xarray_reads_back_what_was_written(finished, options):
    results = xr.open_zarr(finished / "results.zarr", **options)
    written = {name: values for name, values in VALUES.items() if values.size}
    assert set(results.data_vars) == {
        *written,
        *STEP_VARIABLES,
        "probability",
        "slice_gap",
        "slice_cost",
        "lost_opportunity",
    }
    for name, values in written.items():
        assert np.array_equal(results[name], values)
    assert all(variable.attrs["units"] and variable.attrs["long_name"] for variable in results.data_vars.values())
    assert results.attrs == {
        "engine": "dp",
        "format_version": 2,
        "complete": True,
        "expected_cost": 200,
        "gap": pytest.approx((0.01 * 300 + 0.02 * 100 + 0.5 * 1) / 401),
    }


def test_results_are_addressed_by_name_time_and_slice(finished):
    results = open_results(finished)
    assert results.output.sel(plant="p69", scenario="high", time="2016-01-11T06:00") == VALUES["output"][69, 1, 6]
    assert results["load"].sel(zone="Österreich").shape == (2, 7)
    assert results.time_slice.values.tolist() == [0, 0, 0, 1, 1, 1, 2]
    assert np.array_equal(results.slice_start, pd.date_range("2016-01-11", periods=3, freq="3h"))
    assert results.slice_cost.values.tolist() == [300, -100, 0]
    assert results.identical(open_results(finished / "results.zarr"))


def test_a_variable_has_one_file_per_slice(finished):
    output = zarr.open_array(finished / "results.zarr" / "output", mode="r")
    assert (output.chunks, output.dtype) == ((32, 2, 3), np.float32)
    assert sum(path.is_file() for path in (finished / "results.zarr" / "output" / "c").rglob("*")) == 3


def test_an_unwritten_slice_is_not_zero_and_blocks_completion(tmp_path):
    writer = start(tmp_path)
    write(writer, 0)
    with pytest.raises(McsimError, match="slice 1 is not written"):
        writer.finish()
    results = open_results(tmp_path)
    assert results.attrs["complete"] is False
    assert results.output.isnull().all(["plant", "scenario"]).values.tolist() == [False] * 3 + [True] * 4
    assert (results.on[:, 3:] == -1).all()


def test_a_full_disk_is_named_and_the_slice_is_not_marked_done(tmp_path, monkeypatch):
    writer, store_file = start(tmp_path), LocalStore.set

    async def fill_up(self, key, value):
        if key.startswith("output/"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        await store_file(self, key, value)

    monkeypatch.setattr(LocalStore, "set", fill_up)
    with pytest.raises(McsimError, match=r"results\.zarr: No space left"):
        write(writer, 0)
    assert open_results(tmp_path).slice_gap.isnull().all()


def test_values_of_the_wrong_shape_are_not_broadcast(tmp_path):
    values = {name: values[..., :3] for name, values in VALUES.items()}
    with pytest.raises(ValueError, match="output has shape"):
        start(tmp_path).write_slice(0, values | {"output": values["output"][:, :1]}, gap=0, cost=0)


def test_slices_that_would_share_a_file_are_refused(tmp_path):
    with pytest.raises(ValueError, match="equal steps"):
        start(tmp_path, [slice(0, 3), slice(3, 7)])


def test_an_existing_store_is_not_replaced(finished):
    with pytest.raises(McsimError, match="exists already"):
        start(finished)


def test_missing_foreign_and_newer_stores_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="no such folder"):
        open_results(tmp_path / "absent")
    with pytest.raises(InputError, match="no results here"):
        open_results(tmp_path)
    group = zarr.create_group(tmp_path / "results.zarr")
    with pytest.raises(InputError, match="not written by mcsim"):
        open_results(tmp_path)
    group.attrs["format_version"] = 3
    with pytest.raises(InputError, match=r"format version 3.*upgrade"):
        open_results(tmp_path)


def test_a_long_solve_keeps_its_last_steps(tmp_path):
    steps = [(residual, np.nan) for residual in range(MOST_STEPS + 5)] + [(np.nan, 0.25)]
    values = {name: values[..., SLICES[0]] for name, values in VALUES.items()}
    start(tmp_path).write_slice(0, values, gap=0.25, cost=1, steps=steps)
    first = open_results(tmp_path).isel(slice=0)
    assert np.array_equal(first.step_residual, [*range(6, MOST_STEPS + 5), np.nan], equal_nan=True)
    assert first.step_gap.dropna("step").values.tolist() == [0.25]
