"""Run folders with schedules worked out by hand."""

import shutil

import numpy as np
import zarr

from mcsim.case.reader import read_case
from mcsim.config import Settings
from mcsim.scenarios.outturns import build_scenarios
from mcsim.store.folder import create_run_folder
from mcsim.store.writer import StoreWriter, create_store
from tests.cases import write_case


def save_run(folder, values, costs, gaps=None, **sections):
    """Store `values` as the run `folder/out` of the case `folder/case`, in as many equal slices as there are costs."""
    length = np.shape(values["price_da"])[-1] // len(costs)
    sections = {"scenarios": {"source": "case"}, "slices": {"hours": length, "overlap": 0}} | sections
    settings = Settings(case=folder / "case", **sections)
    return store_run(folder, settings, read_case(settings.case, with_scenarios=True), values, costs, gaps)


def store_run(folder, settings, case, values, costs, gaps=None):
    hours = np.shape(values["price_da"])[-1]
    slices = [slice(start, start + hours // len(costs)) for start in range(0, hours, hours // len(costs))]
    create_run_folder(folder / "out", settings)
    create_store(folder / "out", case, build_scenarios(case, settings.scenarios), slices, {})
    writer = StoreWriter(folder / "out")
    for index, part in enumerate(slices):
        settled = {name: np.asarray(array)[..., part] for name, array in values.items()}
        writer.write_slice(index, settled, gap=gaps[index] if gaps else 0, cost=costs[index])
    writer.finish()
    return folder / "out"


def as_version_1(run):
    """Leave in the store only what a release of that format wrote."""
    for name in ("spill", "spill_da"):
        shutil.rmtree(run / "results.zarr" / name)
    group = zarr.open_group(run / "results.zarr", mode="r+", use_consolidated=False)
    group.attrs.put(
        {name: value for name, value in group.attrs.items() if name != "target_gap"} | {"format_version": 1}
    )
    return run


def one_zone(folder, load, series=None, **tables):
    """Write a case of one zone without scenarios. Returns the zone's values in a run that serves its load."""
    series = {"demand": load} | (series or {})
    write_case(folder / "case", zones=[{"zone": "A", "load_mw": "demand"}], series=series, **tables)
    zeros = np.zeros((1, len(load)))
    day_ahead = {"price_da": zeros, "price_id": zeros[None], "load": [[load]]}
    return day_ahead | both_stages(unserved=zeros, surplus=zeros)


def both_stages(scenarios=1, **schedules):
    """The same schedules, by (unit, hour), day-ahead and in every scenario."""
    day_ahead = {f"{name}_da": np.array(values, dtype=float) for name, values in schedules.items()}
    return day_ahead | {name: np.stack([day_ahead[f"{name}_da"]] * scenarios, axis=1) for name in schedules}


# By slice: no-load, the start of gas, coal, gas, curtailment, and the surplus or the shortage.
TWO_ZONE_COSTS = [
    15 + 100 + 30 * 213.75 + 60 * 20 + 0.75 * 7 * 26 + 0.75 * 4 * 500,
    15 + 30 * 193.75 + 60 * 15 + 0.75 * 7 * 30 + 0.25 * 2 * 3000,
]


def two_zones(folder, intraday=True):
    """Write a case with every kind of unit, six hours and two scenarios. Returns the values of a valid run.

    Coal follows the load of A. Zone B curtails wind in `high`, where it also has a surplus of 4 MW in the first hour,
    and is 2 MW short in the last hour of `low`.
    """
    load = np.array([[50, 60, 90, 85, 50, 40], [30, 40, 50, 40, 40, 40]])
    coal = {"plant": "coal", "zone": "A", "fuel": "coal", "efficiency": 0.5, "variable_cost_eur_mwh": 6}
    coal |= {"p_min_mw": 20, "p_max_mw": 100, "no_load_cost_eur_h": 5, "ramp_up_mw_h": 30, "ramp_down_mw_h": 40}
    gas = {"plant": "gas", "zone": "A", "p_min_mw": 10, "p_max_mw": 50, "variable_cost_eur_mwh": 60}
    gas |= {"start_cost_eur": 100, "initial_hours": -2, "start_limit_mw": 20, "stop_limit_mw": 15}
    wind = {"renewable": "wind", "zone": "B", "technology": "wind", "capacity_mw": 100, "profile": "breeze"}
    lake = {"storage": "lake", "zone": "B", "turbine_mw": 10, "pump_mw": 10, "energy_mwh": 20}
    write_case(
        folder / "case",
        zones=[{"zone": "A", "load_mw": "load_a"}, {"zone": "B", "load_mw": "load_b"}],
        fuels=[{"fuel": "coal", "price_eur_mwh": 10, "co2_t_mwh": 0.2, "co2_price_eur_t": 10}],
        plants=[coal, gas],
        renewables=[wind | {"curtail_cost_eur_mwh": 7}],
        storages=[lake | {"pump_efficiency": 0.8, "inflow_mw": 1}],
        borders=[{"from": "A", "to": "B", "ntc_mw": 20, "intraday": intraday}],
        scenarios=[{"scenario": "low", "probability": 0.25}, {"scenario": "high", "probability": 0.75}],
        series={"load_a": load[0], "load_b": load[1], "breeze": [0.3] * 6},
        scenario_series={
            "low": {"load_a": load[0] - 10, "breeze": [0.3] * 5 + [0.28]},
            "high": {"load_a": load[0] + 5, "breeze": [0.4] * 6},
        },
    )
    values = both_stages(
        scenarios=2,
        output=[[60, 70, 80, 80, 60, 50], [0, 0, 20, 15, 0, 0]],
        renewable_output=[[30] * 6],
        pump=[[10, 0, 0, 0, 0, 0]],
        turbine=[[0, 0, 10, 0, 0, 0]],
        level=[[19, 20, 11, 12, 13, 14]],
        spill=[[0] * 6],
        flow=[[10] * 6],
        unserved=np.zeros((2, 6)),
        surplus=np.zeros((2, 6)),
    )
    values["on"] = np.array([[1] * 6, [0, 0, 1, 1, 0, 0]])
    values["output"][0] += [[-10], [5]]
    values["load"] = np.array([[load[0] - 10, load[0] + 5], [load[1], load[1]]], dtype=float)
    values["renewable_available"] = np.array([[[30.0] * 5 + [28], [40] * 6]])
    values["renewable_output"][0, 0, 5], values["unserved"][1, 0, 5] = 28, 2
    values["renewable_output"][0, 1, 0], values["surplus"][1, 1, 0] = 34, 4
    values["price_da"] = np.array([[30.0] * 6, [40] * 6])
    values["price_id"] = np.array([[[24.0] * 6, [32] * 6], [[40] * 6, [40] * 6]])
    return values
