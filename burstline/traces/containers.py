"""The bytes of a trace, as a stream, whether the file is plain, gzipped or zipped."""

import gzip
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from burstline.text import quoted
from solvers.control import checkpoint
from solvers.errors import ModelError, TooLarge

MAX_UNPACKED_BYTES = 16_000_000_000
MAX_EXPANSION = 200
"""An archive may unpack to this many times its own size, or to `ALWAYS_ALLOWED_BYTES` if that is more."""
ALWAYS_ALLOWED_BYTES = 200_000_000
CHUNK_BYTES = 1 << 22
_PIECE_BYTES = 1 << 16

_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError, UnicodeDecodeError)
_OTHER_PACKINGS = (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd", b"\x04\x22\x4d\x18")


class Content:
    """Unpacked bytes, in chunks. Reading reports progress, can be cancelled, and stops at the limit."""

    def __init__(self, file: IO[bytes], stream: IO[bytes] | gzip.GzipFile, notes: list[str]) -> None:
        self._file, self._stream, self._size = file, stream, os.fstat(file.fileno()).st_size
        self._unpacked = 0
        self._ended = False
        self.notes = notes
        self.head = self._read()

    def chunks(self) -> Iterator[bytes]:
        """Everything, from the head on. It can be gone through once."""
        yield self.head
        yield from iter(self._read, b"")

    def _read(self) -> bytes:
        data = bytearray()
        try:
            # In pieces, since the read that meets the end of a cut-off archive gives nothing.
            while not self._ended and len(data) < CHUNK_BYTES:
                piece = self._stream.read1(_PIECE_BYTES)  # type: ignore[union-attr]
                data += piece
                self._ended = not piece
        except EOFError:
            self._ended = True
            self.notes.append("The archive is cut off. What could be unpacked was read; its last row may be partial.")
        self._unpacked += len(data)
        if self._stream is not self._file:
            _require_unpackable(self._unpacked, self._size)
        checkpoint(self._file.tell(), self._size)
        return bytes(data)


@contextmanager
def opened(path: Path) -> Iterator[Content | zipfile.ZipFile]:
    """The content of a file, or the archive itself if it is a workbook."""
    try:
        if not path.is_file():
            what = "This is not an ordinary file" if path.exists() else "There is no such file"
            raise ModelError(f"{what}. Check its name and folder.", "file")
        with path.open("rb") as file, ExitStack() as stack:
            magic = file.read(8)
            file.seek(0)
            if magic.startswith(_OTHER_PACKINGS):
                raise ModelError("Only .gz and .zip archives can be read. Unpack it first.", "file")
            if magic.startswith(b"\x1f\x8b"):
                yield Content(file, stack.enter_context(gzip.GzipFile(fileobj=file)), [])
            elif magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield _zipped(file, stack)
            else:
                yield Content(file, file, [])
    except _DAMAGE as error:
        raise ModelError("The archive is damaged. Copy or pack it again.", "file") from error
    except OSError as error:
        raise ModelError(f"It cannot be read: {error.strerror or 'it is damaged'}. Check the file.", "file") from error


def _zipped(file: IO[bytes], stack: ExitStack) -> Content | zipfile.ZipFile:
    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
        if "xl/workbook.xml" in archive.namelist():
            return archive
        if "mimetype" in archive.namelist():
            raise ModelError("An OpenDocument file cannot be read. Save it as .xlsx or .csv.", "file")
        member = _only_trace(archive)
        _require_unpackable(member.file_size, os.fstat(file.fileno()).st_size)
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise NotImplementedError  # The others unpack without a bound on memory.
        stream = stack.enter_context(archive.open(member))
    except RuntimeError as error:
        raise ModelError("The archive is encrypted, or packed in an unusual way. Unpack it first.", "file") from error
    return Content(file, stream, [f"Read {quoted(PurePosixPath(member.filename).name)} from the archive."])


def _only_trace(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    """The one member that is not a folder, a read-me or a file manager's litter."""

    def matters(member: zipfile.ZipInfo) -> bool:
        name = PurePosixPath(member.filename).name.lower()
        litter = name.startswith((".", "readme", "licen", "thumbs.db", "desktop.ini"))
        return not (member.filename.endswith("/") or litter or member.filename.startswith("__MACOSX"))

    members = list(filter(matters, archive.infolist()))
    if len(members) != 1:
        names = "".join(f", {quoted(member.filename)}" for member in members[:3])
        raise ModelError(f"The archive holds {len(members)} files{names}. Unpack the trace, or pack it alone.", "file")
    return members[0]


def _require_unpackable(unpacked: int, packed: int) -> None:
    limit = min(MAX_UNPACKED_BYTES, max(ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * packed))
    if unpacked > limit:
        raise TooLarge(
            f"It unpacks to more than {limit / 1e6:,.0f} MB, the limit for an archive of its size. "
            "If it really is a trace, unpack it first.",
            "file",
        )
