"""For each attribute that is carried over, a small system in which it binds, and a twin without it.

An island has the buses `a` and `b`. Power is cheap at `b`, and at `a` while the load is low.
"""

import numpy as np

from tests.pypsa_import.networks import part

HOURS = 8
LOAD = np.array([30, 90, 100, 25, 20, 95, 100, 30])
SHARE = np.array([0.2, 0.9, 0.5, 0.1, 0.8, 0.3, 0.6, 0.7])
LAST = np.append(np.full(HOURS - 1, np.nan), 1)

PLANT = "Generator", {"bus": "a", "p_nom": 60, "marginal_cost": 30}
WIND = "Generator", {"bus": "a", "p_nom": 80, "carrier": "onwind", "p_max_pu": SHARE}
DEAR_WIND = "Generator", WIND[1] | {"marginal_cost": 20}
BUYER = "Generator", {"bus": "a", "p_nom": 15, "marginal_cost": 40}
RAMPED = "Generator", PLANT[1] | {"ramp_limit_up": 0.2, "ramp_limit_down": 0.2}
DEAR_PLANT = "Generator", PLANT[1] | {"marginal_cost": 200, "p_min_pu": 0.3 * (SHARE == 0.8)}
UNIT = "Generator", PLANT[1] | {"committable": True, "p_min_pu": 0.3}
DEAR_UNIT = "Generator", UNIT[1] | {"marginal_cost": 200}
IDLE_UNIT = "Generator", UNIT[1] | {"up_time_before": 0, "min_down_time": 3}
BUSY_UNIT = "Generator", UNIT[1] | {"min_up_time": 2, "up_time_before": 2}
LIMITED_UNIT = "Generator", UNIT[1] | {"ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.5}
OVERLOADED_UNIT = "Generator", UNIT[1] | {"p_nom": 10, "p_max_pu": 3, "p_min_pu": 1}
STORAGE = "StorageUnit", {"bus": "a", "p_nom": 20, "efficiency_dispatch": 0.9}
STORE = "Store", {"bus": "a", "e_nom": 30, "e_initial": 10}
LINK = "Link", {"bus0": "b", "bus1": "a", "p_nom": 30}
BACK_LINK = "Link", {"bus0": "a", "bus1": "b", "p_nom": 30}
LINE = "Line", {"bus0": "a", "bus1": "b", "s_nom": 30, "x": 1}
TRANSFORMER = "Transformer", LINE[1]

LINEAR = {
    "p_max_pu": (PLANT, {"p_max_pu": 0.5}),
    "p_max_pu series above 1": (("Generator", PLANT[1] | {"p_nom": 20}), {"p_max_pu": 2 * SHARE}),
    "p_min_pu": (PLANT, {"p_min_pu": 0.3}),
    "p_min_pu series": (PLANT, {"p_min_pu": SHARE / 3}),
    "p_set": (PLANT, {"p_set": np.where(SHARE > 0.55, 10, np.nan)}),
    "marginal_cost series": (PLANT, {"marginal_cost": 90 * SHARE, "efficiency": 0.4, "carrier": "gas"}),
    "ramp_limit_up": (PLANT, {"ramp_limit_up": 0.2}),
    "ramp_limit_down": (PLANT, {"ramp_limit_down": 0.2}),
    "p_min_pu beyond the ramps": (DEAR_PLANT, {"ramp_limit_up": 0.07, "ramp_limit_down": 0.11}),
    "p_nom_set": (PLANT, {"p_nom_extendable": True, "p_nom_set": 20}),
    "p_init": (RAMPED, {"p_init": 0}),
    "active": (PLANT, {"active": False}),
    "sign in kW": (PLANT, {"sign": 1e-3, "p_nom": 2e4, "marginal_cost": 0.05}),
    "negative sign": (BUYER, {"sign": -1, "marginal_cost": -40}),
    "negative p_min_pu": (BUYER, {"p_min_pu": -1}),
    "unlimited": (PLANT, {"p_nom": np.inf, "marginal_cost": 20}),
    "p_nom_opt": (PLANT, {"p_nom": 0, "p_nom_extendable": True, "p_nom_max": 25, "capital_cost": 3}),
    "renewable's cost": (WIND, {"marginal_cost": 20}),
    "renewable's p_min_pu": (DEAR_WIND, {"p_min_pu": SHARE / 4}),
    "load's sign": (("Load", {"bus": "a", "p_set": 10}), {"sign": 1}),
    "max_hours": (STORAGE, {"max_hours": 2}),
    "efficiency_store": (STORAGE, {"efficiency_store": 0.4}),
    "efficiency_dispatch": (STORAGE, {"efficiency_dispatch": 0.5}),
    "storage's p_min_pu": (STORAGE, {"p_min_pu": -0.3}),
    "storage's p_max_pu": (STORAGE, {"p_max_pu": 0.2}),
    "inflow": (STORAGE, {"inflow": 30 * SHARE, "p_min_pu": 0, "efficiency_store": 0}),
    "state_of_charge_initial": (("StorageUnit", STORAGE[1] | {"p_min_pu": 0}), {"state_of_charge_initial": 15}),
    "state_of_charge_set": (STORAGE, {"state_of_charge_set": 20 * LAST}),
    "cyclic": (("StorageUnit", STORAGE[1] | {"max_hours": 4}), {"cyclic_state_of_charge": True}),
    "e_min_pu": (STORE, {"e_min_pu": 0.3}),
    "e_max_pu": (STORE, {"e_max_pu": 0.5}),
    "e_initial": (STORE, {"e_initial": 0}),
    "e_cyclic": (("Store", STORE[1] | {"e_initial": 0}), {"e_cyclic": True}),
    "link's p_max_pu": (LINK, {"p_max_pu": SHARE}),
    "link's p_min_pu": (BACK_LINK, {"p_min_pu": -0.5}),
    "forced flow": (BACK_LINK, {"p_min_pu": 0.5}),
    "link's p_set": (LINK, {"p_set": 20 * SHARE}),
    "s_max_pu": (LINE, {"s_max_pu": SHARE}),
    "s_nom_opt": (LINE, {"s_nom_extendable": True, "s_nom_max": 45, "capital_cost": 2}),
    "transformer": (TRANSFORMER, {"s_max_pu": 0.5}),
}
COMMITTED = {
    "committable": (("Generator", PLANT[1] | {"p_min_pu": 0.3}), {"committable": True}),
    "start_up_cost": (UNIT, {"start_up_cost": 300}),
    "start_up_cost series": (UNIT, {"start_up_cost": 900 * SHARE}),
    "shut_down_cost": (IDLE_UNIT, {"shut_down_cost": 150}),
    "stop for good": (DEAR_UNIT, {"shut_down_cost": 150}),
    "stop spared": (("Generator", IDLE_UNIT[1] | {"min_down_time": 1}), {"shut_down_cost": 500}),
    "never stops": (UNIT, {"shut_down_cost": 5000}),
    "p_set": (DEAR_UNIT, {"p_set": np.full(HOURS, 19)}),
    "p_set in one hour": (UNIT, {"p_set": np.where(SHARE == 0.1, 22, np.nan)}),
    "ramp of 1 beside a start limit": (OVERLOADED_UNIT, {"ramp_limit_start_up": 1}),
    "start limit of 1 beside a ramp": (OVERLOADED_UNIT, {"ramp_limit_up": 2}),
    "stand_by_cost": (UNIT, {"stand_by_cost": 100}),
    "min_up_time": (("Generator", UNIT[1] | {"up_time_before": 0}), {"min_up_time": 3}),
    "min_down_time": (UNIT, {"min_down_time": 3}),
    "up_time_before": (BUSY_UNIT, {"up_time_before": 1}),
    "down_time_before": (IDLE_UNIT, {"down_time_before": 1}),
    "ramp_limit_start_up": (UNIT, {"ramp_limit_start_up": 0.4}),
    "ramp_limit_shut_down": (UNIT, {"ramp_limit_shut_down": 0.4}),
    "no start": (UNIT, {"ramp_limit_start_up": 0.2}),
    "no stop": (IDLE_UNIT, {"ramp_limit_shut_down": 0.2}),
    "ramps": (LIMITED_UNIT, {"ramp_limit_up": 0.2, "ramp_limit_down": 0.2}),
    "p_init": (("Generator", UNIT[1] | {"ramp_limit_shut_down": 0.3}), {"p_init": 25}),
    "outage": (UNIT, {"p_max_pu": np.where(np.arange(HOURS) == 2, 0.1, 1)}),
}


def island(label, kind, attributes):
    def at(bus):
        return f"{label}/{bus}"

    ports = {port: at(attributes[port]) for port in ("bus", "bus0", "bus1") if port in attributes}
    parts = [
        part("Bus", at("a")),
        part("Load", at("load"), bus=at("a"), p_set=LOAD),
        part("Generator", at("base"), bus=at("a"), p_nom=50, marginal_cost=10),
        part("Generator", at("peak"), bus=at("a"), p_nom=200, marginal_cost=100),
        part(kind, at("subject"), **attributes | ports),
    ]
    if "bus0" in attributes:
        parts += [part("Bus", at("b")), part("Load", at("far load"), bus=at("b"), p_set=20)]
        parts += [part("Generator", at("far"), bus=at("b"), p_nom=100, marginal_cost=5)]
    return parts


def islands(table, twins):
    parts = []
    for label, ((kind, usual), changes) in table.items():
        parts += island(label, kind, usual | changes) + island(f"{label} twin", kind, usual) * twins
    # Lines of 0 MW make one grid of them all, since PyPSA takes long over each separate grid.
    wired = {attributes["bus1"] for kind, _, attributes in parts if kind in ("Line", "Transformer")}
    hub, *buses = (name for kind, name, _ in parts if kind == "Bus" and name not in wired)
    return parts + [part("Line", bus, bus0=hub, bus1=bus, s_nom=0, x=1) for bus in buses]
