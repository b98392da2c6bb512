"""Random systems without commitment, and their least expected cost from an LP that shares no code with mcsim."""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from tests.cases import write_case
from tests.systems import run_file

CAP, FLOOR = 3000, -500


def linear_system(seed, zones=5, hours=6, scenarios=3):
    """The arguments of `write_case`: a ring of zones with plants, wind and a pumped storage."""
    rng, names = np.random.default_rng(seed), [f"Z{z}" for z in range(zones)]
    series = {f"load_{zone}": rng.uniform(300, 900) * rng.uniform(0.7, 1.1, hours) for zone in names}
    series |= {f"wind_{zone}": rng.uniform(0, 0.9, hours) for zone in names}
    ring = [(a, b) for pair in zip(names, np.roll(names, 1), strict=True) for a, b in (pair, pair[::-1])]
    return {
        "series": series,
        "scenario_series": {
            f"s{s}": {name: values * rng.uniform(0.85, 1.1, hours) for name, values in series.items()}
            for s in range(scenarios)
        },
        "zones": [{"zone": zone, "load_mw": f"load_{zone}"} for zone in names],
        "plants": [
            {"plant": f"{zone}_{k}", "zone": zone, "p_max_mw": rng.uniform(100, 450)}
            | {"variable_cost_eur_mwh": dearness * rng.uniform(10, 60)}
            for zone, dearness in zip(names, rng.uniform(0.5, 2, zones), strict=True)
            for k in range(4)
        ],
        "renewables": [
            {"renewable": zone, "zone": zone, "technology": "wind", "capacity_mw": 400, "profile": f"wind_{zone}"}
            | {"curtail_cost_eur_mwh": rng.uniform(0, 30)}
            for zone in names
        ],
        "storages": [{"storage": "pumped", "zone": names[0], "turbine_mw": 80, "pump_mw": 60, "energy_mwh": 200}],
        "borders": [{"from": a, "to": b, "ntc_mw": rng.uniform(50, 200)} for a, b in ring],
    }


def with_domain(system, seed, dc_link=False):
    """All zones but the last become a region. Some elements hold in every hour, and some in one."""
    rng, region = np.random.default_rng([seed, 1]), [row["zone"] for row in system["zones"][:-1]]
    hours = pd.date_range("2016-01-11", periods=len(system["series"]["load_Z0"]), freq="h")
    times = [None] * 4 + [f"{hour:%Y-%m-%dT%H:%MZ}" for hour in hours for _ in range(rng.integers(0, 6))]
    columns = [*region, "Z1>Z0"] if dc_link else region
    rows = [
        {"element": f"line {n}", "time": time, "ram_mw": rng.uniform(20, 150)}
        | {f"ptdf_{column}": rng.uniform(-0.5, 0.5) for column in columns}
        for n, time in enumerate(times)
    ]
    return system | {"flow_based": rows}


def with_cascades(system, seed):
    """Six storages, most with one below. They may be dry, full, without room or turbine, or pump from below."""
    rng, count, storages = np.random.default_rng([seed, 2]), 6, []
    for i in range(count):
        energy = rng.choice([0, 150, 2000], p=[0.2, 0.5, 0.3])
        storages.append(
            {"storage": f"lake {i}", "zone": rng.choice(["Z0", "Z1"]), "energy_mwh": energy}
            | {"turbine_mw": rng.choice([0, 40, 120], p=[0.1, 0.4, 0.5]), "pump_mw": rng.choice([0, 50], p=[0.7, 0.3])}
            | {"inflow_mw": rng.choice([0, 20, 70]), "level_mwh": energy * rng.choice([0, 0.5, 1])}
            | {"downstream": f"lake {rng.integers(i + 1, count)}" if i < count - 1 and rng.random() < 0.8 else None}
            | {"downstream_ratio": rng.uniform(0.3, 2)}
        )
    return system | {"storages": list(rng.permutation(storages))}


def written(folder, system):
    return run_file(write_case(folder, **system))


class Programme:
    def __init__(self):
        self.columns, self.cost, self.bounds = {}, [], []
        self.rows = {"=": defaultdict(dict), "<": defaultdict(dict)}
        self.right = defaultdict(float)

    def column(self, key, cost, low, high, *entries):
        """Each entry is a sense, a row and a factor. A key that exists already only gains the entries."""
        if key not in self.columns:
            self.columns[key] = len(self.cost)
            self.cost.append(cost)
            self.bounds.append((low, high))
        for sense, row, factor in entries:
            self.rows[sense][row][self.columns[key]] = factor

    def solve(self):
        sides = []
        for sense in "<=":
            matrix = sparse.lil_array((len(self.rows[sense]), len(self.cost)))
            for number, row in enumerate(self.rows[sense].values()):
                matrix[number, list(row)] = list(row.values())
            sides += [matrix, [self.right[row] for row in self.rows[sense]]]
        found = linprog(self.cost, *sides, bounds=self.bounds)
        assert found.success, found.message
        return found.fun


def least_cost(system, intraday_trade=True):
    lp, constant, weight = Programme(), 0.0, 1 / len(system["scenario_series"])
    for s, outturn in system["scenario_series"].items():
        for t in range(hours := len(outturn["load_Z0"])):
            for row in system["zones"]:
                lp.right[node := (row["zone"], s, t)] = outturn[row["load_mw"]][t]
                lp.column(("unserved", node), weight * CAP, 0, None, ("=", node, 1))
                lp.column(("surplus", node), -weight * FLOOR, 0, None, ("=", node, -1))
            for row in system["plants"]:
                cost = weight * row["variable_cost_eur_mwh"]
                lp.column((row["plant"], s, t), cost, 0, row["p_max_mw"], ("=", (row["zone"], s, t), 1))
            for row in system["renewables"]:
                most, lost = row["capacity_mw"] * outturn[row["profile"]][t], weight * row["curtail_cost_eur_mwh"]
                lp.column(("wind", row["renewable"], s, t), -lost, 0, most, ("=", (row["zone"], s, t), 1))
                constant += lost * most
            for row in system["storages"]:
                _add_storage(lp, row, s, t, hours)
            _add_exchange(lp, system, s, t, s if intraday_trade else "all")
    return lp.solve() + constant


def _add_storage(lp, row, s, t, hours):
    name, start = row["storage"], row.get("level_mwh", row["energy_mwh"] / 2)
    water, node = (name, s, t), (row["zone"], s, t)
    lp.right[water] = row.get("inflow_mw", 0) + start * (t == 0)

    def leaving(share):
        below = [("=", (row["downstream"], s, t), -share * row["downstream_ratio"])] if row.get("downstream") else []
        return [("=", water, share), *below]

    def hour(machine):
        return [("<", ("hour", water), 1 / row[machine])] if row["turbine_mw"] and row["pump_mw"] else []

    passed = [("<", ("spill", row["downstream"], s, t), -row["downstream_ratio"])] if row.get("downstream") else []
    limited = [("<", ("spill", *water), 1)] if row["pump_mw"] or not row.get("downstream") else []
    lp.right["hour", water], lp.right["spill", *water] = 1, row.get("inflow_mw", 0)
    lp.column(("turbine", water), 0, 0, row["turbine_mw"], ("=", node, 1), *leaving(1), *hour("turbine_mw"), *passed)
    lp.column(("pump", water), 0, 0, row["pump_mw"], ("=", node, -1), *leaving(-0.75), *hour("pump_mw"))
    lp.column(("spill", water), 0, 0, None, *leaving(1), *limited, *passed)
    kept = [("=", (name, s, t + 1), -1)] if t + 1 < hours else []
    lp.column(("level", water), 0, 0 if kept else start, row["energy_mwh"], ("=", water, 1), *kept)


def _add_exchange(lp, system, s, t, decided_for):
    now = f"{pd.Timestamp('2016-01-11') + pd.Timedelta(hours=t):%Y-%m-%dT%H:%MZ}"
    elements = [row for row in system.get("flow_based", []) if row["time"] in (None, now)]
    given = {key.removeprefix("ptdf_") for row in elements for key in row if key.startswith("ptdf_")}

    def loading(column, sign):
        return [("<", (row["element"], s, t), sign * row[f"ptdf_{column}"]) for row in elements]

    lp.right |= {(row["element"], s, t): row["ram_mw"] for row in elements}
    for zone in (row["zone"] for row in system["zones"] if row["zone"] in given):
        entries = ("=", (zone, s, t), -1), ("=", ("sum", s, t), 1), *loading(zone, 1)
        lp.column(("position", zone, decided_for, t), 0, None, None, *entries)
    for row in system["borders"]:
        a, b = row["from"], row["to"]
        own = loading(f"{a}>{b}", 1) if f"{a}>{b}" in given else loading(f"{b}>{a}", -1) if f"{b}>{a}" in given else []
        if own or not {a, b} <= given:
            lp.column((a, b, decided_for, t), 0, 0, row["ntc_mw"], ("=", (a, s, t), -1), ("=", (b, s, t), 1), *own)
