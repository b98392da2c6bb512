"""The unit that a column's name states, and the multiple in which to show it."""

import numpy as np
from numpy.typing import ArrayLike

SHARES = ("_share", "probability", "gap", "residual")  # the endings of columns without a unit
# An ending stands before those that it ends with.
ENDINGS = {
    "_eur_mwh": "EUR/MWh",
    "_eur_mw_h": "EUR/MW/h",
    "_eur": "EUR",
    "_mwh": "MWh",
    "_mw": "MW",
    "_h": "h",
    "_t": "t",
    **dict.fromkeys(SHARES, "1"),
}
THOUSANDS = {"EUR": ("kEUR", "MEUR"), "MWh": ("GWh", "TWh"), "MW": ("GW",), "t": ("kt", "Mt")}
LEAST_SHOWN = 5  # the largest value in the multiple that is chosen


def unit_of(column: str) -> str:
    """Empty for a label. A name from the case may follow a colon."""
    return next((unit for ending, unit in ENDINGS.items() if column.partition(":")[0].endswith(ending)), "")


def multiple(values: ArrayLike, unit: str) -> tuple[float, str]:
    """The size and the name of a unit in which these values read well."""
    largest, names = np.nanmax(np.abs(np.asarray(values, float)), initial=0), (unit, *THOUSANDS.get(unit, ()))
    power = sum(largest >= LEAST_SHOWN * 1000**n for n in range(1, len(names)))
    return 1000.0**power, names[power]
