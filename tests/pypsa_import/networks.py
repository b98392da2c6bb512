"""Networks from lists of parts, built in few calls since each call of PyPSA is slow."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd

import mcsim
from benchmarks.pypsa_networks import empty_network, optimum
from mcsim.case.importers.pypsa import import_pypsa
from tests.systems import quietly


@contextmanager
def pypsa_quietly():
    with warnings.catch_warnings(action="ignore"):
        import pypsa

        with pypsa.option_context("general.allow_network_requests", False):
            yield pypsa


def part(kind, name, **attributes):
    """A list or array is a series."""
    return kind, name, attributes


def network_of(parts, hours, step=1):
    with pypsa_quietly():
        network = empty_network(hours, step)
        for kind in dict.fromkeys(kind for kind, _, _ in parts):
            own = {name: attributes for each, name, attributes in parts if each == kind}
            static = {name: {key: v for key, v in row.items() if not np.ndim(v)} for name, row in own.items()}
            network.add(kind, list(own), **pd.DataFrame(list(static.values()), list(own)))
            for key in {key for row in own.values() for key, value in row.items() if np.ndim(value)}:
                series = {name: row[key] for name, row in own.items() if np.ndim(row.get(key))}
                frame = pd.DataFrame(series, network.snapshots, dtype=float)
                network.components[kind].dynamic[key] = frame.rename_axis(columns="name")
    return network


def solved(network, **options):
    with pypsa_quietly():
        optimum(network, mip_rel_gap=1e-9, **options)
    return network


def saved(network, path):
    with pypsa_quietly():
        network.export_to_netcdf(path) if path.suffix == ".nc" else network.export_to_csv_folder(path)
    return path


def imported_cost(network, folder):
    """With the case and the notes."""
    case, notes = import_pypsa(saved(network, folder / "csv"), folder / "case")
    return quietly(mcsim.run, folder / "case" / "run.toml", folder / "run").expected_cost, case, notes


def listed(notes, effect):
    """Each subject with each of its names, or with None."""
    own = {note: names for note, names in notes.names.items() if note.effect is effect}
    return {(note.subject, name) for note, names in own.items() for name in names or [None]}


def generator_costs(network):
    """Of a solved network with hourly snapshots, by generator."""
    results, total = network.generators_t, 0
    for result, price in (("p", "marginal"), ("status", "stand_by"), ("start_up",) * 2, ("shut_down",) * 2):
        amount = results[result].reindex(columns=network.generators.index).fillna(0)
        total += (amount * network.get_switchable_as_dense("Generator", f"{price}_cost")).sum()
    return total
