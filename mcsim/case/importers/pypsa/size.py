"""Refuses a network that is too large before PyPSA loads it. A small packed file can declare any size."""

import math
import zipfile
from contextlib import suppress
from pathlib import Path

from mcsim import limits, memory
from mcsim.errors import refuse


def require_loadable(path: Path) -> None:
    arrays = _arrays(path)
    size = sum(math.prod(shape) * item for shape, item in arrays)
    limits.NETWORK_BYTES.require(size, path, cause=f"unpacked, it has {size:,} bytes")
    if path.suffix.lower() == ".nc":
        longest = max((length for shape, _ in arrays for length in shape), default=0)
        limits.NETWORK_ROWS.require(longest, path, cause=f"a table has {longest:,} entries")
    if path.suffix.lower() in (".nc", ".h5") and memory.is_checked() and size > (ceiling := memory.ceilings()[0]).size:
        refuse(f"unpacked, it has {memory.gigabytes(size)}, which cannot fit into {ceiling}", path)


def _arrays(path: Path) -> list[tuple[tuple[int, ...], int]]:
    """The shape of each, and the bytes of an entry. A file that declares none counts as one array of bytes."""
    with suppress(Exception):  # PyPSA will tell why the file cannot be read
        if path.is_dir():
            return [((file.stat().st_size,), 1) for file in path.glob("*.csv")]
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                return [((part.file_size,), 1) for part in archive.infolist()]
        if path.suffix.lower() == ".h5":
            import tables  # which PyPSA needs for this form

            with tables.open_file(path) as file:
                return [((int(leaf.size_in_memory),), 1) for leaf in file.walk_nodes("/", "Leaf")]
        import netCDF4

        with netCDF4.Dataset(path.resolve()) as file:
            return [(own.shape, 8 if own.dtype is str else own.dtype.itemsize) for own in file.variables.values()]
    return [((path.stat().st_size,), 1)]
