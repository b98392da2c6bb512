"""Rows that people put among the data: units, totals, notes, and the header once more.

They are looked for only where a row has faults, so a plant may well be called Total.
"""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import islice

from mcsim.findings import quoted

TOTALS = ("total", "sum", "summe", "gesamt", "insgesamt", "totals", "grand total", "gesamtergebnis")
SUMMARIES = (*TOTALS, "subtotal", "zwischensumme", "ergebnis", "somme", "totaal", "totale", "suma")
STATISTICS = ("mean", "average", "avg", "min", "max", "minimum", "maximum", "median", "mittelwert", "moyenne")
MEASURE = r"(?:[kmgt]?w[ ]?h?(?:[ _]?(?:el?|th))?|[km]?(?:eur|euro|€)|t(?:[ _]?co2)?|gj|h|hours?|min|%|p\.?u\.?|share)"
UNIT = re.compile(rf"(?:in )?[\[(]?{MEASURE}(?: ?(?:/|per) ?\w+)*[\])]?", re.IGNORECASE)
NOTE = re.compile(r"[#*]|\w+: |\S+ \S+ \S+ ")
DASHES = ("-", "--", "---", "\u2013", "\u2014")
IS_SUM = "this row is the sum of the others; remove it"
UNITS_WITHIN = 3  # rows below the header
SUMS_TRIED = 10  # columns


def what_else(row: Sequence[str], position: int, header: Sequence[str], columns: Iterable[Sequence[str]]) -> str | None:
    """What a row is in place of data, and what to do. `columns` hold this row too, unless it is short or long."""
    cells = [cell.strip() for cell in row]
    filled, label = [cell for cell in cells if cell], cells[0].casefold().rstrip(": ")
    if filled == [name.strip() for name in header if name.strip()]:
        return "this row repeats the header; remove it"
    units = [cell for cell in cells[1:] if UNIT.fullmatch(cell)]
    if units and position < UNITS_WITHIN and all(math.isnan(_number(cell)) for cell in cells):
        return f"this row holds units such as {quoted(units[0])}, not data; remove it"
    if filled and all(cell.strip("[]()") in DASHES for cell in filled):
        return "this row holds only dashes, not data; remove it"
    is_labelled = label in STATISTICS or not set(label.split()).isdisjoint(SUMMARIES)
    if (is_labelled or not label) and _is_sum(cells, columns):
        return IS_SUM
    if is_labelled and not any(map(_is_word, cells[1:])):
        return "this row holds totals, not data; remove it"
    if len(filled) == 1 and len(header) > 1 and NOTE.match(filled[0]) and not filled[0][0].isdigit():
        return "this row is a note, not data; remove it, or move it above the header"
    return None


def _is_sum(cells: Sequence[str], columns: Iterable[Sequence[str]]) -> bool:
    filled = ((own, column) for own, column in zip(map(_number, cells), columns, strict=False) if abs(own) > 0)
    return any(
        len(column) > 2 and math.isclose(sum(filter(math.isfinite, map(_number, column))), 2 * own, rel_tol=1e-6)
        for own, column in islice(filled, SUMS_TRIED)
    )


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha()


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
