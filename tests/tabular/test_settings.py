import pytest

from mcsim.errors import InputError
from mcsim.tabular.settings import files_in, loose_file
from tests.tabular.files import saved, timeline


def test_the_nearer_setting_wins(tmp_path):
    (tmp_path / "series").mkdir()
    path = saved(tmp_path / "series", "", "Load [1].csv")
    outer = ['decimal = ","', 'sheet = "a"', 'encoding = "cp1250"', '[files."series/load*"]', 'sheet = "b"']
    saved(tmp_path, outer, "reading.toml")
    saved(path.parent, ['decimal = "."', 'sheet = "c"', '[files."Load [1].csv"]', 'columns.x = "y"'], "reading.toml")
    found = files_in(tmp_path, [path])[0].settings
    assert (found.encoding, found.decimal, found.sheet, found.columns) == ("cp1250", ".", "b", {"x": ["y"]})
    found = loose_file(path, ["decimal=,", 'columns.z=["v", "w"]']).settings
    assert (found.decimal, found.sheet, found.columns) == (",", "c", {"x": ["y"], "z": ["v", "w"]})


def test_a_download_keeps_its_conventions_among_other_files(tmp_path):
    path = saved(tmp_path, ["Datum;Uhrzeit;Gesamt[MWh]", "01.02.2016;01:00;1.234"])
    saved(tmp_path, ['decimal = "."', 'date_order = "month-first"', 'time_zone = "UTC"'], "reading.toml")
    assert timeline(path) == {"2016-02-01T00:00Z": "1234"}
    assert timeline(path, "time_zone=UTC") == {"2016-02-01T01:00Z": "1234"}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('timezone = "UTC"', [], "row 1: unknown key timezone; did you mean time_zone"),
        ('time_zone = "Berlin"', [], "'Berlin' is no time zone such as Europe/Berlin"),
        ('time_zone = "localtime"', [], "is no time zone"),
        ('encoding = "hex"', [], "'hex' is no known encoding"),
        ('[files."fiel.csv"]', [], r'\[files."fiel.csv"\] matches no file'),
        ("format_version = 2", [], "format_version = 2: it should be 1"),
        ("", ["decimal"], "--read: 'decimal' is not KEY=VALUE"),
        ("", ["decimal=comma"], "--read: decimal = 'comma': it should be '.' or ','"),
        ("", ["divide_by.a=0"], "--read: divide_by.a = 0"),
    ],
)
def test_a_faulty_setting_is_named(tmp_path, text, options, message):
    saved(tmp_path, text, "reading.toml")
    with pytest.raises(InputError, match=message):
        loose_file(saved(tmp_path, ""), options)
