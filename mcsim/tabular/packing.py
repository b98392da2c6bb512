"""Takes a table out of a compressed file or an archive. The bytes tell the kind, whatever the file is called."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from mcsim import limits
from mcsim.findings import quoted
from mcsim.tabular.errors import UnreadableError
from mcsim.tabular.names import is_packed, is_table

ZIP_MARK = b"PK\x03\x04"
WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
UNREAD_MARKS = {b"7z\xbc\xaf\x27\x1c": "7z", b"Rar!\x1a\x07": "RAR", b"PAR1\x15": "Parquet"}
DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
BLOCK = 1 << 20


class Unpacked(NamedTuple):
    raw: bytes
    name: str  # the table's own in an archive, or else the file's


def unpack(raw: bytes, name: str) -> Unpacked:
    """A file that is not packed stays as it is, and so does a workbook."""
    file = Unpacked(raw, name)
    for _ in range(limits.PACKING_DEPTH.most + 1):
        try:
            if (inner := _opened(file)) is None:
                return file
        except DAMAGE as error:
            raise UnreadableError(f"cannot unpack the file; it is damaged or cut off ({quoted(str(error))})") from None
        file = inner
    raise limits.PACKING_DEPTH.error()


def _zstandard(stream: io.BytesIO) -> Any:
    import pyarrow

    return pyarrow.CompressedInputStream(stream, "zstd")


STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd": _zstandard,
}


def _opened(file: Unpacked) -> Unpacked | None:
    """One layer."""
    for mark, opener in STREAMS.items():
        if re.match(mark, file.raw):
            return file._replace(raw=_drained(opener(io.BytesIO(file.raw))))
    for mark, kind in UNREAD_MARKS.items():
        if file.raw.startswith(mark):
            raise UnreadableError(f"{kind} is not read; save the table as CSV, which may be packed with zip or gzip")
    if file.raw.startswith((ZIP_MARK, b"PK\x05\x06")):  # the second begins an empty archive
        return _from_zip(file)
    return _from_tar(file.raw) if file.raw[257:263] in (b"ustar\0", b"ustar ") and b"\0" in file.raw[:257] else None


def _drained(stream: Any) -> bytes:
    """Stated sizes may be wrong, so the bytes are counted as they come."""
    unpacked = io.BytesIO()
    with stream:
        while block := stream.read(BLOCK):
            unpacked.write(block)
            _require_size(unpacked.tell())
    return unpacked.getvalue()


def _require_size(size: int) -> None:
    limits.TABLE_BYTES.require(size, cause=f"unpacked, the file has {size:,} bytes or more")


def _from_zip(file: Unpacked) -> Unpacked | None:
    limits.ARCHIVE_FILES.require(file.raw.count(b"PK\x01\x02"))  # listing them would take long
    if not is_packed(file.name) and not zipfile.is_zipfile(io.BytesIO(file.raw)):
        return None  # a damaged workbook
    with zipfile.ZipFile(io.BytesIO(file.raw)) as archive:
        if WORKBOOK_PARTS.intersection(archive.namelist()):
            return None
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        member = members[_only_table([member.filename for member in members])]
        _require_size(member.file_size)
        if member.flag_bits & 1:
            raise UnreadableError("the archive has a password; unpack it")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # zipfile bounds no other's output
            raise UnreadableError("the archive is not compressed with Deflate, zip's usual method; unpack it")
        return Unpacked(_drained(archive.open(member)), PurePosixPath(member.filename).name)


def _from_tar(raw: bytes) -> Unpacked:
    with tarfile.open(fileobj=io.BytesIO(raw), mode="r:") as archive:
        members = list(islice(archive, limits.ARCHIVE_FILES.most + 1))
        limits.ARCHIVE_FILES.require(len(members))
        members = [member for member in members if member.isfile()]
        member = members[_only_table([member.name for member in members])]
        _require_size(member.size)
        return Unpacked(_drained(archive.extractfile(member)), PurePosixPath(member.name).name)


def _only_table(names: Sequence[str]) -> int:
    """Its position. A README may lie beside it, and macOS adds hidden files."""
    shown = [at for at, name in enumerate(names) if not PurePosixPath(name).name.startswith((".", "~$"))]
    tables = [at for at in shown if is_table(names[at])] or shown
    if not tables:
        raise UnreadableError("the archive holds no file")
    if len(tables) > 1:
        listed = ", ".join(quoted(names[at]) for at in tables[:3]) + ", ..." * (len(tables) > 3)
        raise UnreadableError(f"the archive must hold one table, but has {len(tables)} files ({listed}); unpack it")
    return tables[0]
