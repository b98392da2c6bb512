"""Numbers as people write them, to numbers with a decimal point and nothing between the digits."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mcsim.findings import Findings, quoted
from mcsim.tabular.sheet import Sheet
from mcsim.tabular.workbook import TypedNumber

OTHER = {".": ",", ",": "."}
NAMES = {".": "point", ",": "comma"}
MINUS = "\u2212\u2013"
SPACERS = " \u2009\u202f'\u2019"  # between thousands, whatever the decimal mark
SIGN, LEAD, EXPONENT = f"[-+{MINUS}]?", r"[1-9]\d{0,2}", r"(?:[eE][+-]?\d+)?"
SPACED = rf"{LEAD}(?:[{SPACERS}]\d{{3}})+"


class _Shapes(NamedTuple):
    """Of numbers with one decimal mark. All but the first search a column's cells, joined by zeros."""

    number: re.Pattern[str]
    decimal: re.Pattern[str]  # shows that the mark is decimal, as 0.5 does
    grouped: re.Pattern[str]  # shows that the other mark parts thousands, as 1,234.5 does
    doubtful: re.Pattern[str]  # 1.234


def _shapes(decimal: str) -> _Shapes:
    mark, thousands = re.escape(decimal), re.escape(OTHER[decimal])
    group, doubtful = rf"(?:{thousands}\d{{3}})", rf"{LEAD}{mark}\d{{3}}\s*(?=\0)"
    searched = (
        rf"(?!{doubtful})(?:{SPACED}|\d*){mark}\d+{EXPONENT}",
        rf"{LEAD}(?:{group}+{mark}\d+|{group}{{2,}})",
        doubtful,
    )
    number = rf"{SIGN}(?:(?:{LEAD}{group}+|{SPACED}|\d+)(?:{mark}\d+)?|{mark}\d+){EXPONENT}"
    return _Shapes(re.compile(number), *(re.compile(rf"\0\s*+({SIGN}{shape})\s*(?=\0)") for shape in searched))


SHAPES = {mark: _shapes(mark) for mark in OTHER}


class _Cell(NamedTuple):
    row: int
    column: str
    text: str


class _DoubtError(Exception):
    def __init__(self, cell: _Cell, message: str) -> None:
        self.cell, self.message = cell, message


def plain_numbers(sheet: Sheet, columns: Iterable[str], findings: Findings) -> dict[str, Sequence[str]] | None:
    """Cells that are no numbers stay as they are. None, with a fault, if the decimal mark is in doubt."""
    if sheet.is_plain and not _comma_is_set(sheet):
        return {column: sheet.columns[column] for column in columns}
    texts = {column: _joined(sheet, column) for column in columns}
    try:
        decimal = _decimal_mark(sheet, texts)
    except _DoubtError as doubt:
        row, column, text = doubt.cell
        findings.fault(f"{quoted(text)} {doubt.message}", sheet.file, sheet.lines[row], column)
        return None
    odd = f",{MINUS}{SPACERS}" + "." * (decimal == ",")
    return {
        column: _rewritten(sheet.columns[column], decimal) if any(c in text for c in odd) else sheet.columns[column]
        for column, text in texts.items()
    }


def _comma_is_set(sheet: Sheet) -> bool:
    """For this very file, and not as its folder's default."""
    return sheet.source.own.get("decimal") == ","


def _joined(sheet: Sheet, column: str) -> str:
    cells = sheet.columns[column]
    written = cells if sheet.separator else ["" if isinstance(cell, TypedNumber) else cell for cell in cells]
    return "\0" + "\0".join(written) + "\0"


def _decimal_mark(sheet: Sheet, texts: Mapping[str, str]) -> str:
    without_commas = sheet.separator == "," and not any("," in text for text in texts.values())
    if without_commas and (not _comma_is_set(sheet) or _first(SHAPES["."].decimal, texts)):
        return "."  # whatever is set for the files around it
    grouped = {mark: _first(shapes.grouped, texts) for mark, shapes in SHAPES.items()}
    shown = {mark: cell for mark in OTHER if (cell := grouped[mark] or _first(SHAPES[mark].decimal, texts))}
    if stated := sheet.source.settings.decimal:
        if cell := shown.get(OTHER[stated]):
            advice = sheet.source.advice("decimal", OTHER[stated])
            raise _DoubtError(cell, f"does not fit the file's decimal {NAMES[stated]}; mend it, or {advice}")
        return stated
    if len(shown) > 1:
        (mark, earlier), (_, later) = sorted(shown.items(), key=lambda item: item[1])
        other = f"{quoted(earlier.text)} in row {sheet.lines[earlier.row]}"
        raise _DoubtError(later, f"does not fit the decimal {NAMES[mark]} of {other}; write all alike")
    for mark in ",.":
        # That 0.5 stands elsewhere does not show that 1,234 is a thousand: two people may have typed them.
        if mark not in shown and not grouped[OTHER[mark]] and (cell := _first(SHAPES[mark].doubtful, texts)):
            advice = sheet.source.advice("decimal", *OTHER)
            raise _DoubtError(cell, f"has a {NAMES[mark]} that may mark thousands or decimals; {advice}")
    return next(iter(shown), ".")


def _first(pattern: re.Pattern[str], texts: Mapping[str, str]) -> _Cell | None:
    for column, text in texts.items():
        if match := pattern.search(text):
            return _Cell(text.count("\0", 0, match.start()), column, match[1].strip())
    return None


def _rewritten(cells: Sequence[str], decimal: str) -> list[str]:
    changes = str.maketrans(decimal + MINUS, "." + "-" * len(MINUS), OTHER[decimal] + SPACERS)
    is_number = SHAPES[decimal].number.fullmatch
    plain = {cell: text.translate(changes) for cell in set(cells) if is_number(text := cell.strip())}
    return [cell if isinstance(cell, TypedNumber) else plain.get(cell, cell) for cell in cells]
