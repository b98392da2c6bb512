"""Seeded random systems that use every rule, and short ways to pose or run a case."""

import warnings
from itertools import pairwise
from unittest.mock import patch

import numpy as np
import pandas as pd

import mcsim
from mcsim.analysis.verify import verify_run
from mcsim.scenarios.outturns import build_scenarios
from mcsim.simulation.inputs import read_inputs
from mcsim.simulation.slices import Goal, first_state, pose
from tests.cases import write_case

NEUTRAL = {"risk.beta": 0, "market.day_ahead_bids": "free"}


def random_plant(rng, name, zone, hours, series):
    """A row of plants.csv. Its own series are added to `series`."""

    def sometimes(value, chance=0.7):
        return value if rng.random() < chance else None

    p_max = int(rng.integers(40, 300))
    p_min = int(p_max * rng.choice([0, 0.25, 0.5, 1], p=[0.15, 0.45, 0.35, 0.05]))
    hot, warm, cold = np.sort(rng.integers(0, 12 * p_max, 3)).tolist()
    blocks = rng.choice([1, 0.6, 0], hours, p=[0.7, 0.15, 0.15])
    series[f"available_{name}"] = np.repeat(blocks, rng.integers(1, 4, hours))[:hours]
    series[f"needed_{name}"] = (rng.random(hours) < 0.15).astype(int)
    return {
        "plant": name,
        "zone": zone,
        "p_max_mw": p_max,
        "p_min_mw": p_min,
        "variable_cost_eur_mwh": int(rng.integers(10, 70)),
        "no_load_cost_eur_h": int(rng.integers(0, 4 * p_max)),
        "start_cost_eur": hot,
        "warm_start_cost_eur": warm,
        "cold_start_cost_eur": cold,
        "warm_after_h": int(rng.integers(1, 4)),
        "cold_after_h": int(rng.integers(2, 7)),
        "min_up_h": int(rng.choice([1, 1, 2, 3, 4, 9])),
        "min_down_h": int(rng.choice([1, 1, 2, 3, 4, 9])),
        "ramp_up_mw_h": sometimes(int(rng.integers(0, p_max // 2))),
        "ramp_down_mw_h": sometimes(int(rng.integers(0, p_max // 2))),
        "start_limit_mw": sometimes(int(rng.integers(p_min // 2, p_max + 1))),
        "stop_limit_mw": sometimes(int(rng.integers(p_min // 2, p_max + 1))),
        "availability": sometimes(f"available_{name}", 0.5),
        "must_run": sometimes(f"needed_{name}", 0.35),
        "initial_hours": sometimes(int(rng.choice([-6, -2, -1, 1, 2, 6])), 0.8),
        "initial_output_mw": sometimes(int(rng.integers(p_min, p_max + 1))),
    }


def random_system(folder, seed, *, zones=2, plants=8, hours=12, scenarios=3):
    """Write a case with a run file that takes the case's scenarios, and return the run file."""
    rng, series, names = np.random.default_rng(seed), {}, [f"Z{z}" for z in range(zones)]
    fleet = [random_plant(rng, f"P{k}", names[k % zones], hours, series) for k in range(plants)]
    peak = sum(plant["p_max_mw"] for plant in fleet) / zones * 0.55
    uncertain = {}
    for zone in names:
        uncertain[f"load_{zone}"] = peak * (0.75 + 0.25 * np.sin(np.arange(hours) / 3 + 6 * rng.random()))
        uncertain[f"wind_{zone}"] = np.clip(0.4 + np.cumsum(rng.normal(0, 0.12, hours)), 0.05, 0.8)
    lake = {"turbine_mw": 0.15 * peak, "energy_mwh": 30 * peak, "inflow_mw": 0.05 * peak}
    pumped = {"turbine_mw": 0.1 * peak, "pump_mw": 0.08 * peak, "energy_mwh": 0.3 * peak}
    neighbours = [pair for a, b in pairwise(names) for pair in ((a, b), (b, a))]
    chances = rng.dirichlet(np.full(scenarios, 4.0))
    write_case(
        folder,
        series=series | uncertain,
        scenario_series={
            f"s{s}": {name: values * rng.uniform(0.9, 1.1, hours) for name, values in uncertain.items()}
            for s in range(scenarios)
        },
        scenarios=[{"scenario": f"s{s}", "probability": chance} for s, chance in enumerate(chances)],
        zones=[{"zone": zone, "load_mw": f"load_{zone}"} for zone in names],
        plants=fleet,
        renewables=[
            {"renewable": zone, "zone": zone, "technology": "wind", "capacity_mw": 0.7 * peak}
            | {"profile": f"wind_{zone}", "curtail_cost_eur_mwh": int(rng.integers(0, 40))}
            for zone in names
        ],
        storages=[{"storage": f"{zone}_lake", "zone": zone} | lake for zone in names[:1]]
        + [{"storage": f"{zone}_pumped", "zone": zone} | pumped for zone in names],
        borders=[{"from": a, "to": b, "ntc_mw": 0.2 * peak, "intraday": rng.random() < 0.7} for a, b in neighbours],
    )
    return run_file(folder)


def add_reserves(folder, seed, *, blocks=True, costs=True):
    """Give a random system products of every kind, and with `costs` kinks, start categories and minimum outputs."""
    rng = np.random.default_rng([seed, 1])
    plants, storages, zones, renewables, series = (
        pd.read_csv(folder / f"{name}.csv") for name in ("plants", "storages", "zones", "renewables", "series/series")
    )
    hours, series = len(series), dict(series.items())
    count, peak = len(plants), plants.p_max_mw.sum() / len(zones) * 0.55

    def sometimes(values, chance):
        return np.where(rng.random(len(values)) < chance, values, None)

    plants["owner"], storages["owner"] = rng.choice(["a", "b", ""], count), rng.choice(["a", ""], len(storages))
    plants["reserve_ramp_mw_min"] = sometimes(rng.integers(0, 9, count), 0.5)
    plants["start_time_min"] = sometimes(rng.choice([0, 10, 20], count), 0.4)
    plants["stop_reserve_limit_mw"] = sometimes(plants.stop_limit_mw + 20, 0.3)
    products, needs, segments, starts = [], [], [], []
    for name, minutes in (("fast up", 5), ("slow up", rng.choice([15, None])), ("fast down", 5), ("slow down", 15)):
        product = {"product": name, "direction": name.split()[1], "activation_min": minutes}
        product |= {"standing": int(name == "slow up"), "storage_hours": rng.choice([0, 1, 2])}
        products.append(
            product | {"block_h": rng.choice([1, 2, 3]) ** blocks, "held_by": rng.choice(["unit", "owner"])}
        )
        for group in ["+".join(zones.zone)] if rng.random() < 0.4 else zones.zone:
            series[need := f"{name} {group}"] = (rng.uniform(0.01, 0.04, hours) * peak) * (rng.random(hours) < 0.9)
            needs.append({"product": name, "zones": group, "need_mw": need, "shortfall_price_eur_mw": 400})
    for k, plant in plants.iterrows() if costs else []:
        for above, more in np.sort(rng.random((rng.integers(0, 4), 2)), axis=0):
            dearer = plant.variable_cost_eur_mwh + 30 * more
            segments.append({"plant": plant.plant, "above_mw": above * plant.p_max_mw, "variable_cost_eur_mwh": dearer})
        if rng.random() < 0.4:
            plants.loc[k, ["start_cost_eur", "warm_start_cost_eur", "cold_start_cost_eur"]] = 0
            for after, cost in enumerate(np.sort(rng.uniform(0, 10 * plant.p_max_mw, (5, hours)), axis=0), 1):
                series[name := f"start {k} {after}"] = cost
                starts.append({"plant": plant.plant, "after_h": after, "cost_eur": name})
        if rng.random() < 0.2:
            series[f"heat {k}"] = plant.p_max_mw * rng.uniform(0, 0.8, hours) * (rng.random(hours) < 0.7)
            plants.loc[k, "min_output_mw"] = f"heat {k}"
    renewables["min_profile"] = rng.choice([0, 0.3], len(renewables)) * costs
    for name, table in {
        "plants": plants,
        "storages": storages,
        "renewables": renewables,
        "series/series": pd.DataFrame(series),
    }.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    write_case(folder, products=products, reserves=needs, segments=segments, starts=starts)
    return folder / "run.toml"


def run_file(folder, hours=None):
    """A run file for the case in `folder`. A case without series needs `hours`."""
    span = f"start = 2016-01-11T00:00:00Z\nhours = {hours}\n" if hours else ""
    (folder / "run.toml").write_text(f'case = "."\n{span}[scenarios]\nsource = "case"\n')
    return folder / "run.toml"


def posed(path, overrides=None):
    """The case of a run file, and its whole horizon as one slice."""
    settings, case = read_inputs(path, overrides or {})
    scenarios = build_scenarios(case, settings.scenarios)
    state = first_state(case, scenarios)
    return case, pose(case, scenarios, settings, slice(0, len(case.time)), state, Goal.at(case.storages.last_level))


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=mcsim.CaseWarning)
        return function(*arguments, **options).compute()


def verified_run(path, overrides=None):
    """The results of a run that the independent checker has passed."""
    results = quietly(mcsim.run, path, path.parent / "out", overrides=overrides, overwrite=True)
    with patch("mcsim.analysis.verify.open_results", return_value=results):  # which were just read from the store
        verification = verify_run(path.parent / "out")
    assert verification.ok, [str(violation) for violation in verification.violations]
    return results
