"""Faults that involve more than one cell. A comparison with NaN is false, so a faulty cell is reported only once."""

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.tables import Table, Tables


def check_rules(tables: Tables) -> None:
    zones = tables["zones"]
    if zones.complete and not zones.lines:
        zones.findings.fault("a case needs at least one zone", zones.file)
    _check_at_most(tables["plants"], "p_min_mw", "p_max_mw")
    _check_at_most(tables["plants"], "min_output_mw", "p_max_mw")
    _check_at_most(tables["plants"], "stop_limit_mw", "stop_reserve_limit_mw")
    _check_start_costs(tables["plants"])
    _check_categories(tables["starts"], tables["plants"])
    _check_segments(tables["segments"], tables["plants"])
    _check_at_most(tables["storages"], "level_mwh", "energy_mwh")
    _check_cascades(tables["storages"])
    _check_borders(tables["borders"])
    _check_reserves(tables["products"], tables["reserves"], zones)


def start_costs(plants: Table) -> tuple[Floats, Floats, Floats]:
    """Hot, warm and cold. One that is not given equals the one before."""
    hot, warm, cold = (plants.numbers[f"{state}start_cost_eur"] for state in ("", "warm_", "cold_"))
    warm = np.where(np.isnan(warm), hot, warm)
    return hot, warm, np.where(np.isnan(cold), warm, cold)


def border_names(borders: Table) -> tuple[str, ...]:
    return tuple(f"{source}>{sink}" for source, sink in zip(borders.text["from"], borders.text["to"], strict=True))


def _check_at_most(table: Table, column: str, bound: str) -> None:
    for row in np.flatnonzero(table.numbers[column] > table.numbers[bound]).tolist():
        given = table.text[column][row] or "no limit"
        table.fault(row, column, f"{given} is above {bound}, {table.text[bound][row]}")


def _check_start_costs(plants: Table) -> None:
    hot, warm, cold = start_costs(plants)
    for column, cost, earlier, state in (
        ("warm_start_cost_eur", warm, hot, "hot"),
        ("cold_start_cost_eur", cold, warm, "warm"),
    ):
        for row in np.flatnonzero(cost < earlier).tolist():
            message = f"{plants.text[column][row]} is below the {state} start cost, {earlier[row]:.12g}"
            plants.fault(row, column, f"{message}; start costs must not fall with the time off")


def _check_once(table: Table, column: str) -> None:
    first_rows: dict[tuple[int, float], int] = {}
    for row, key in enumerate(zip(table.positions["plant"].tolist(), table.numbers[column].tolist(), strict=True)):
        if key[0] >= 0 and (first := first_rows.setdefault(key, row)) != row:
            table.fault(row, column, f"{table.names[row]} has this value already in row {table.lines[first]}")


def _check_categories(starts: Table, plants: Table) -> None:
    _check_once(starts, "after_h")
    for k in np.unique(starts.positions["plant"][starts.positions["plant"] >= 0]).tolist():
        for column in (f"{state}start_cost_eur" for state in ("", "warm_", "cold_")):
            if plants.numbers[column][k] > 0:
                plants.fault(k, column, f"{plants.names[k]} has its start costs in {starts.file}; leave this empty")


def _check_segments(segments: Table, plants: Table) -> None:
    _check_once(segments, "above_mw")
    p_max = np.append(plants.numbers["p_max_mw"], np.nan)[segments.positions["plant"]]
    for row in np.flatnonzero(segments.numbers["above_mw"] >= p_max).tolist():
        message = f"{segments.text['above_mw'][row]} is not below p_max_mw of {segments.names[row]}, {p_max[row]:.12g}"
        segments.fault(row, "above_mw", f"{message}; give the output at which the segment begins")


def _check_reserves(products: Table, reserves: Table, zones: Table) -> None:
    for row, direction in enumerate(products.text["direction"]):
        if direction == "down" and products.numbers["standing"][row] == 1:
            products.fault(row, "standing", "a plant that is off cannot go down, so only upward reserve is standing")
        if reserves.complete and products.names[row] not in reserves.text["product"]:
            products.warn(row, "product", f"{products.names[row]} has no row in {reserves.file}, so nobody buys it")
    first_rows: dict[tuple[int, int], int] = {}
    for row, product in enumerate(reserves.positions["product"].tolist()):
        for zone in reserves.groups["zones"][row] if product >= 0 else []:
            if (first := first_rows.setdefault((product, zone), row)) != row:
                message = f"{zones.names[zone]} already needs {reserves.names[row]} in row {reserves.lines[first]}"
                reserves.fault(row, "zones", message)


def _check_cascades(storages: Table) -> None:
    below, names = storages.positions["downstream"].tolist(), storages.names
    for row in (row for row, lower in enumerate(below) if lower >= 0):
        course = [row]
        while below[course[-1]] >= 0 and below[course[-1]] not in course:
            course.append(below[course[-1]])
        if below[course[-1]] == row == min(course):
            storages.fault(row, "downstream", f"the water runs in a circle: {' > '.join(names[i] for i in course)}")
        for column in ("risk_alpha", "risk_beta"):
            if not np.array_equal(storages.numbers[column][row], storages.numbers[column][below[row]], equal_nan=True):
                storages.fault(row, column, f"a cascade acts as one, so this must be as for {names[below[row]]}")


def _check_borders(borders: Table) -> None:
    first_rows: dict[str, int] = {}
    for row, name in enumerate(border_names(borders)):
        source, sink = borders.text["from"][row], borders.text["to"][row]
        if source and source == sink:
            borders.fault(row, "to", f"the border {name} leads from a zone to itself")
        elif source and sink and (first := first_rows.setdefault(name, row)) != row:
            borders.fault(row, "to", f"the border {name} is already in row {borders.lines[first]}")
