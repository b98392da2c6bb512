import pytest

from mcsim import limits
from mcsim.errors import InputError
from mcsim.findings import Findings
from mcsim.tabular.numbers import plain_numbers
from tests.tabular.files import cells, saved, sheet

TABLE = "name,size\nNO,1\nNA,2\n"


@pytest.mark.parametrize(
    "title",
    ["Sizes", "name", "# Source: us, 2016, 1", '"All" sizes; by\tname', "Exported:,2016-01-11", "Sizes,\n,\n"],
)
def test_titles_are_passed_over_and_lines_still_count(tmp_path, title):
    path = saved(tmp_path, f"{title}\n{TABLE}")
    assert cells(path) == {"name": ["NO", "NA"], "size": ["1", "2"]}
    assert sheet(path).lines[0] == title.count("\n") + 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"name\n\0\1", "row 2: binary data"),
        (b"\xef\xbb\xbfname\nK\xf6ln", "row 2: not UTF-8"),
        (b"\xd0\xcf\x11\xe0", "old xls workbook"),
        (b"PK\x03\x04sheet", "no xlsx workbook"),
        ("\n", "empty"),
        ("AT,1\nname,size\nNO,2", "row 1: this looks like data, but the header is in row 2"),
        ("AT:1,1\nname,size\nNO,2", "row 1: this looks like data"),
        (TABLE.replace("NA", '"NA'), "row 3: .*quotation mark"),
        (TABLE.replace("1", "1,5"), "row 2: the header has 2 cells and this row 3"),
        (TABLE.replace(",2", ""), "row 3: the header has 2 cells and this row 1"),
        (TABLE.replace("size", ""), "row 1: column 2 has values but no name"),
        (TABLE + "x" * (limits.CELL_LENGTH.most + 1), "row 4: this is past the limit of 131,072"),
        ("name" + "," * limits.TABLE_COLUMNS.most, "row 1: .*limit of 20,000 columns"),
        ("name" + "\n" * (limits.TABLE_ROWS.most + 1), "limit of 5,000,000 rows"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_an_unclear_file_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        sheet(saved(tmp_path, content))


def test_too_many_bytes_or_cells_are_refused(tmp_path, monkeypatch):
    with (tmp_path / "sparse.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES.most + 1)
    with pytest.raises(InputError, match="limit of 500,000,000 bytes"):
        sheet(tmp_path / "sparse.csv")
    monkeypatch.setattr(limits.TABLE_CELLS, "most", 2)
    with pytest.raises(InputError, match="limit of 2 cells"):
        sheet(saved(tmp_path, TABLE))


@pytest.mark.parametrize("name", ["Jänschwalde", "Großkrotzenburg Süd", "Réunion", "€/MWh"])
def test_a_code_page_needs_no_setting_where_all_that_make_words_agree(tmp_path, name):
    assert cells(saved(tmp_path, f"name\n{name}".encode("cp1252"))) == {"name": [name]}


@pytest.mark.parametrize(
    ("name", "page"),
    [("Łagisza", "cp1250"), ("Avedøre", "cp1252"), ("Козлодуй", "cp1251"), ("Köln", "mac_roman"), ("Köln", "cp850")],
)
def test_any_other_code_page_must_be_set(tmp_path, name, page):
    path = saved(tmp_path, f"name\n{name}".encode(page))
    with pytest.raises(InputError, match=r"row 2: not UTF-8, .*--read encoding=cp125"):
        sheet(path)
    assert cells(path, f"encoding={page}") == {"name": [name]}


def test_a_no_break_space_is_a_space(tmp_path):
    assert cells(saved(tmp_path, "name\nSüd\xa0AG")) == {"name": ["Süd AG"]}


def test_a_set_code_page_does_not_garble_utf_8(tmp_path):
    assert cells(saved(tmp_path, "name\nŁagisza"), "encoding=cp1250") == {"name": ["Łagisza"]}


def numbers(folder, written, *options, separator=";"):
    path, findings = saved(folder, [f"name{separator}size", *(f'a{separator}"{n}"' for n in written)]), Findings()
    plain = plain_numbers(sheet(path, *options), ["size"], findings)
    findings.raise_faults()
    return [float(cell) for cell in plain["size"]]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    ("written", "options", "values"),
    [
        (["1,234", "0,5"], [], [1.234, 0.5]),
        (["1.234", "12.25"], [], [1.234, 12.25]),
        (["1,234", "1,234.5"], [], [1234, 1234.5]),
        (["1.234", "-1.234,5"], [], [1234, -1234.5]),
        (["1,234", "1,234,567"], [], [1234, 1234567]),
        (["0,123", "1234,567", "1,5E3"], [], [0.123, 1234.567, 1500]),
        (["1\xa0234,5", "\u22122 000"], [], [1234.5, -2000]),
        (["1'234.5"], [], [1234.5]),
        (["1,234"], ["decimal=,"], [1.234]),
        (["1,234"], ["decimal=."], [1234]),
    ],
)
def test_numbers_are_read_by_evidence_or_setting(tmp_path, separator, written, options, values):
    assert numbers(tmp_path, written, *options, separator=separator) == values


@pytest.mark.parametrize(
    ("written", "options", "message"),
    [
        (["7", "1,234"], [], r"""row 3, column size: '1,234' has a comma .*'decimal=,'.*\[files."file.csv"\]"""),
        (["1.234"], [], "'1.234' has a point that may mark thousands or decimals"),
        (["0.5", "1,234"], [], "'1,234' has a comma that may mark"),
        (["0,5", "1.234"], [], "'1.234' has a point that may mark"),
        (["0,5", "0.5"], [], "row 3, .*'0.5' does not fit the decimal comma of '0,5' in row 2"),
        (["0.5"], ["decimal=,"], "'0.5' does not fit the file's decimal comma"),
    ],
)
def test_a_doubtful_number_is_refused(tmp_path, written, options, message):
    with pytest.raises(InputError, match=message):
        numbers(tmp_path, written, *options)


def test_plain_csv_has_a_decimal_point_unless_a_comma_is_set_for_it_and_fits(tmp_path):
    (tmp_path / "reading.toml").write_text('decimal = ","')
    assert numbers(tmp_path, ["1.234"], separator=",") == [1.234]
    assert numbers(tmp_path, ["1.234", "0.5"], "decimal=,", separator=",") == [1.234, 0.5]
    assert numbers(tmp_path, ["1.234", "5"], "decimal=,", separator=",") == [1234, 5]


def test_a_polish_name_is_not_read_as_western(tmp_path):
    assert cells(saved(tmp_path, "name\nBełchatów".encode("cp1250"))) == {"name": ["Bełchatów"]}
