import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pyarrow
import pytest

from mcsim import limits
from mcsim.case.editable import load_tables
from mcsim.case.folder import source_files
from mcsim.case.reader import check_case, read_case
from mcsim.errors import InputError
from tests.tabular.files import cells, save_workbook, saved

TABLE = b"name,size\nNO,1\n"
STORAGE = {"storage": "lake", "zone": "A", "turbine_mw": 7, "energy_mwh": 70}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("folder/table.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


PACKERS = {
    ".csv.gz": gzip.compress,
    ".GZ": gzip.compress,
    ".tsv.bz2": bz2.compress,
    ".csv.xz": lzma.compress,
    ".csv.zst": lambda content: pyarrow.compress(content, "zstd", asbytes=True),
    ".zip": lambda content: zipped({"README.txt": "terms", "a/table.csv": content, "__MACOSX/a/._table.csv": "x"}),
    ".csv.tar.gz": tarred,
}


def pack(path, ending=".csv.gz"):
    packed = saved(path.parent, PACKERS[ending](path.read_bytes()), path.stem + ending)
    path.unlink()
    return packed


@pytest.mark.parametrize("ending", PACKERS)
def test_a_packed_case_is_read_and_fingerprinted(write, folder, ending):
    write(storages=[STORAGE], scenario_series={"high.1": {"load": [11, 21, 31]}})
    packed = [pack(path, ending) for path in sorted(folder.rglob("*.csv"))]
    case = read_case(folder, with_scenarios=True)
    assert (case.storages.names, case.warnings) == (("lake",), ())
    assert case.zones.load.window().tolist() == [[10, 20, 30]]
    assert case.scenarios.load.window().tolist() == [[[11, 21, 31]]]
    saved(folder, zipped({"old.csv": ""}), "backup.zip")
    assert source_files(folder) == sorted(packed)


def test_packed_files_keep_their_settings_are_joined_and_are_copied(write, folder, tmp_path):
    domain = [{"element": "line", "ram_mw": 5, "ptdf_A": 0.5, "ptdf_B": 0}]
    write(zones=[{"zone": zone, "load_mw": "load"} for zone in "AB"], flow_based=domain, scenario_series={"s": {}})
    (folder / "series" / "series.csv").unlink()
    pack(saved(folder, "time,load\n2015-12-31 23:00,1", "series/load_2015.csv"), ".zip")
    pack(saved(folder, "time,load\n2016-01-01 00:00,2", "series/load_2016.csv"))
    pack(saved(folder, "time,load\n2015-12-31T22:00Z,3\n2015-12-31T23:00Z,4", "scenarios/s.csv"))
    pack(folder / "flow_based.csv")
    saved(folder, '[files."series/load_*.csv"]\ntime_zone = "UTC+1"', "reading.toml")
    tables, _ = load_tables(folder)
    pack(tables.save(tmp_path / "copy") / "series" / "series.csv")
    copy = check_case(tables.save(tmp_path / "copy", overwrite=True))
    assert (str(copy.time[0]), copy.zones.load.window()[0].tolist()) == ("2015-12-31 22:00:00", [1, 2])
    assert (copy.scenarios.load.window()[0].tolist(), copy.elements.zones.tolist()) == ([[3, 4]], [0, 1])


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("plants.csv.gz", gzip.compress(TABLE), "there is also plants.csv"),
        ("Plants.zip", b"damaged", "there is also plants.csv"),
        ("series/series.zip", zipped({"a.csv": "time,load\n2016-01-11,1"}), "there is also series.csv"),
        ("series/old.zip", zipped({"a.csv": "time,load\n2016-01-11,1"}), "has a series of the same name"),
        ("series/originals.zip", zipped({"a.csv": TABLE, "b.csv": TABLE}), "must hold one table"),
    ],
    ids=["copy", "damaged", "series", "renamed", "several"],
)
def test_a_packed_copy_does_not_stop_a_case(write, folder, name, content, cause):
    saved(write(), content, name)
    case = read_case(folder)
    assert (case.plants.names, case.zones.load.window().tolist()) == (("coal",), [[10, 20, 30]])
    (warning,) = case.warnings
    assert (warning.file, "this is not read" in warning.message, cause in warning.message) == (name, True, True)


def test_a_packed_file_that_is_needed_keeps_its_faults(write, folder, faults):
    saved(folder, pack(write() / "series" / "series.csv").read_bytes()[:-9], "series/series.csv.gz")
    assert "damaged or cut off" in faults()[0].message
    saved(folder, pack(folder / "plants.csv").read_bytes(), "plants.zip")
    assert "keep one of them" in faults()[0].message


def test_a_packed_copy_does_not_come_to_life_when_its_case_is_replaced(write, folder, tmp_path):
    tables, _ = load_tables(write(storages=[STORAGE]))
    target = tables.save(tmp_path / "copy")
    saved(target, gzip.compress((target / "storages.csv").read_bytes()), "storages.csv.gz")
    tables.save(target, overwrite=True)
    tables.storages = tables.storages[:0]
    with pytest.raises(InputError, match=r"storages\.csv\.gz: this would become a table"):
        tables.save(target, overwrite=True)


def test_a_workbook_may_be_packed(tmp_path):
    book = save_workbook(tmp_path / "book.xlsx", [["name", "size"], ["NO", 1]]).read_bytes()
    assert cells(saved(tmp_path, zipped({"book.xlsx": book}), "book.zip")) == {"name": ["NO"], "size": ["1"]}


@pytest.mark.parametrize("ending", PACKERS)
def test_a_file_that_is_cut_off_or_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, ending):
    packed = PACKERS[ending](TABLE + b"NO,1\n" * 5000)
    with pytest.raises(InputError, match="damaged or cut off"):
        cells(saved(tmp_path, packed[:-9], f"file{ending}"))
    monkeypatch.setattr(limits.TABLE_BYTES, "most", 20_000)
    with pytest.raises(InputError, match=r"unpacked, .* limit of 20,000 bytes"):
        cells(saved(tmp_path, packed, f"file{ending}"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": TABLE, "b.csv": TABLE}), r"one table, but has 2 files \('a.csv', 'b.csv'\)"),
        (zipped({}), "holds no file"),
        (zipped({"a.csv": TABLE}, zipfile.ZIP_BZIP2), "not compressed with Deflate"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(TABLE)))), "limit of 3 layers"),
        (b"7z\xbc\xaf\x27\x1c", "7z is not read"),
    ],
    ids=["two", "empty", "method", "nested", "7z"],
)
def test_an_archive_without_one_readable_table_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        cells(saved(tmp_path, content, "file.zip"))
