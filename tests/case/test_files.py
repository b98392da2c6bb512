from datetime import datetime

import pytest

from mcsim.case.reader import read_case
from tests.tabular.files import save_workbook

PLANTS = "plant,zone,p_max_mw,must_run\nKöln,A,1200.5,true\n007,A,80,0\n"


@pytest.mark.parametrize(
    "content",
    [
        pytest.param(PLANTS.encode("utf-8-sig"), id="byte-order mark"),
        pytest.param(PLANTS.replace(",", "\t").encode("utf-16"), id="UTF-16 with tabs"),
        pytest.param(PLANTS.encode("utf-32"), id="UTF-32"),
        pytest.param(PLANTS.replace("\n", "\r\n").encode(), id="CRLF"),
        pytest.param(PLANTS.replace("\n", "\r").encode(), id="CR"),
        pytest.param(PLANTS.replace(",", ";").encode(), id="semicolons"),
        pytest.param(("sep=|\n" + PLANTS.replace(",", "|")).encode(), id="declared separator"),
        pytest.param(PLANTS.replace(",", " , ").encode(), id="spaces"),
        pytest.param(PLANTS.replace("\n", ",,\n").encode(), id="empty columns"),
        pytest.param(("\n" + PLANTS.replace("\n", "\n,,,\n\n")).encode(), id="empty rows"),
        pytest.param(PLANTS.replace("zone", "Zone").replace("true", "TRUE").encode(), id="letter case"),
        pytest.param(PLANTS.replace("ö", "o\u0308").encode(), id="decomposed umlaut"),
        pytest.param(PLANTS.replace("true", "WAHR").replace(",0\n", ",FALSCH\n").encode(), id="German flags"),
        pytest.param(PLANTS.encode("cp1252"), id="Windows code page"),
        pytest.param(PLANTS.encode("utf-16-be"), id="UTF-16 without a mark"),
        pytest.param(PLANTS.replace(",", ";").replace("1200.5", "1.200,5").encode(), id="decimal comma"),
        pytest.param(PLANTS.replace("1200.5", '"1,200.5"').encode(), id="thousands"),
        pytest.param(f'"Our" plants; 2016\nZone:,A\n\n{PLANTS}'.encode(), id="titles"),
        pytest.param(PLANTS.replace("p_max_mw", " P Max  MW").encode(), id="header in words"),
    ],
)
def test_ways_of_saving_read_alike(write, content):
    (write() / "plants.csv").write_bytes(content)
    plants = read_case(write(plants=[])).plants
    assert plants.names == ("Köln", "007")
    assert plants.p_max.tolist() == [1200.5, 80]
    assert plants.must_run.window()[:, 0].tolist() == [1, 0]


def test_a_workbook_may_stand_for_any_file(write, folder):
    write(plants=[], scenario_series={"low": {}})
    for name in ("series/series", "scenarios/low"):
        (folder / f"{name}.csv").unlink()
        save_workbook(folder / f"{name}.xlsx", [["time", "load"], [datetime(2016, 1, 11), len(name)]])
    save_workbook(folder / "Plants.XLSX", [["plant", "zone", "p_max_mw", "must_run"], [7, "A", 1.234, True]])
    case = read_case(folder, with_scenarios=True)
    assert (case.plants.names, case.plants.p_max, case.plants.must_run.window()) == (("7",), 1.234, 1)
    assert (case.zones.load.window(), case.scenarios.load.window(), case.warnings) == (13, 13, ())


@pytest.mark.parametrize("name", ["plants.xlsx", "series/series.xlsx"])
def test_a_table_may_stand_only_once(write, faults, name):
    (write() / name).write_text("anything")
    assert "keep one of them" in faults()[0].message


def test_names_and_notes_are_no_evidence_of_the_decimal_mark(write, faults):
    (write() / "plants.csv").write_text("plant;zone;p_max_mw;note\n0.5;A;1.200;0.5\n")
    (fault,) = faults()
    assert (fault.row, fault.column, "thousands or decimals" in fault.message) == (2, "p_max_mw", True)


def test_another_number_can_show_that_the_point_is_decimal(write, folder):
    (write() / "plants.csv").write_text("plant;zone;p_max_mw\na;A;1.200\nb;A;0.5\n")
    assert read_case(folder).plants.p_max.tolist() == [1.2, 0.5]


def test_rows_are_counted_as_an_editor_does(write, faults):
    (write() / "plants.csv").write_text('\nplant,zone,p_max_mw,note\na,A,1,"two\nlines"\n\nb,A,x,\n')
    assert [fault.row for fault in faults()] == [6]


@pytest.mark.parametrize("file", ["zones.csv", "series/series.csv"])
def test_an_unreadable_file_causes_no_further_faults(write, faults, file):
    (write() / file).write_bytes(b"\0\0")
    assert [fault.file for fault in faults()] == [file]


def test_a_folder_without_zones_is_refused(folder, faults):
    assert "cannot open the folder" in faults()[0].message
    folder.mkdir()
    assert "no zones.csv" in faults()[0].message
    (folder / "zones.csv").write_text("zone,load_mw\n")
    assert any("at least one zone" in fault.message for fault in faults())


def test_a_table_is_found_in_any_letter_case(write, folder):
    (write() / "plants.csv").rename(folder / "Plants.CSV")
    assert read_case(folder).plants.names == ("coal",)


def test_files_that_look_meant_but_are_not_read_give_warnings(write, folder):
    for name in ("series/2016", "scenarios"):
        (write() / name).mkdir()
    for name in (
        "storage.csv",
        "borders.csv.txt",
        "series/wind.xls",
        "readings.toml",
        "demands.csv",
        "notes.csv",
        "fuels.parquet",
        "renewables.json",
        "series/README.md",
        "series/sun.nc.gz",
        "series/._series.csv",
    ):
        (folder / name).write_text("anything")
    assert [str(warning) for warning in read_case(folder).warnings] == [
        "borders.csv.txt: this is not read; did you mean borders.csv?",
        "demands.csv: this is not read, since it is no table of a case; series belong in series/, "
        "and a name that starts with note gets no warning",
        "fuels.parquet: this is not read; did you mean fuels.csv?",
        "readings.toml: this is not read; did you mean reading.toml?",
        "renewables.json: this is not read; did you mean renewables.csv?",
        "scenarios: this is not read, since there is no scenarios.csv to list its files",
        "series/2016: this is not read, since it is a folder; move its files to series/",
        "series/sun.nc.gz: this is not read, since it is none of .csv, .tsv, .xlsx",
        "series/wind.xls: this is not read, since it is none of .csv, .tsv, .xlsx",
        "storage.csv: this is not read; did you mean storages.csv?",
    ]


def test_files_that_are_read_to_no_effect_give_warnings(write, folder):
    (write() / "storages.csv").write_text("storage,zone,turbine_mw,energy_mwh\n")
    (folder / "series" / "wind.csv").write_text("time,wind,sun\n2016-01-11T00:00Z,1,1\n")
    assert [str(warning) for warning in read_case(folder).warnings] == [
        "series/wind.csv: no table names a series of this file, so it has no effect",
        "storages.csv: the file has a header but no rows, so it adds nothing to the case",
    ]


def test_an_old_workbook_in_place_of_a_table_is_refused(write, faults):
    (write() / "storages.xls").write_bytes(b"PK\x03\x04")
    assert "save it as storages.xlsx or storages.csv" in faults()[0].message
