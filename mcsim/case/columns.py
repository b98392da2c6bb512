"""The tables of a case and their columns. docs/inputs.md describes them for users."""

from dataclasses import dataclass
from math import inf, nan

from mcsim.case.ranges import (
    ANY,
    FLAG,
    HOURS,
    NON_NEGATIVE,
    PENALTY,
    POSITIVE,
    POSITIVE_SHARE,
    RATIO,
    SHARE,
    SHARE_BELOW_ONE,
    SIGNED_HOURS,
    SOME_HOURS,
    Range,
)


@dataclass(frozen=True)
class Name:
    """A row's own name, unique in its table."""


@dataclass(frozen=True)
class Reference:
    """The name of a row in another table."""

    table: str
    optional: bool = False


@dataclass(frozen=True)
class Group:
    """One or more such names, joined by +."""

    table: str


@dataclass(frozen=True)
class Label:
    """Optional text by which rows can be chosen."""


@dataclass(frozen=True)
class Keyword:
    choices: tuple[str, ...]
    default: str | None = None


@dataclass(frozen=True)
class Number:
    """Required if it has no default. A default of NaN stands for "not given"."""

    range: Range
    default: float | None = None


@dataclass(frozen=True)
class Varying(Number):
    """A number, or the name of a series."""


Column = Name | Reference | Group | Label | Keyword | Number

_RISK: dict[str, Column] = {"risk_alpha": Number(SHARE_BELOW_ONE, nan), "risk_beta": Number(NON_NEGATIVE, nan)}

# A table comes after those that it refers to.
TABLES: dict[str, dict[str, Column]] = {
    "zones": {"zone": Name(), "load_mw": Varying(ANY)},
    "fuels": {
        "fuel": Name(),
        "price_eur_mwh": Varying(ANY),
        "co2_t_mwh": Number(ANY, 0),
        "co2_price_eur_t": Varying(ANY, 0),
    },
    "plants": {
        "plant": Name(),
        "zone": Reference("zones"),
        "fuel": Reference("fuels", optional=True),
        "technology": Label(),
        "p_max_mw": Number(NON_NEGATIVE),
        "p_min_mw": Number(NON_NEGATIVE, 0),
        "efficiency": Number(POSITIVE, 1),
        "variable_cost_eur_mwh": Number(ANY, 0),
        "no_load_cost_eur_h": Number(ANY, 0),
        "no_load_fuel_mw": Number(NON_NEGATIVE, 0),
        "start_fuel_mwh": Number(NON_NEGATIVE, 0),
        "start_cost_eur": Number(NON_NEGATIVE, 0),
        "warm_start_cost_eur": Number(NON_NEGATIVE, nan),
        "cold_start_cost_eur": Number(NON_NEGATIVE, nan),
        "warm_after_h": Number(HOURS, 8),
        "cold_after_h": Number(HOURS, 48),
        "min_up_h": Number(HOURS, 1),
        "min_down_h": Number(HOURS, 1),
        "ramp_up_mw_h": Number(NON_NEGATIVE, inf),
        "ramp_down_mw_h": Number(NON_NEGATIVE, inf),
        "start_limit_mw": Number(NON_NEGATIVE, inf),
        "stop_limit_mw": Number(NON_NEGATIVE, inf),
        "availability": Varying(SHARE, 1),
        "must_run": Varying(FLAG, 0),
        "initial_hours": Number(SIGNED_HOURS, 0),
        "initial_output_mw": Number(ANY, nan),
        "min_output_mw": Varying(NON_NEGATIVE, 0),
        "owner": Label(),
        "reserve_ramp_mw_min": Number(NON_NEGATIVE, nan),
        "start_time_min": Number(NON_NEGATIVE, inf),
        "stop_reserve_limit_mw": Number(NON_NEGATIVE, nan),
        "outage_rate": Number(SHARE_BELOW_ONE, 0),
        "outage_h": Number(POSITIVE, 24),
        **_RISK,
    },
    "segments": {
        "plant": Reference("plants"),
        "above_mw": Number(NON_NEGATIVE),
        "efficiency": Number(POSITIVE, nan),
        "variable_cost_eur_mwh": Number(ANY, nan),
    },
    "starts": {"plant": Reference("plants"), "after_h": Number(HOURS), "cost_eur": Varying(NON_NEGATIVE)},
    "renewables": {
        "renewable": Name(),
        "zone": Reference("zones"),
        "technology": Keyword(("wind", "solar", "other")),
        "capacity_mw": Number(NON_NEGATIVE),
        "profile": Varying(NON_NEGATIVE),
        "curtail_cost_eur_mwh": Number(ANY, 0),
        "min_profile": Varying(NON_NEGATIVE, 0),
    },
    "storages": {
        "storage": Name(),
        "zone": Reference("zones"),
        "turbine_mw": Number(NON_NEGATIVE),
        "pump_mw": Number(NON_NEGATIVE, 0),
        "energy_mwh": Number(NON_NEGATIVE),
        "pump_efficiency": Number(POSITIVE_SHARE, 0.75),
        "inflow_mw": Varying(NON_NEGATIVE, 0),
        "level_mwh": Varying(NON_NEGATIVE, nan),
        "downstream": Reference("storages", optional=True),
        "downstream_ratio": Number(RATIO, 1),
        "owner": Label(),
        "reserve_ramp_mw_min": Number(NON_NEGATIVE, inf),
        **_RISK,
    },
    "borders": {
        "from": Reference("zones"),
        "to": Reference("zones"),
        "ntc_mw": Varying(NON_NEGATIVE),
        "intraday": Number(FLAG, 1),
    },
    "products": {
        "product": Name(),
        "direction": Keyword(("up", "down")),
        "activation_min": Number(POSITIVE, inf),
        "standing": Number(FLAG, 0),
        "block_h": Number(SOME_HOURS, 1),
        "held_by": Keyword(("unit", "owner"), "unit"),
        "storage_hours": Number(NON_NEGATIVE, 1),
    },
    "reserves": {
        "product": Reference("products"),
        "zones": Group("zones"),
        "need_mw": Varying(NON_NEGATIVE),
        "shortfall_price_eur_mw": Number(PENALTY, 1000),
    },
    "scenarios": {"scenario": Name(), "probability": Number(NON_NEGATIVE)},
}

DOMAIN = "flow_based"  # a table whose columns depend on the case; see domain.py


def is_required(column: Column) -> bool:
    if isinstance(column, Number | Keyword):
        return column.default is None
    return not (isinstance(column, Label) or (isinstance(column, Reference) and column.optional))
