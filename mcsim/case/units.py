"""The unit in a series' header, as in `Total[MWh]`, and the unit that a column asks for."""

import re
from functools import cache
from typing import NamedTuple

POWER, ENERGY, PRICE, CO2_PRICE, SHARE = "MW", "MWh", "EUR/MWh", "EUR/t", "a share"
PREFIXES = {"k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
BRACKETS = re.compile(r" ?[\[(] ?(?:in )?([^()\[\]]{1,24}?) ?[\])]", re.IGNORECASE)
# These four match a unit in lower case and without spaces.
WATTS = re.compile(r"([kmgt])w(h?)(?:_?(?:el?|th|p))?(/h)?")
EUROS_PER_ENERGY = re.compile(r"(?:euro?|€|(ct|cent))/([kmg])wh[a-z_,]*")
EUROS_PER_TONNE = re.compile(r"(?:euro?|€)/t(?:on|onne)?(?:_?co[2₂](?:eq?)?)?")
UNCONVERTED = re.compile(
    r"(?:[km]?(?:euro?|€)|usd|gbp|chf|pln|czk|huf|dkk|nok|sek|[£$])/.+|[kmgt]wh?/(?![kmgt]w).+"
    r"|.+/(?:[kmg]wh|gj|mmbtu|therm|bbl)|[km](?:eur|€)|usd|gbp|chf|pln|[£$]|wh|[mgtp]j|m[3³]/s"
)
SMARD_TAIL = re.compile(r" (?:original|calculated|berechnete) ?(?:resolutions|auflösungen)$", re.IGNORECASE)
SCALE_AT_END = re.compile(r"(?<=[ _/])(?:kW|kw|GW|gw|TW)h?$")  # KW is German for a plant
SCALE_IN_TITLE = re.compile(r"(?:^|(?<=\bin )|(?<=[\[(])|(?<=: ))(?:[kGT]Wh?|(?:ct|EUR|€)/kWh)\b")
ENERGY_IN_NAME = re.compile(r"(?<!eur.)(?<!euro.)(?<!per.)(?<![a-z/])[kmg]wh(?![a-z])", re.IGNORECASE)


class Heading(NamedTuple):
    name: str  # the header without its unit
    unit: str = ""  # empty if there is none that is known
    factor: float = 1.0  # from the file's numbers to that unit


@cache
def heading(header: str) -> Heading:
    for match in BRACKETS.finditer(header):
        if bare := _of_unit(match[1]):
            name = " ".join(SMARD_TAIL.sub("", f"{header[: match.start()]} {header[match.end() :].strip()}").split())
            return bare._replace(name=name or bare.name)
    return Heading(header)


def _of_unit(written: str) -> Heading | None:
    """Of a header that is only this unit. One that is not converted stays as it is written, and so fits no column."""
    unit = written.casefold().replace(" per ", "/").replace(" ", "")
    if (match := WATTS.fullmatch(unit)) and (match[2] or not match[3]):
        return Heading("power", ENERGY if match[2] and not match[3] else POWER, PREFIXES[match[1]])
    if match := EUROS_PER_ENERGY.fullmatch(unit):
        return Heading("price", PRICE, (0.01 if match[1] else 1) / PREFIXES[match[2]])
    if EUROS_PER_TONNE.fullmatch(unit):
        return Heading("price", CO2_PRICE)
    if unit == "%":
        return Heading("share", SHARE, 0.01)
    return Heading("price" if "/" in unit else "value", written) if UNCONVERTED.fullmatch(unit) else None


def unit_of_column(column: str) -> str:
    """Of a table's column that may name a series."""
    endings = {"_eur_mwh": PRICE, "_eur_t": CO2_PRICE, "_eur": "EUR", "_mwh": ENERGY, "_mw": POWER}
    return next((unit for ending, unit in endings.items() if column.endswith(ending)), SHARE)
