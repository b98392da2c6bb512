"""Bytes to text."""

import codecs
import re
import unicodedata

from mcsim.findings import quoted
from mcsim.tabular.errors import UnreadableError
from mcsim.tabular.settings import TableFile

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8",
}
WINDOWS_PAGES = ("cp1252", "cp1250", "cp1257", "cp1254", "cp1251", "cp1253")  # those of Europe
RIVAL_PAGE = "mac_roman"  # read only when it is set, but a file that may be in it is ambiguous
FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,30}")
WITHIN_WORDS = "\u2019\u2013\u2014\xa0"
BESIDE_WORDS = WITHIN_WORDS + "\u2018\u201a“”„«»…€£°²³µ§®"
INVISIBLE = "\ufeff\u200b\x1a"  # stray byte-order marks, zero-width spaces and the end-of-file mark of DOS


def decode(raw: bytes, file: TableFile) -> str:
    stated = next((name for marks, name in MARKS.items() if raw.startswith(marks)), None) or _unmarked_utf16(raw)
    if not stated and b"\0" in raw:
        raise UnreadableError("binary data, not a table", raw.count(b"\n", 0, raw.index(b"\0")) + 1)
    try:
        text = _decoded(raw, stated or "utf-8")
    except UnreadableError:
        if stated:
            raise
        text = _decoded(raw, file.settings.encoding or _code_page(raw, file))
    if "\0" in text:
        raise UnreadableError("binary data, not a table", text.count("\n", 0, text.index("\0")) + 1)
    return visible(text)


def visible(text: str) -> str:
    for character in INVISIBLE:
        text = text.replace(character, "")
    return unicodedata.normalize("NFC", text.replace("\xa0", " "))  # a name must not differ by a no-break space


def _decoded(raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise UnreadableError(f"not {encoding.upper()} text; save the file as CSV UTF-8", line) from None


def _unmarked_utf16(raw: bytes) -> str | None:
    """Digits and separators have a zero in every other byte."""
    start = raw[:1000]
    sides = {"utf-16-be": start[::2], "utf-16-le": start[1::2]}
    zeroed = [name for name, side in sides.items() if 2 * side.count(0) > len(side)]
    return zeroed[0] if len(zeroed) == 1 else None


def _code_page(raw: bytes, file: TableFile) -> str:
    """One of Windows, if all code pages that make words of the bytes make the same ones."""
    rows = (row for row in raw.splitlines() if not row.isascii())
    words = list(dict.fromkeys(word for row in rows for word in FOREIGN_WORD.findall(row)))
    readings = {page: [word.decode(page, "replace") for word in words] for page in (*WINDOWS_PAGES, RIVAL_PAGE)}
    pages = [page for page, reading in readings.items() if all(map(_is_word, reading))]
    if pages and pages[0] != RIVAL_PAGE and all(readings[page] == readings[pages[0]] for page in pages):
        return pages[0]
    pages = pages if len(pages) > 1 else list(readings)
    at = next((at for at in range(len(words)) if len({readings[page][at] for page in pages}) > 1), 0)
    choices: dict[str, str] = {}
    for page in pages:
        choices.setdefault(readings[page][at], page)
    shown = ", ".join(f"{quoted(word)} in {page}" for word, page in choices.items())
    advice = file.advice("encoding", *list(choices.values())[:2])
    line = raw.count(b"\n", 0, raw.index(words[at])) + 1
    raise UnreadableError(f"not UTF-8, and the code page is unclear: {shown}; save it as CSV UTF-8, or {advice}", line)


def _is_word(text: str) -> bool:
    """Whether people write so: in one script, with no capital or symbol amid small letters, and no letter alone."""
    for before, character, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if character.isascii():
            continue
        neighbours = [other for other in (before, after) if other.isalpha() and other not in BESIDE_WORDS]
        if character.isalpha() and character not in BESIDE_WORDS:
            stray_capital = character.isupper() and (before.islower() or (before.isalpha() and after.islower()))
            if stray_capital or {_script(other) for other in neighbours} != {_script(character)}:
                return False
        elif character == "\ufffd" or (
            neighbours and character not in (BESIDE_WORDS, WITHIN_WORDS)[len(neighbours) - 1]
        ):
            return False
    return True


def _script(letter: str) -> str:
    name = unicodedata.name(letter, "")
    return "" if "LIGATURE F" in name else name.partition(" ")[0]
