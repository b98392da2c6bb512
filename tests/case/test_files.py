import pytest

from mcsim.case.reader import read_case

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
    ],
)
def test_ways_of_saving_read_alike(write, content):
    (write() / "plants.csv").write_bytes(content)
    plants = read_case(write(plants=[])).plants
    assert plants.names == ("Köln", "007")
    assert plants.p_max.tolist() == [1200.5, 80]
    assert plants.must_run.window()[:, 0].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("content", "row", "words"),
    [
        (PLANTS.encode("cp1252"), 2, "not UTF-8"),
        (PLANTS.replace("ö", "o").encode("utf-16-le"), None, "without a byte-order mark"),
        (b"PK\x03\x04sheet", None, "workbook"),
        (b"\n", None, "empty"),
        (f"Our plants\n\n{PLANTS}".encode(), 1, "stands in row 3"),
        (PLANTS.replace("007", '"007').encode(), 3, "quotation mark"),
        (PLANTS.replace("1200.5", "1200,5").encode(), 2, "4 cells and this row 5"),
        (PLANTS.replace("80,0", "80").encode(), 3, "4 cells and this row 3"),
        (PLANTS.replace("must_run", "").encode(), 1, "no name"),
        (PLANTS.replace(",", ";").replace("1200.5", "1200,5").encode(), 2, "decimal point"),
        (PLANTS.replace(",", ";").replace("1200.5", "1.200").encode(), 2, "thousands or decimals"),
    ],
)
def test_an_unclear_file_is_refused_with_the_cause(write, faults, content, row, words):
    (write() / "plants.csv").write_bytes(content)
    (fault,) = faults()
    assert (fault.file, fault.row) == ("plants.csv", row)
    assert words in fault.message


def test_another_number_can_show_that_the_point_is_decimal(write, folder):
    (write() / "plants.csv").write_text("plant;zone;p_max_mw\na;A;1.200\nb;A;0.5\n")
    assert read_case(folder).plants.p_max.tolist() == [1.2, 0.5]


def test_rows_are_counted_as_an_editor_does(write, faults):
    (write() / "plants.csv").write_text('\nplant,zone,p_max_mw,note\na,A,1,"two\nlines"\n\nb,A,x,\n')
    assert [fault.row for fault in faults()] == [6]


@pytest.mark.parametrize("file", ["zones.csv", "series/series.csv"])
def test_an_unreadable_file_causes_no_further_faults(write, faults, file):
    (write() / file).write_bytes(b"\xff")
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
    write()
    for name in ("storage.csv", "borders.csv.txt", "series/wind.xlsx", "prices.csv", "series/._series.csv"):
        (folder / name).write_text("anything")
    assert [str(warning) for warning in read_case(folder).warnings] == [
        "borders.csv.txt: this is not read; did you mean borders.csv?",
        "series/wind.xlsx: only .csv files are read; save this one as CSV UTF-8",
        "storage.csv: this is not read; did you mean storages.csv?",
    ]


def test_a_workbook_in_place_of_a_table_is_refused(write, faults):
    (write() / "storages.xlsx").write_bytes(b"PK\x03\x04")
    assert "save this one as storages.csv" in faults()[0].message
