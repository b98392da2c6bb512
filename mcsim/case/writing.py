"""Writes a case folder from data frames."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import pandas as pd

from mcsim.case.columns import DOMAIN, TABLES
from mcsim.case.drafting import drafting_case
from mcsim.case.folder import CaseFolder
from mcsim.case.model import Case
from mcsim.case.reader import check_case
from mcsim.errors import Finding, InputError
from mcsim.hours import STAMP_FORMAT
from mcsim.tabular.settings import write_settings


@dataclass(frozen=True)
class Contents:
    """What a case folder is to hold. NaN is an empty cell, and an empty frame makes no file."""

    tables: Mapping[str, pd.DataFrame]  # by name, such as "plants"; the index is not written
    series: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # by file stem; a time index without zone is UTC
    texts: Mapping[str, str] = field(default_factory=dict)  # by file name, such as "run.toml"
    outturns: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # by scenario, like the series


def write_case(folder: Path, contents: Contents) -> None:
    """The folder must be new or empty, and stays so if writing fails."""
    with drafting_case(folder) as draft:
        fill_folder(draft, contents)


def write_checked_case(folder: Path, contents: Contents, source: str) -> Case:
    """Write only a case that reads back without a fault, and return it as read. `source` is blamed for any fault."""
    with drafting_case(folder) as draft:
        fill_folder(draft, contents)
        try:
            return check_case(draft)
        except InputError as error:
            raise InputError([Finding("this makes no valid case:", source), *error.findings]) from None


def copy_domain_and_readme(source: CaseFolder, folder: Path) -> None:
    """A domain is copied as it is, with its settings. The README may hold the data's credit."""
    if domain := source.table(DOMAIN):
        shutil.copyfile(domain.path, folder / domain.path.name)
        write_settings(domain, folder)
    if (readme := source.entries.get("readme.md")) and readme.is_file():
        shutil.copyfile(readme, folder / readme.name)


def unused_name(name: str, taken: set[str]) -> str:
    """A name that is not among `taken` in any letter case, and then is."""
    candidates = (name if number == 1 else f"{name}_{number}" for number in count(1))
    name = next(candidate for candidate in candidates if candidate.casefold() not in taken)
    taken.add(name.casefold())
    return name


def fill_folder(folder: Path, contents: Contents) -> None:
    for name, table in contents.tables.items():
        known = [column for column in TABLES.get(name, ()) if column in table]
        _write_csv(folder / f"{name}.csv", table[[*known, *table.columns.drop(known)]], index=False)
    for subfolder, files in (("series", contents.series), ("scenarios", contents.outturns)):
        for name, series in files.items():
            if Path(name).name != name:
                raise InputError([Finding(f"{name!r} cannot be the name of a file", subfolder)])
            time = pd.to_datetime(series.index, utc=True).strftime(STAMP_FORMAT).rename("time")
            _write_csv(folder / subfolder / f"{name}.csv", series.set_axis(time), index=True)
    for name, text in contents.texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def _write_csv(path: Path, frame: pd.DataFrame, index: bool) -> None:
    if not frame.empty:
        path.parent.mkdir(exist_ok=True)
        frame.to_csv(path, index=index, float_format=_shortest, lineterminator="\n")


def _shortest(number: float) -> str:
    """The fewest digits that read back as the same double."""
    return repr(float(number)).removesuffix(".0")
