"""Puts tables that are free of faults together as a Case."""

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.costs import build_segments, build_starts
from mcsim.case.hourly import HourlyColumns
from mcsim.case.model import Borders, Case, Fuels, Hourly, Plants, Renewables, Starts, Storages, Zones
from mcsim.case.reserves import build_reserves
from mcsim.case.rules import border_names
from mcsim.case.stamps import time_index
from mcsim.case.tables import Table, Tables

ROUNDING_MW = 1e-9  # an output typed as exactly p_min * availability is within the range


def assemble(tables: Tables, columns: HourlyColumns, levels: tuple[Floats, Floats], hours: range) -> Case:
    hourly = {name: column.hourly(len(hours)) for name, column in columns.items() if name != "cost_eur"}
    starts = build_starts(tables, columns["cost_eur"], len(hours))
    products, needs = build_reserves(tables, hourly["need_mw"])
    fuels, borders = tables["fuels"], tables["borders"]
    return Case(
        time=time_index(hours),
        zones=Zones(tables["zones"].names, hourly["load_mw"]),
        fuels=Fuels(fuels.names, hourly["price_eur_mwh"], fuels.numbers["co2_t_mwh"], hourly["co2_price_eur_t"]),
        plants=_plants(tables, hourly, starts),
        renewables=_renewables(tables["renewables"], hourly["profile"], hourly["min_profile"]),
        storages=_storages(tables["storages"], hourly["inflow_mw"], levels),
        borders=Borders(
            names=border_names(borders),
            source=borders.positions["from"],
            sink=borders.positions["to"],
            ntc=hourly["ntc_mw"],
            intraday=borders.numbers["intraday"] == 1,
        ),
        products=products,
        needs=needs,
    )


def _plants(tables: Tables, hourly: dict[str, Hourly], starts: Starts) -> Plants:
    table, availability = tables["plants"], hourly["availability"]
    numbers = table.numbers

    def given(column: str, otherwise: Floats) -> Floats:
        return np.where(np.isnan(numbers[column]), otherwise, numbers[column])

    return Plants(
        names=table.names,
        zone=table.positions["zone"],
        fuel=table.positions["fuel"],
        technology=tuple(table.text["technology"]),
        p_max=numbers["p_max_mw"],
        p_min=numbers["p_min_mw"],
        efficiency=numbers["efficiency"],
        variable_cost=numbers["variable_cost_eur_mwh"],
        no_load_cost=numbers["no_load_cost_eur_h"],
        no_load_fuel=numbers["no_load_fuel_mw"],
        start_fuel=numbers["start_fuel_mwh"],
        segments=build_segments(tables),
        starts=starts,
        min_up=np.maximum(numbers["min_up_h"], 1).astype(np.int64),
        min_down=np.maximum(numbers["min_down_h"], 1).astype(np.int64),
        ramp_up=numbers["ramp_up_mw_h"],
        ramp_down=numbers["ramp_down_mw_h"],
        start_limit=numbers["start_limit_mw"],
        stop_limit=numbers["stop_limit_mw"],
        availability=availability,
        must_run=_either(hourly["must_run"], hourly["min_output_mw"]),
        initial_hours=numbers["initial_hours"].astype(np.int64),
        initial_output=_binding_initial_output(table, availability),
        min_output=hourly["min_output_mw"],
        owner=tuple(table.text["owner"]),
        reserve_rise=given("reserve_ramp_mw_min", numbers["ramp_up_mw_h"] / 60),
        reserve_fall=given("reserve_ramp_mw_min", numbers["ramp_down_mw_h"] / 60),
        start_time=numbers["start_time_min"],
        stop_reserve_limit=given("stop_reserve_limit_mw", numbers["stop_limit_mw"]),
        outage_rate=numbers["outage_rate"],
        outage_hours=numbers["outage_h"],
        risk_alpha=numbers["risk_alpha"],
        risk_beta=numbers["risk_beta"],
    )


def _either(one: Hourly, other: Hourly) -> Hourly:
    """1 where one of the two is above 0."""
    (first, second), index = np.unique([one.index, other.index], axis=1, return_inverse=True)
    return Hourly(1.0 * ((one.rows[first] > 0) | (other.rows[second] > 0)), index.ravel())


def _binding_initial_output(table: Table, availability: Hourly) -> Floats:
    """NaN unless the plant was on, at an output within the first hour's range."""
    numbers, share = table.numbers, availability.window(slice(1))[:, 0]
    output = numbers["initial_output_mw"]
    low, high = numbers["p_min_mw"] * share - ROUNDING_MW, numbers["p_max_mw"] * share + ROUNDING_MW
    return np.where((numbers["initial_hours"] > 0) & (low <= output) & (output <= high), output, np.nan)


def _renewables(table: Table, profile: Hourly, min_profile: Hourly) -> Renewables:
    return Renewables(
        names=table.names,
        zone=table.positions["zone"],
        technology=tuple(table.text["technology"]),
        capacity=table.numbers["capacity_mw"],
        profile=profile,
        curtail_cost=table.numbers["curtail_cost_eur_mwh"],
        min_profile=min_profile,
    )


def _storages(table: Table, inflow: Hourly, levels: tuple[Floats, Floats]) -> Storages:
    return Storages(
        names=table.names,
        zone=table.positions["zone"],
        turbine=table.numbers["turbine_mw"],
        pump=table.numbers["pump_mw"],
        energy=table.numbers["energy_mwh"],
        efficiency=table.numbers["pump_efficiency"],
        inflow=inflow,
        first_level=levels[0],
        last_level=levels[1],
        downstream=table.positions["downstream"],
        downstream_ratio=table.numbers["downstream_ratio"],
        owner=tuple(table.text["owner"]),
        reserve_ramp=table.numbers["reserve_ramp_mw_min"],
        risk_alpha=table.numbers["risk_alpha"],
        risk_beta=table.numbers["risk_beta"],
    )
