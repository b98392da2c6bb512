"""The unit in a series' header, as in `Total[MWh]`, and the unit that a column asks for."""

import re
from functools import cache
from typing import NamedTuple

POWER, ENERGY, PRICE, SHARE = "MW", "MWh", "EUR/MWh", "a share"
PREFIXES = {"k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
UNIT = re.compile(r" ?[\[(] ?(?:([kmgt])w(h?)|([a-z]{3}|euro|[€£$]) ?/ ?mwh|(%)) ?[\])]", re.IGNORECASE)
SMARD_TAIL = re.compile(r" (?:original|calculated|berechnete) ?(?:resolutions|auflösungen)$", re.IGNORECASE)
ENERGY_IN_NAME = re.compile(r"(?<!eur.)(?<!euro.)(?<!per.)(?<![a-z/])[kmg]wh(?![a-z])", re.IGNORECASE)


class Heading(NamedTuple):
    name: str  # the header without its unit
    unit: str = ""  # empty if there is none that is known
    factor: float = 1.0  # from the file's numbers to that unit


@cache
def heading(header: str) -> Heading:
    if not (match := UNIT.search(header)):
        return Heading(header)
    name = " ".join(SMARD_TAIL.sub("", f"{header[: match.start()]} {header[match.end() :].strip()}").split())
    prefix, per_hour, currency, _ = (part and part.casefold() for part in match.groups())
    if prefix:
        return Heading(name or "power", ENERGY if per_hour else POWER, PREFIXES[prefix])
    if currency:
        return Heading(name or "price", PRICE if currency in ("eur", "euro", "€") else f"{currency.upper()}/MWh")
    return Heading(name or "share", SHARE, 0.01)


def unit_of_column(column: str) -> str:
    """Of a table's column that may name a series."""
    endings = {"_eur_mwh": PRICE, "_eur_t": "EUR/t", "_eur": "EUR", "_mwh": ENERGY, "_mw": POWER}
    return next((unit for ending, unit in endings.items() if column.endswith(ending)), SHARE)
