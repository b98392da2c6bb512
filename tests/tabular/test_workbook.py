import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from mcsim import limits
from mcsim.case.pool import read_series
from mcsim.case.ranges import ANY
from mcsim.errors import InputError
from mcsim.findings import Findings
from mcsim.tabular.settings import loose_file
from tests.tabular.files import cells, save_workbook, sheet, timeline

ROWS = [["Sizes"], [], ["name", "size", "note"], ["NA", 1.234], [7, True, "x"]]
READ = {"name": ["NA", "7"], "size": ["1.234", "true"]}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def edit(path, *changes):
    """Replace bytes in the workbook's parts, to get what other programs write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        assert any(old in part for part in parts.values())
        parts = {name: part.replace(old, new) for name, part in parts.items()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)


def test_the_only_sheet_with_a_header_is_read_whatever_size_it_claims(path):
    edit(save_workbook(path, Empty=[], About=[["Read me"]], Data=ROWS), (b'ref="A1:C5"', b'ref="A1:A4"'))
    assert (cells(path), sheet(path).lines) == (READ, [4, 5])


def test_one_of_several_sheets_must_be_chosen(path):
    save_workbook(path, **{"About": [["name"], ["other"]], "2016": ROWS})
    with pytest.raises(InputError, match="2 sheets may hold the table; add --read sheet=About or --read sheet=2016"):
        sheet(path)
    with pytest.raises(InputError, match="no sheet '2061'; did you mean 2016"):
        sheet(path, "sheet=2061")
    assert cells(path, "sheet=2016") == READ


def test_real_dates_and_numbers_are_beyond_doubt(path):
    rows = [[datetime(2016, 2, 1), 1.234], [datetime(2016, 2, 1, 0, 59, 59, 995000), "0,5"]]
    found = timeline(save_workbook(path, [["time", "a"], *rows]), "decimal=,")
    assert found == {"2016-02-01T00:00Z": "1.234", "2016-02-01T01:00Z": "0.5"}
    save_workbook(path, [["Date", "Time", "a"], [date(2016, 2, 1), time(13, 15), "#N/A"]])
    assert timeline(path) == {"2016-02-01T13:15Z": "#N/A"}


@pytest.mark.parametrize(
    ("stored", "calculated", "value"),
    [("<v>4</v>", True, "4"), ("<v></v>", True, None), ("<v>0</v>", False, None)],
)
def test_a_formula_counts_only_with_its_stored_result(path, stored, calculated, value):
    save_workbook(path, [["name", "size"], ["a", "=2*2"]])
    with zipfile.ZipFile(path) as archive:
        empty = archive.read("xl/worksheets/sheet1.xml").partition(b"</f>")[2].partition(b"</c>")[0]
    edit(path, (b"</f>" + empty, b"</f>" + stored.encode()), *[(b'fullCalcOnLoad="1"', b"")] * calculated)
    if value:
        assert cells(path)["size"] == [value]
    else:
        with pytest.raises(InputError, match="row 2: the formula in B2 has no stored result"):
            sheet(path)


def test_merged_cells_may_stand_only_in_titles(path):
    book = openpyxl.load_workbook(save_workbook(path, ROWS))
    book.active.merge_cells("A1:C1")
    book.save(path)
    assert cells(path) == READ
    book.active.merge_cells("B4:B5")
    book.save(path)
    with pytest.raises(InputError, match="the cells B4:B5 are merged"):
        sheet(path)


def test_a_workbook_that_unpacks_past_the_limit_is_refused(path, monkeypatch):
    monkeypatch.setattr(limits.TABLE_BYTES, "most", 100_000)
    edit(save_workbook(path, ROWS), (b"<sheetData>", b"<sheetData>" + b" " * 100_000))
    with pytest.raises(InputError, match=r"unpacked, .* limit of 100,000 bytes"):
        sheet(path)


def test_too_many_cells_are_refused_before_any_is_read(path, monkeypatch):
    monkeypatch.setattr(limits.WORKBOOK_CELLS, "most", 1000)
    edit(save_workbook(path, ROWS), (b"<sheetData>", b"<sheetData></no-xml>" + b"<c><v>1</v></c>" * 1000))
    with pytest.raises(InputError, match="limit of 1,000 cells in a workbook"):
        sheet(path)


def test_a_far_value_is_named_and_a_far_format_is_nothing(path):
    rows = [["name", "size"], *[["a", 1]] * 1300]
    book = openpyxl.load_workbook(formatted(path, rows, XFD2="0.0"))
    assert cells(path) == {"name": ["a"] * 1300, "size": ["1"] * 1300}
    book.active["XFD2"] = "x"
    book.save(path)
    with pytest.raises(InputError, match=r"the cell XFD2, rows are 16,384 cells wide, .* limit of 20,000,000 cells"):
        sheet(path)


def formatted(path, rows, **formats):
    book = openpyxl.load_workbook(save_workbook(path, rows))
    for cell, number_format in formats.items():
        book.active[cell].number_format = number_format
    book.save(path)
    return path


def test_a_name_keeps_the_zeros_that_its_format_shows(path):
    assert cells(formatted(path, [["name"], [7], [8]], A2="000")) == {"name": ["007", "8"]}


def test_a_percentage_is_the_share_that_it_shows(path):
    rows = [["time", "a [%]", "b [%]", "c [%]", "d"], [datetime(2016, 1, 1), 0.85, 85, 85, 0.85]]
    findings = Findings()
    pool = read_series([loose_file(formatted(path, rows, B2="0%", C2='0" %"', E2="0.0%"))], findings)
    assert [s.values(s.span(), ANY, findings)[0] for s in pool.by_name.values()] == pytest.approx([0.85] * 4)


def test_a_hidden_sheet_is_not_taken_for_a_misspelt_visible_one(path):
    book = openpyxl.load_workbook(save_workbook(path, New=[["nmae"], ["a"]], Old=ROWS))
    book["Old"].sheet_state = "hidden"
    book.save(path)
    with pytest.raises(InputError, match="add --read sheet=New or --read sheet=Old"):
        sheet(path)


def test_a_time_that_drifts_up_to_midnight_does_not_begin_its_day(path):
    save_workbook(path, [["date", "time", "a"], [date(2016, 2, 1), time(23, 59, 59, 900000), 1]])
    with pytest.raises(InputError, match="is the end of a step"):
        timeline(path)


def test_dates_that_a_spreadsheet_converted_by_half_are_refused(path):
    """The 12th of January, as an American spreadsheet takes it, and the 13th, which it cannot."""
    save_workbook(path, [["time", "a"], [datetime(2016, 12, 1, 23), 1], ["13/01/2016 00:00", 2]])
    with pytest.raises(InputError, match=r"row 2, .*day and month swapped"):
        timeline(path, "date_order=day-first")
