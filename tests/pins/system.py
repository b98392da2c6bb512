"""Three zones that use every column of every table. No number is drawn, so no library can change them."""

import numpy as np

from tests.cases import write_case
from tests.systems import run_file

HOURS = 72


def rows(header, *lines):
    return [dict(zip(header.split(), line, strict=True)) for line in lines]


def series():
    hour = np.arange(HOURS)
    day = 2 * np.pi * hour / 24
    uncertain = {
        "load_N": 310 - 60 * np.cos(day) + 0.3 * hour,
        "load_M": 520 - 130 * np.cos(day - 0.3) + 9 * np.sin(3 * day),
        "load_S": 240 - 70 * np.cos(day + 0.2) - 0.2 * hour,
        "wind": 0.48 + 0.42 * np.cos(hour / 4.7 - 0.6),
        "sun": np.maximum(-0.7 * np.cos(day), 0),
    }
    known = {
        "gas_price": 23 + 0.03 * hour,
        "repair": np.where((hour > 12) & (hour < 16), 0.6, 1),
        "heat": 45 * ((hour % 24 > 4) & (hour % 24 < 8)),
        "needed": (hour < 2).astype(int),
        "rain": 22 + 8 * np.sin(hour / 9),
    }
    outturns = {
        name: {key: values * (1 + size * np.sin(hour / 5 + k)) for k, (key, values) in enumerate(uncertain.items())}
        for name, size in (("a", 0.07), ("b", -0.05), ("c", 0.01))
    }
    return uncertain | known, outturns


def plants():
    table = rows(
        "plant zone fuel p_max_mw p_min_mw efficiency variable_cost_eur_mwh no_load_cost_eur_h start_cost_eur",
        ("lignite", "N", "lignite", 260, 110, 0.38, 3.1, 250, 5200),
        ("coal", "M", "coal", 330, 90, 0.43, 2.3, 310, 3100),
        ("combined", "M", "gas", 240, 70, 0.57, 1.7, 180, 0),
        ("heating", "S", "gas", 190, 30, 0.47, 2.9, 120, 700),
        ("turbine", "S", "gas", 130, 15, 0.34, 4.3, 60, 150),
        ("engine", "N", None, 170, 0, None, 131, 0, 0),
    )
    more = {
        "lignite": {"min_up_h": 6, "min_down_h": 5, "ramp_up_mw_h": 45, "ramp_down_mw_h": 55, "must_run": "needed"}
        | {"initial_hours": 3, "initial_output_mw": 200, "no_load_fuel_mw": 21, "technology": "steam"},
        "coal": {"warm_start_cost_eur": 4200, "cold_start_cost_eur": 6100, "warm_after_h": 3, "cold_after_h": 7}
        | {"availability": "repair", "start_limit_mw": 170, "stop_limit_mw": 150, "stop_reserve_limit_mw": 170}
        | {"initial_hours": -4, "start_fuel_mwh": 60, "owner": "utility", "reserve_ramp_mw_min": 3},
        "combined": {"min_up_h": 3, "no_load_fuel_mw": 14, "start_fuel_mwh": 25, "risk_alpha": 0.6, "risk_beta": 3},
        "heating": {"min_output_mw": "heat", "owner": "utility"},
        "turbine": {"start_time_min": 10},
    }
    return [plant | more.get(plant["plant"], {}) for plant in table]


def storages():
    table = rows(
        "storage zone turbine_mw pump_mw energy_mwh pump_efficiency inflow_mw level_mwh downstream downstream_ratio",
        ("battery", "N", 40, 35, 70, 0.88, 0, 20, None, None),
        ("lake", "S", 60, 0, 3000, None, "rain", None, "basin", 0.6),
        ("basin", "S", 35, 20, 160, 0.74, 3, 90, None, None),
    )
    table[0] |= {"owner": "utility", "reserve_ramp_mw_min": 2, "risk_alpha": 0.5, "risk_beta": 0.5}
    return table


def reserve():
    return {
        "plants": [plant | {"outage_rate": 0.05, "outage_h": 3} for plant in plants()],
        "products": rows(
            "product direction activation_min standing block_h held_by storage_hours",
            ("fast up", "up", 5, 0, 2, "owner", 1),
            ("slow up", "up", 15, 1, 1, "unit", 2),
            ("down", "down", 15, 0, 1, "unit", 1),
        ),
        "reserves": rows(
            "product zones need_mw shortfall_price_eur_mw",
            ("fast up", "N+M", 120, 300),
            ("slow up", "N+M+S", 110, 200),
            ("down", "M", 380, 250),
        ),
    }


def tables():
    return {
        "zones": [{"zone": zone, "load_mw": f"load_{zone}"} for zone in "NMS"],
        "fuels": rows(
            "fuel price_eur_mwh co2_t_mwh co2_price_eur_t",
            ("lignite", 4, 0.4, 21),
            ("coal", 10, 0.34, 21),
            ("gas", "gas_price", 0.2, 21),
        ),
        "plants": plants(),
        "segments": rows("plant above_mw efficiency variable_cost_eur_mwh", ("heating", 120, 0.41, 3.7)),
        "starts": rows("plant after_h cost_eur", ("combined", 1, 900), ("combined", 5, 1700)),
        "renewables": rows(
            "renewable zone technology capacity_mw profile curtail_cost_eur_mwh min_profile",
            ("wind", "N", "wind", 620, "wind", 17, 0),
            ("sun", "S", "solar", 210, "sun", 33, 0.2),
        ),
        "storages": storages(),
        "borders": rows(
            "from to ntc_mw intraday", ("N", "M", 190, 1), ("M", "N", 140, 1), ("M", "S", 80, 0), ("S", "M", 90, 1)
        ),
        "flow_based": rows(
            "element ram_mw ptdf_N ptdf_M ptdf_S",
            ("north", 105, 0.62, 0, 0.21),
            ("back", 90, -0.62, 0, -0.21),
            ("south", 55, -0.17, 0, 0.55),
        ),
        "scenarios": rows("scenario probability", ("a", 0.15), ("b", 0.35), ("c", 0.5)),
    }


def write_system(folder, **other_tables):
    """Return its run file."""
    forecast, outturns = series()
    return run_file(write_case(folder, series=forecast, scenario_series=outturns, **tables() | other_tables))
