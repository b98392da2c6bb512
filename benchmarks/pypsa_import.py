"""Imported networks' costs beside PyPSA's: `python -m benchmarks.pypsa_import [NAME ...]`. See docs/importing.md."""

import logging
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pypsa

import mcsim
from benchmarks.pypsa_networks import europe, optimum
from mcsim.case.importers.pypsa import import_pypsa

WEEK = {"seed": 1, "buses": 36, "hours": 168}
MIP_GAP = 2e-4


def without_shedding(network: pypsa.Network) -> None:
    network.remove("Generator", network.generators.query("carrier == 'load'").index)


def with_investment(network: pypsa.Network) -> None:
    """Peak plants are built only as far as they are needed, and wind as far as it pays."""
    for carrier, cost in (("OCGT", 900), ("onwind", 2300)):
        chosen = network.generators.carrier == carrier
        network.generators.loc[chosen, ["p_nom", "p_nom_extendable", "capital_cost"]] = 0, True, cost


def with_noise(network: pypsa.Network) -> None:
    """PyPSA-Eur's `noisy_costs`: about 0.01 EUR/MWh on everything."""
    rng = np.random.default_rng(1)
    for table in (network.generators, network.links, network.storage_units, network.stores):
        table["marginal_cost"] += rng.uniform(0.009, 0.011, len(table))


def with_stop_costs(network: pypsa.Network) -> None:
    network.generators["shut_down_cost"] = network.generators.start_up_cost / 5


NETWORKS = {
    "week": (WEEK, None),
    "large": (WEEK | {"buses": 90}, None),
    "three-hourly": (WEEK | {"hours": 672, "step": 3}, None),
    "year": (WEEK | {"buses": 6, "hours": 8760, "step": 3}, None),
    "no-shedding": (WEEK, without_shedding),
    "investment": (WEEK, with_investment),
    "noise": (WEEK, with_noise),
    "committed": (WEEK | {"buses": 10, "hours": 24, "committable": True}, None),
    "committed-large": (WEEK | {"buses": 20, "hours": 24, "committable": True}, None),
    "committed-days": (WEEK | {"buses": 40, "hours": 48, "committable": True}, None),
    "stop-costs": (WEEK | {"buses": 10, "hours": 24, "committable": True}, with_stop_costs),
    "meshed": (WEEK | {"meshed": True}, None),
}


def compare(name: str, folder: Path) -> str:
    options, change = NETWORKS[name]
    network = europe(**options)
    if change:
        change(network)
    begun = time.process_time()
    cost = optimum(network, mip_rel_gap=MIP_GAP) - network.generators.eval("capital_cost * p_nom_opt").sum()
    theirs = time.process_time() - begun
    network.export_to_netcdf(folder / "network.nc")
    import_pypsa(folder / "network.nc", folder / "case")
    begun = time.process_time()
    results = mcsim.run(folder / "case" / "run.toml", folder / "run")
    ours, difference = time.process_time() - begun, results.expected_cost / cost - 1
    return f"| {name} | {cost:,.0f} | {difference:+.1e} | {results.gap:.1e} | {theirs:.0f} s | {ours:.0f} s |"


if __name__ == "__main__":
    logging.basicConfig(level=logging.ERROR)
    warnings.simplefilter("ignore", FutureWarning)
    pypsa.options.general.allow_network_requests = False
    print("| network | PyPSA's cost | mcsim's difference | its gap | PyPSA | mcsim |")
    for chosen in sys.argv[1:] or NETWORKS:
        with TemporaryDirectory() as scratch:
            print(compare(chosen, Path(scratch)), flush=True)
