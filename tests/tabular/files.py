"""Files for the table reader's tests, and its results in plain terms."""

import openpyxl

from mcsim.findings import Findings
from mcsim.tabular.clocks import minute_text
from mcsim.tabular.header import known_names
from mcsim.tabular.settings import loose_file
from mcsim.tabular.sheet import read_sheet
from mcsim.tabular.timeline import read_timeline


def saved(folder, content, name="file.csv"):
    """`content` is bytes, text, or a list of lines."""
    content = "\n".join(content) if isinstance(content, list) else content
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def save_workbook(path, rows=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, own in (sheets or {"Sheet": rows}).items():
        sheet = book.create_sheet(title)
        for row in own:
            sheet.append(row)
    book.save(path)
    return path


def sheet(path, *options):
    findings = Findings()
    found = read_sheet(loose_file(path, options), known_names(["name", "size"]), findings)
    findings.raise_faults()
    return found


def cells(path, *options):
    found = sheet(path, *options)
    return {column: found.cells(column) for column in found.columns}


def timeline(path, *options):
    """The cells of the first column by UTC time, in order."""
    findings = Findings()
    found = read_timeline(loose_file(path, options), findings)
    findings.raise_faults()
    return dict(zip(map(minute_text, found.minutes), next(iter(found.cells.values())), strict=True))
