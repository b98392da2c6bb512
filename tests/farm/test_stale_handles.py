"""A run's files on NFS, where a read fails with ESTALE if another node has just replaced the file."""

import errno
import os
from collections import Counter
from pathlib import Path

import pytest
import xarray as xr

from mcsim.errors import McsimError
from mcsim.farm.cluster import Local
from mcsim.simulation.life import last_cluster, note_cluster
from mcsim.store import files
from mcsim.store.checkpoints import Checkpoints
from mcsim.store.folder import store_attributes
from mcsim.store.layout import FORMAT_VERSION
from mcsim.store.reader import open_results, read_values
from mcsim.store.status import Status, read_status, write_status


@pytest.mark.parametrize(
    ("read", "expected"),
    [
        (read_status, Status("running")),
        (last_cluster, Local(workers=3)),
        (store_attributes, {"gap": 0}),
        (lambda folder: Checkpoints(folder).load("plan"), {"hours": 5}),
    ],
)
def test_a_stale_handle_is_tried_again_and_never_called_damage(tmp_path, monkeypatch, read, expected):
    (tmp_path / ".mcsim").mkdir()
    (tmp_path / "results.zarr").mkdir()
    (tmp_path / "results.zarr/zarr.json").write_text('{"attributes": {"gap": 0}}')
    write_status(tmp_path, Status("running"))
    note_cluster(tmp_path, Local(workers=3))
    Checkpoints(tmp_path).save("plan", {"hours": 5})
    tries, real_open = Counter(), Path.open

    def stale_twice(file, *arguments, **options):
        tries[file] += 1
        if tmp_path in file.parents and tries[file] != 3:
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return real_open(file, *arguments, **options)

    monkeypatch.setattr(files, "STALE_PAUSES", (0, 0, 0))
    monkeypatch.setattr(Path, "open", stale_twice)
    assert read(tmp_path) == expected
    with pytest.raises(McsimError, match=r"stale file handle\. That says nothing about the file"):
        read(tmp_path)


def test_so_is_one_in_the_results(tmp_path, monkeypatch):
    written = xr.Dataset({"price": ("time", [3.0, 4.0])}, attrs={"format_version": FORMAT_VERSION})
    written.to_zarr(tmp_path / "results.zarr", consolidated=False)
    stale, real_read = {"results.zarr/zarr.json", "price/c/0"}, Path.read_bytes

    def stale_once(file):
        if name := next(filter(file.match, stale), None):
            stale.remove(name)
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return real_read(file)

    monkeypatch.setattr(Path, "read_bytes", stale_once)
    assert list(read_values(open_results(tmp_path).price)) == [3, 4]
    assert not stale
