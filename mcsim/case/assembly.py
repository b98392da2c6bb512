"""Puts tables that are free of faults together as a Case."""

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.hourly import HourlyColumns
from mcsim.case.model import Borders, Case, Fuels, Hourly, Plants, Renewables, Storages, Zones
from mcsim.case.rules import border_names, start_costs
from mcsim.case.stamps import time_index
from mcsim.case.tables import Table, Tables

ROUNDING_MW = 1e-9  # an output typed as exactly p_min * availability is within the range


def assemble(tables: Tables, columns: HourlyColumns, levels: tuple[Floats, Floats], hours: range) -> Case:
    hourly = {name: column.hourly(len(hours)) for name, column in columns.items()}
    fuels, borders = tables["fuels"], tables["borders"]
    return Case(
        time=time_index(hours),
        zones=Zones(tables["zones"].names, hourly["load_mw"]),
        fuels=Fuels(fuels.names, hourly["price_eur_mwh"], fuels.numbers["co2_t_mwh"], hourly["co2_price_eur_t"]),
        plants=_plants(tables["plants"], hourly["availability"], hourly["must_run"]),
        renewables=_renewables(tables["renewables"], hourly["profile"]),
        storages=_storages(tables["storages"], hourly["inflow_mw"], levels),
        borders=Borders(
            names=border_names(borders),
            source=borders.positions["from"],
            sink=borders.positions["to"],
            ntc=hourly["ntc_mw"],
            intraday=borders.numbers["intraday"] == 1,
        ),
    )


def _plants(table: Table, availability: Hourly, must_run: Hourly) -> Plants:
    numbers = table.numbers
    hot, warm, cold = start_costs(table)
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
        hot_start_cost=hot,
        warm_start_cost=warm,
        cold_start_cost=cold,
        warm_after=numbers["warm_after_h"].astype(np.int64),
        cold_after=numbers["cold_after_h"].astype(np.int64),
        min_up=np.maximum(numbers["min_up_h"], 1).astype(np.int64),
        min_down=np.maximum(numbers["min_down_h"], 1).astype(np.int64),
        ramp_up=numbers["ramp_up_mw_h"],
        ramp_down=numbers["ramp_down_mw_h"],
        start_limit=numbers["start_limit_mw"],
        stop_limit=numbers["stop_limit_mw"],
        availability=availability,
        must_run=must_run,
        initial_hours=numbers["initial_hours"].astype(np.int64),
        initial_output=_binding_initial_output(table, availability),
        risk_alpha=numbers["risk_alpha"],
        risk_beta=numbers["risk_beta"],
    )


def _binding_initial_output(table: Table, availability: Hourly) -> Floats:
    """NaN unless the plant was on, at an output within the first hour's range."""
    numbers, share = table.numbers, availability.window(slice(1))[:, 0]
    output = numbers["initial_output_mw"]
    low, high = numbers["p_min_mw"] * share - ROUNDING_MW, numbers["p_max_mw"] * share + ROUNDING_MW
    return np.where((numbers["initial_hours"] > 0) & (low <= output) & (output <= high), output, np.nan)


def _renewables(table: Table, profile: Hourly) -> Renewables:
    return Renewables(
        names=table.names,
        zone=table.positions["zone"],
        technology=tuple(table.text["technology"]),
        capacity=table.numbers["capacity_mw"],
        profile=profile,
        curtail_cost=table.numbers["curtail_cost_eur_mwh"],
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
        risk_alpha=table.numbers["risk_alpha"],
        risk_beta=table.numbers["risk_beta"],
    )
