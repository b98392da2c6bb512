"""TOML and JSON to plain values, within the limits. A slip of typing is told by its cause."""

import json
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from mcsim import limits
from mcsim.errors import Finding, InputError, refuse

# Each closing mark is optional, so that one pass is enough for any text.
TEXT_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*'?|#[^\n]*""",
    re.DOTALL,
)
BRACKET_OR_LONG_WORD = re.compile(r"[\[\]{}]|[^\[\]{},=\n]{50,}")
NUMBER = re.compile(r"(?<![\w-])[+-]?(?:0[xob])?(\d[\da-fA-F_]*|(?<=x)[\da-fA-F_]+)")
POSITION = re.compile(r"\(at line (\d+), column (\d+)\)$")

CURLY = "\u201c\u201d\u201e\u2018\u2019\u201a«»"
# In the text around a fault, \0 marks where the parser stopped. The first that matches is told.
SLIPS = {
    rf"\0[{CURLY}]|[{CURLY}][^\"']*\0$": 'these quotation marks are curly; type straight ones, as in "text"',
    r"\0[\u2212\u2013\u2014]": "this dash is no minus sign; write -",
    r"\0(?i:true|false|yes|no|on|off|wahr|falsch)(?![\w-])": "write true or false, in small letters and unquoted",
    r"\d\0,\d|\d,\0\d|\d,\d+ *\0|\0-?\d+,\d+$": "a number has a decimal point and no comma, as in 0.9 or 3000",
    r"\0[-./]\d+[-./]\d|\d\.\d+\0\.\d": "write a date as in 2016-01-11T00:00:00Z",
    r"\0-?\.\d|\d\0\.(?!\d)": "a decimal point needs a digit on both sides, as in 0.9",
    r"\d *\0%|\0[\d.]+ *%$": "write a share without %, as 0.9 for 90 %",
}
TOML_SLIPS = SLIPS | {
    r"\\.?\0|\\[uU]\0": "write paths with / instead of \\",
    r"^[^=]*\0:": "write = between a key and its value",
    r"\0(?:;|//)": "a comment begins with #",
    r"= *\0(?:None|null|$)": "there is no empty value; leave the key out for its default",
    r"= *-?[\d.]+ *\0[\w'€]": "write a number without a unit, a leading 0 or anything between its digits",
    r"[=\[,] *\0[\w./~]": 'text needs quotation marks, as in "text"',
}


def parse_toml(text: str, place: Path | str) -> dict[str, Any]:
    """What is no TOML raises tomllib's own error."""
    _check_before_parsing(text, place)
    table = tomllib.loads(text)
    check_values(table, place, limits.SETTINGS_VALUES)
    return table


def toml_fault(error: tomllib.TOMLDecodeError, text: str, path: Path) -> Finding:
    lines = text.replace("\r\n", "\n").split("\n")
    found = POSITION.search(str(error))
    number, column = map(int, found.groups()) if found else (len(lines), len(lines[-1]) + 1)
    if re.match("Cannot (overwrite|declare)", str(error)):
        return Finding("not valid TOML: this key or section stands twice; keep one", str(path), number)
    cause = slip_at(lines[number - 1], column - 1, TOML_SLIPS)
    message = f"{cause} (character {column})" if cause else str(error)
    return Finding(f"not valid TOML: {message}", str(path), number if cause else None)


def parse_json(text: str, path: Path) -> Any:
    def whole(digits: str) -> int:
        limits.DIGITS.require(len(digits.lstrip("-")), path)
        return int(digits)

    try:
        value = json.loads(text, object_pairs_hook=_without_repeats, parse_int=whole)
    except json.JSONDecodeError as error:
        start = error.pos - error.colno + 1
        cause = slip_at(text[start : error.pos + 80].partition("\n")[0], error.colno - 1) or error.msg
        fault = Finding(f"not valid JSON: {cause} (character {error.colno})", str(path), error.lineno)
        raise InputError([fault]) from None
    except RecursionError:
        raise limits.NESTING.error(path) from None
    except ValueError as error:
        refuse(f"not usable JSON: {error}", path)
    check_values(value, path)
    return value


def slip_at(line: str, at: int, slips: dict[str, str] = SLIPS) -> str | None:
    """The likely reason why a line makes no sense at that position."""
    for character in line[at : at + 1]:
        if not character.isascii() and unicodedata.category(character) in ("Zs", "Cf"):
            name = unicodedata.name(character).lower()
            return f"there is an invisible {name} (U+{ord(character):04X}); delete it, or type a plain space"
    marked = f"{line[max(at - 80, 0) : at]}\0{line[at : at + 80]}"
    return next((cause for pattern, cause in slips.items() if re.search(pattern, marked)), None)


def check_values(tree: Any, place: Path | str, most: limits.Limit | None = None) -> None:
    """Level by level, so that no depth overflows the stack."""
    level, depth, count, too_long = [tree], 0, 0, 10**limits.DIGITS.most
    while level:
        limits.NESTING.require(depth, place)
        if most:
            most.require(count := count + len(level), place)
        below: list[Any] = []
        for value in level:
            if isinstance(value, dict):
                below += value.values()
                if fault := next(filter(None, (limits.name_fault(str(key)) for key in value)), None):
                    refuse(fault, place)
            elif isinstance(value, list):
                below += value
            elif isinstance(value, str) and (fault := limits.control_fault(value)):
                refuse(fault, place)
            elif isinstance(value, int) and abs(value) >= too_long:
                raise limits.DIGITS.error(place)
        level, depth = below, depth + 1


def _check_before_parsing(text: str, place: Path | str) -> None:
    """tomllib recurses into brackets, and its time grows with the square of a key's parts."""
    code, depth = TEXT_OR_COMMENT.sub(lambda found: "_" + "\n" * found[0].count("\n"), text), 0
    for found in BRACKET_OR_LONG_WORD.finditer(code):
        word = found[0]
        depth = max(depth + (word in "[{") - (word in "]}"), 0)
        digits = max(map(len, NUMBER.findall(word)), default=0) if len(word) > 1 else 0
        for limit, count in ((limits.NESTING, depth + word.count(".")), (limits.DIGITS, digits)):
            if count > limit.most:
                raise limit.error(place, code.count("\n", 0, found.start()) + 1 if "\n" in code else None)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key} stands twice in one place")
        table[key] = value
    return table
