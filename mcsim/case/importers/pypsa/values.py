"""Clears a network's inputs of rounding errors, and refuses values that no case can hold."""

import re

import numpy as np

from mcsim.arrays import Floats
from mcsim.case.importers.pypsa.component import ROUNDING, Component, Network
from mcsim.case.ranges import LARGEST
from mcsim.errors import Finding, InputError

SINGLE_ROUNDING = 1e-6  # of float32, and of what a solver returns
SHARES = re.compile(r".*_pu|efficiency.*|ramp_limit.*")
SMALL_BY_NATURE = {"sign", "marginal_cost_quadratic", "r", "x", "g", "b", "y"}
RAMPS = ("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down")
COMMITMENT_COSTS = ("start_up_cost", "shut_down_cost", "stand_by_cost")
TIMES = ("min_up_time", "min_down_time", "up_time_before", "down_time_before")

FINITE, NON_NEGATIVE = (-LARGEST, LARGEST), (0.0, np.inf)
OF_UNITS = dict.fromkeys(("p_set", "efficiency"), FINITE) | dict.fromkeys(RAMPS, NON_NEGATIVE)
RANGES = {
    "Carrier": {"co2_emissions": FINITE},
    "Load": {"p_set": FINITE},
    "Generator": OF_UNITS,
    "Link": OF_UNITS | {"p_nom": NON_NEGATIVE},
    "StorageUnit": {"p_nom": NON_NEGATIVE, "max_hours": NON_NEGATIVE, "inflow": FINITE},
    "Store": {"e_nom": NON_NEGATIVE},
    "Line": {"s_nom": NON_NEGATIVE, "s_max_pu": NON_NEGATIVE},
    "Transformer": {"s_nom": NON_NEGATIVE, "s_max_pu": NON_NEGATIVE},
}
# Half, since a start also pays for a stop.
OF_COMMITTED = dict.fromkeys((*COMMITMENT_COSTS, *TIMES), (-LARGEST / 2, LARGEST / 2)) | {"p_nom": (0.0, LARGEST)}


def without_rounding(attribute: str, values: Floats) -> Floats:
    """Below 0 and above a share of 1, an error would change a value's meaning, so more is forgiven there."""
    if attribute in SMALL_BY_NATURE:
        return values
    values = np.where((values >= -SINGLE_ROUNDING) & (values < ROUNDING), 0.0, values)
    if SHARES.fullmatch(attribute):
        for one in (1.0, -1.0):
            values = np.where((one * values > 1 - ROUNDING) & (one * values <= 1 + SINGLE_ROUNDING), one, values)
    return values


def require_possible_values(network: Network) -> None:
    """Here the network's own names can be given, which a fault in the written case would lack."""
    faults = []
    for unit in network.all(*RANGES):
        ranges = RANGES[unit.kind] | (OF_COMMITTED if unit.static.get("committable") else {})
        faults += [fault for attribute, bounds in ranges.items() if (fault := _fault(unit, attribute, *bounds))]
    faults += [
        Finding(f"Store {store.name!r}: e_min_pu is above e_max_pu")
        for store in network.all("Store")
        if store.peek("e_min_pu").mean() > store.peek("e_max_pu").mean()
    ]
    if faults:
        raise InputError(faults)


def _fault(unit: Component, attribute: str, low: float, high: float) -> Finding | None:
    values = unit.peek(attribute)
    if not (outside := values[(values < low) | (values > high)]).size:
        return None
    allowed = f"at least {low:g}" if np.isinf(high) else f"between {low:g} and {high:g}"
    return Finding(f"{unit.kind} {unit.name!r}: {attribute} is {outside[0]:g}, but must be {allowed}")
