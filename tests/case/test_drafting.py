import errno
from itertools import count
from pathlib import Path

import pytest

from mcsim import InputError
from mcsim.case.drafting import drafting_case

OLD = {"zones.csv": "old zones", "series/load.csv": "old load", "run.toml": "old run", "thesis.tex": "mine"}
NEW = {"zones.csv": "new zones", "series/wind.csv": "new wind", "run.toml": "new run"}


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def texts(folder):
    return {file.relative_to(folder).as_posix(): file.read_text() for file in folder.rglob("*") if file.is_file()}


def replace(folder):
    fill(folder, OLD)
    with drafting_case(folder, [folder / "zones.csv", folder / "series"]) as draft:
        fill(draft, NEW)


def fail_renames(monkeypatch, numbers, error):
    rename, calls = Path.rename, count()

    def failing(path, goal):
        if next(calls) in numbers:
            raise error
        return rename(path, goal)

    monkeypatch.setattr(Path, "rename", failing)


def test_a_case_is_replaced_and_other_files_stay(tmp_path):
    replace(tmp_path)
    assert texts(tmp_path) == NEW | {"thesis.tex": "mine"}
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize("step", range(6))
@pytest.mark.parametrize(("error", "seen"), [(OSError(errno.EIO, "I/O"), InputError), (KeyboardInterrupt,) * 2])
def test_a_move_that_fails_is_undone(tmp_path, monkeypatch, step, error, seen):
    fail_renames(monkeypatch, [step], error)
    with pytest.raises(seen):
        replace(tmp_path)
    assert texts(tmp_path) == OLD
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize("step", range(1, 6))
def test_what_cannot_be_put_back_is_kept_and_its_place_named(tmp_path, monkeypatch, step):
    fail_renames(monkeypatch, range(step, 99), OSError(errno.EIO, "I/O"))
    with pytest.raises(InputError, match=r"replaced-.*its missing files are here"):
        replace(tmp_path)
    assert set(OLD.values()) <= set(texts(tmp_path).values())


def write(folder, meanwhile):
    with drafting_case(folder) as draft:
        fill(draft, NEW)
        meanwhile()


def test_a_failed_draft_leaves_no_folder(tmp_path):
    with pytest.raises(InputError, match="cannot write the case: No such file"):
        write(tmp_path / "new" / "case", (tmp_path / "gone").read_text)
    assert not any(tmp_path.iterdir())


def test_files_that_arrive_meanwhile_are_neither_replaced_nor_mixed_in(tmp_path):
    with pytest.raises(InputError, match="not an empty folder"):
        write(tmp_path, lambda: fill(tmp_path, OLD))
    assert texts(tmp_path) == OLD
