"""A case as a PyPSA network of committable generators. docs/benchmarks.md names where the two models differ."""

import highspy
import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from mcsim.case.model import Case, Scenarios
from mcsim.config import Settings


def solve_pypsa(case: Case, scenarios: Scenarios, settings: Settings, options: dict[str, float]) -> highspy.Highs:
    network = pypsa.Network()
    network.set_snapshots(case.time)
    network.add("Bus", case.zones.names)
    _add_plants(network, case)
    _add_storages(network, case)
    zones, borders = np.array(case.zones.names), case.borders
    ends = {"bus0": zones[borders.source], "bus1": zones[borders.sink]}
    network.add("Link", borders.names, **ends, p_nom=1, p_max_pu=_table(case, borders.ntc.window(), borders.names))
    ample = {"bus": zones, "p_nom": 100 * np.abs(scenarios.load.rows).max()}
    network.add("Generator", "unserved " + zones, **ample, marginal_cost=settings.market.price_cap)
    network.add("Generator", "surplus " + zones, **ample, sign=-1, marginal_cost=-settings.market.price_floor)
    _add_outturns(network, case, scenarios)

    model = network.optimize.create_model(include_objective_constant=False)
    if len(scenarios.names) > 1:  # PyPSA's first stage holds only investments
        status = model["Generator-status"]
        model.add_constraints(status.isel(scenario=slice(1, None)) == status.isel(scenario=0, drop=True), name="ahead")
    _share_the_hour(model, case)
    model.solve("highs", io_api="direct", **options)
    return model.solver_model


def _table(case: Case, values: np.ndarray, names) -> pd.DataFrame:
    return pd.DataFrame(values.T, case.time, list(names))


def _add_plants(network: pypsa.Network, case: Case) -> None:
    plants, availability = case.plants, case.plants.availability.window()
    size = np.maximum(plants.p_max, 1e-3)
    least = (plants.p_min / size)[:, None] * availability
    always = (plants.must_run.window() > 0.5).all(axis=1)

    def limit(mw: np.ndarray, at_least: np.ndarray | float = 0.0) -> np.ndarray:
        return np.where(mw < size, np.maximum(mw / size, at_least), np.nan)

    network.add(
        "Generator",
        plants.names,
        bus=np.array(case.zones.names)[plants.zone],
        committable=True,
        p_nom=size,
        p_min_pu=_table(case, least, plants.names),
        p_max_pu=_table(case, availability, plants.names),
        marginal_cost=_table(case, case.marginal_cost(), plants.names),
        stand_by_cost=_table(case, case.no_load_costs() + np.zeros_like(availability), plants.names),
        start_up_cost=case.start_costs()[:, 0].mean(axis=1),  # PyPSA has one price for all hours
        min_up_time=np.where(always, len(case.time) + 1, plants.min_up),  # a run that may not end within the hours
        min_down_time=plants.min_down,
        up_time_before=np.where(always, 1, plants.min_up),
        ramp_limit_up=limit(plants.ramp_up),
        ramp_limit_down=limit(plants.ramp_down),
        ramp_limit_start_up=limit(plants.start_limit, least.max(axis=1)),
        ramp_limit_shut_down=limit(plants.stop_limit, least.max(axis=1)),
    )


def _add_storages(network: pypsa.Network, case: Case) -> None:
    storages, inflow = case.storages, case.storages.inflow.window()
    size, last = np.maximum(storages.turbine, 1e-3), np.full(inflow.shape, np.nan)
    in_reach = storages.first_level + (inflow + (storages.efficiency * storages.pump)[:, None]).sum(axis=1)
    last[:, -1] = np.minimum(storages.last_level, in_reach)
    network.add(
        "StorageUnit",
        storages.names,
        bus=np.array(case.zones.names)[storages.zone],
        p_nom=size,
        p_min_pu=-storages.pump / size,
        max_hours=storages.energy / size,
        efficiency_store=storages.efficiency,
        inflow=_table(case, inflow, storages.names),
        state_of_charge_initial=storages.first_level,
        state_of_charge_set=_table(case, last, storages.names),
    )


def _share_the_hour(model: linopy.Model, case: Case) -> None:
    """PyPSA limits the spill to the inflow by itself, but would run pump and turbine both at full power."""
    storages = case.storages
    if (both := (storages.turbine > 0) & (storages.pump > 0)).any():
        names = pd.Index(np.array(storages.names)[both], name="name")
        turbine, pump = (model[f"StorageUnit-{flow}"].sel(name=names) for flow in ("p_dispatch", "p_store"))
        per_turbine, per_pump = (xr.DataArray(1 / size[both], [names]) for size in (storages.turbine, storages.pump))
        model.add_constraints(per_turbine * turbine + per_pump * pump <= 1, name="shared hour")


def _add_outturns(network: pypsa.Network, case: Case, scenarios: Scenarios) -> None:
    """Renewables lower the load, and curtailment is a generator that takes power, so the objective has no constant."""
    renewables, zones = case.renewables, np.array(case.zones.names)
    available, load = renewables.capacity[:, None, None] * scenarios.profile.window(), scenarios.load.window()
    np.subtract.at(load, renewables.zone, available)
    curtailed = [f"curtailed {name}" for name in renewables.names]
    network.add("Load", zones, bus=zones, p_set=_table(case, load[:, 0], zones))
    network.add(
        "Generator",
        curtailed,
        bus=zones[renewables.zone],
        sign=-1,
        p_nom=1,
        p_max_pu=_table(case, available[:, 0], curtailed),
        marginal_cost=renewables.curtail_cost,
    )
    if len(scenarios.names) > 1:
        network.set_scenarios(dict(zip(scenarios.names, scenarios.probability, strict=True)))
        for s, name in enumerate(scenarios.names):
            network.loads_t.p_set.loc[:, [(name, zone) for zone in zones]] = load[:, s].T
            network.generators_t.p_max_pu.loc[:, [(name, each) for each in curtailed]] = available[:, s].T
