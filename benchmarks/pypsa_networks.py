"""Made-up PyPSA networks in the manner of PyPSA-Eur, and PyPSA's optimum of a network."""

import numpy as np
import pandas as pd

CO2 = {"nuclear": 0, "lignite": 0.41, "coal": 0.34, "CCGT": 0.2, "OCGT": 0.2}
# Size as a share of the mean load, EUR/MWh, minimum load, minimum hours, EUR/MW for a start, and ramp.
THERMAL = {
    "nuclear": (0.2, 12, 0.5, 8, 100, 0.3),
    "lignite": (0.15, 28, 0.4, 6, 60, 0.4),
    "coal": (0.2, 42, 0.35, 4, 50, 0.5),
    "CCGT": (0.4, 60, 0.4, 3, 30, 0.7),
    "OCGT": (0.6, 95, 0.2, 1, 10, 1.0),
}


def empty_network(hours, step=1):
    import pypsa  # which takes seconds

    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2013-03-04", periods=hours // step, freq=f"{step}h"))
    network.snapshot_weightings.loc[:, :] = step
    return network


def optimum(network, **options):
    """It leaves the network solved."""
    options = {"include_objective_constant": False} | options
    outcome = network.optimize(solver_name="highs", io_api="direct", log_to_console=False, **options)
    if outcome != ("ok", "optimal"):
        raise RuntimeError(f"PyPSA ends with {outcome}")
    return network.objective


def europe(seed, buses, hours, step=1, committable=False, meshed=False):
    """Two buses to a country. Lines form a tree and links close the loops, unless lines do so in a `meshed` one."""
    rng, network = np.random.default_rng(seed), empty_network(hours, step)
    names = pd.Index([f"C{number // 2} {number % 2}" for number in range(buses)])
    mean = rng.uniform(2000, 12000, buses)
    network.add("Carrier", list(CO2), co2_emissions=list(CO2.values()))
    network.add("Bus", names, country=[name.split()[0] for name in names], v_nom=380)
    _add_weather(network, rng, names, mean)
    _add_thermal(network, rng, names, mean, committable)
    _add_storage(network, rng, names, mean)
    for number in range(1, buses):
        ends = {"bus0": names[rng.integers(max(number - 3, 0), number)], "bus1": names[number]}
        network.add("Line", str(number), **ends, s_nom=rng.uniform(1000, 4000), s_max_pu=0.7, x=rng.uniform(5, 30))
    for number in range(buses // 2):
        ends, size = (
            dict(zip(("bus0", "bus1"), rng.choice(names, 2, replace=False), strict=True)),
            rng.uniform(500, 2e3),
        )
        if meshed:
            network.add("Line", f"loop {number}", **ends, s_nom=2 * size, s_max_pu=0.7, x=rng.uniform(5, 30))
        else:
            network.add("Link", f"T{number}", **ends, p_nom=size, p_min_pu=-1, carrier="DC")
    shedding = {"carrier": "load", "sign": 1e-3, "p_nom": 1e9, "marginal_cost": 100}  # in kW
    network.add("Generator", names, suffix=" load", bus=names.tolist(), **shedding)
    return network


def _add_weather(network, rng, names, mean):
    hour = network.snapshots.hour.to_numpy()[:, None]

    def drift(memory):
        shocks = pd.DataFrame(rng.standard_normal((len(hour), len(names))) + rng.standard_normal((len(hour), 1)))
        smooth = shocks.ewm(span=memory).mean().to_numpy()
        return smooth / smooth.std()

    def table(values):
        return pd.DataFrame(values, network.snapshots, names)

    load = mean * (1 - 0.2 * np.cos((hour - 2) * np.pi / 12) + 0.03 * drift(12))
    network.add("Load", names, bus=names.tolist(), p_set=table(load))
    for carrier, size, cost, profile in (
        ("onwind", 0.9, 0.015, 0.3 + 0.2 * drift(24)),
        ("offwind-ac", 0.2, 0.02, 0.45 + 0.25 * drift(24)),
        ("solar", 0.7, 0.01, np.maximum(-np.cos(hour * np.pi / 12), 0) * (0.55 + 0.1 * drift(12))),
        ("ror", 0.08, 0, 0.5 + 0.05 * drift(48)),
    ):
        sizes = size * mean * rng.uniform(0.2, 1.8, len(names))
        details = {"p_nom": sizes, "marginal_cost": cost, "p_max_pu": table(profile.clip(0, 1))}
        network.add("Generator", names, suffix=f" {carrier}", bus=names.tolist(), carrier=carrier, **details)


def _add_thermal(network, rng, names, mean, committable):
    for carrier, (size, cost, least, hours, start, ramp) in THERMAL.items():
        details = {
            "p_nom": (sizes := size * mean * rng.uniform(0.5, 1.5, len(names))),
            "marginal_cost": cost * rng.uniform(0.85, 1.15, len(names)),
            "efficiency": rng.uniform(0.33, 0.58, len(names)),
        }
        if committable:
            details |= {"committable": True, "p_min_pu": least, "start_up_cost": start * sizes}
            details |= {"min_up_time": hours, "min_down_time": hours, "stand_by_cost": 2 * sizes}
            details |= {"ramp_limit_up": ramp, "ramp_limit_down": ramp}
            details |= {"ramp_limit_start_up": max(least, ramp), "ramp_limit_shut_down": max(least, ramp)}
        network.add("Generator", names, suffix=f" {carrier}", bus=names.tolist(), carrier=carrier, **details)


def _add_storage(network, rng, names, mean):
    pumped = {"max_hours": 6, "efficiency_store": 0.866, "efficiency_dispatch": 0.866, "cyclic_state_of_charge": True}
    network.add("StorageUnit", names[::2], suffix=" PHS", bus=names[::2].tolist(), p_nom=0.1 * mean[::2], **pumped)
    hydro = {"p_min_pu": 0, "efficiency_store": 0, "efficiency_dispatch": 0.9, "cyclic_state_of_charge": True}
    hydro |= {"max_hours": 300, "p_nom": 0.3 * mean[1::3], "inflow": mean[1::3] * rng.uniform(0.05, 0.15)}
    network.add("StorageUnit", names[1::3], suffix=" hydro", bus=names[1::3].tolist(), **hydro)
    for carrier, grid, size, hours, into, out in (
        ("battery", names[::3], 0.1 * mean[::3], 4, 0.96, 0.96),
        ("H2", names[1::4], 0.05 * mean[1::4], 100, 0.7, 0.5),
    ):
        own = grid + f" {carrier}"
        network.add("Bus", own, carrier=carrier)
        network.add("Store", own, bus=own, e_nom=hours * size, e_cyclic=True, carrier=carrier)
        network.add("Link", own + " charger", bus0=grid.tolist(), bus1=own.tolist(), p_nom=size, efficiency=into)
        network.add("Link", own + " discharger", bus0=own.tolist(), bus1=grid.tolist(), p_nom=size, efficiency=out)
