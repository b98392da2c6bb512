"""Warnings about input that the model can mean, but that is more often a slip."""

import numpy as np

from mcsim.arrays import Bools
from mcsim.case.model import Case, Plants, Renewables
from mcsim.case.tables import Table, Tables

# A profile may pass 1 a little when capacity grows during the year. Beyond this it is likely in percent or MW.
PLAUSIBLE_PROFILE = 1.5


def warn_of_doubts(case: Case, tables: Tables) -> None:
    _doubt_zones(case, tables["zones"])
    _doubt_plants(case.plants, tables["plants"])
    _doubt_initial_state(case.plants, tables["plants"])
    _doubt_profiles(case.renewables, tables["renewables"])


def _warn(table: Table, rows: Bools, column: str, message: str) -> None:
    names = table.names
    for row in np.flatnonzero(rows).tolist():
        table.warn(row, column, f"{names[row]} {message}")


def _doubt_zones(case: Case, table: Table) -> None:
    zones, load = np.arange(len(case.zones.names)), case.zones.load
    _warn(table, np.count_nonzero(load.rows, axis=1)[load.index] == 0, "load_mw", "has zero load in every hour")
    supplied = np.concatenate([case.plants.zone, case.renewables.zone, case.storages.zone])
    _warn(table, ~np.isin(zones, supplied), "zone", "has no plant, renewable or storage")
    if len(zones) > 1:
        linked = np.concatenate([case.borders.source, case.borders.sink, case.elements.zones])
        _warn(table, ~np.isin(zones, linked), "zone", "has no border, so it cannot trade")


def _doubt_plants(plants: Plants, table: Table) -> None:
    for column, limit in (("start_limit_mw", plants.start_limit), ("stop_limit_mw", plants.stop_limit)):
        _warn(table, limit < plants.p_min, column, f"has {column} below p_min_mw; the minimum load counts as the limit")
    _warn(table, plants.efficiency > 1, "efficiency", "has an efficiency above 1; write 40 % as 0.4")
    for column in ("no_load_fuel_mw", "start_fuel_mwh"):
        message = f"has no fuel, so its {column} costs nothing and emits nothing"
        _warn(table, (plants.fuel < 0) & (table.numbers[column] > 0), column, message)


def _doubt_initial_state(plants: Plants, table: Table) -> None:
    given, was_on = table.numbers["initial_output_mw"], plants.initial_hours > 0
    dropped = ~np.isnan(given) & np.isnan(plants.initial_output)
    outside = "has an initial output outside the first hour's output range, so it does not bind"
    _warn(table, dropped & was_on, "initial_output_mw", outside)
    not_on = "has an initial output but no positive initial_hours, so it does not bind"
    _warn(table, dropped & ~was_on & (given != 0), "initial_output_mw", not_on)
    zero = (plants.initial_hours == 0) & np.array([bool(cell) for cell in table.text["initial_hours"]], np.bool_)
    _warn(table, zero, "initial_hours", "has initial_hours 0, which leaves its state free; write -n for n hours off")


def _doubt_profiles(renewables: Renewables, table: Table) -> None:
    peak = renewables.profile.rows.max(axis=1)[renewables.profile.index]
    message = f"has a profile above {PLAUSIBLE_PROFILE}; a profile is a share of capacity, not percent or MW"
    _warn(table, peak > PLAUSIBLE_PROFILE, "profile", message)
