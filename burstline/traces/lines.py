"""The lines of a table, in batches, from text in any ordinary encoding or from a workbook."""

import codecs
import datetime
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from burstline.text import decode, quoted
from burstline.traces.containers import CHUNK_BYTES, Content
from solvers.control import checkpoint
from solvers.errors import ModelError, TooLarge

MAX_LINE = 100_000
MAX_WORKBOOK_BYTES = 500_000_000
MAX_CELLS = 20_000_000

_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_CELL_NAME = re.compile(rb"\br\s*=\s*[\"']([A-Za-z]*)(\d+)")
_ROWS_A_BATCH = 100_000


def text_lines(content: Content) -> Iterator[list[str]]:
    decoder = codecs.getincrementaldecoder(_encoding(content.head))(errors="replace")
    rest = ""
    for chunk in content.chunks():
        text = rest + decoder.decode(chunk).replace("\ufeff", "")
        held = "\r" if text.endswith("\r") else ""  # Its line feed may begin the next chunk.
        if "\r" in text:
            text = text.removesuffix(held).replace("\r\n", "\n").replace("\r", "\n")
        *lines, rest = text.split("\n")
        if max(map(len, (rest, *lines))) > MAX_LINE:
            raise TooLarge(f"A line is longer than {MAX_LINE:,} characters. Put each record on its own line.", "file")
        rest += held
        if lines:
            yield lines
    if last := rest.strip("\r\x1a\0"):
        yield [last]


def _encoding(head: bytes) -> str:
    """The encoding in which `decode` reads the start of a file."""
    start = head[: 1 << 16]
    if b"\0" not in start:
        start = start[: start.rfind(b"\n") + 1] or start
    text = decode(start)
    if len(_CONTROL.findall(text.rstrip("\0") or text)) > len(text) / 100:
        raise ModelError("It is neither a capture (pcap, pcapng) nor a table (text, .xlsx). Save it as one.", "file")
    return next((name for name in _ENCODINGS if start.decode(name, "replace").lstrip("\ufeff") == text), "cp1252")


def workbook_lines(path: Path, archive: zipfile.ZipFile, notes: list[str]) -> Iterator[list[str]]:
    """The sheet with the most rows, with tabs between its cells."""
    import python_calamine as calamine

    _require_small(archive)
    try:
        with path.open("rb") as file:
            book = calamine.CalamineWorkbook.from_filelike(file)
        sheet = max(map(book.get_sheet_by_name, book.sheet_names), key=lambda sheet: sheet.height)
        rows = sheet.to_python(skip_empty_area=False)
    except BaseException as error:
        # A panic in the library is not an Exception.
        if not isinstance(error, calamine.CalamineError | ValueError) and type(error).__name__ != "PanicException":
            raise
        raise ModelError("The workbook is damaged. Save it again, or as .csv.", "file") from error
    if len(book.sheet_names) > 1:
        notes.append(f"Read the sheet {quoted(sheet.name)}, which has the most rows.")
    for first in range(0, len(rows), _ROWS_A_BATCH):
        checkpoint(first, len(rows))
        yield ["\t".join(map(_written, row)) + "\t" for row in rows[first : first + _ROWS_A_BATCH]]


def _written(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, datetime.date) and not isinstance(cell, datetime.datetime):
        return f"{cell} 00:00:00"
    return re.sub(r'[\t\r\n"]', " ", cell) if isinstance(cell, str) else str(cell).removesuffix(".0")


def _require_small(archive: zipfile.ZipFile) -> None:
    """The library makes room for every cell up to the furthest one, so look for that first."""
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
        raise TooLarge(f"The workbook unpacks to over {MAX_WORKBOOK_BYTES / 1e6:g} MB. Save it as .csv.", "file")
    for name in archive.namelist():
        if "sheet" in name.lower() and _extent(archive, name) > MAX_CELLS:
            raise TooLarge(f"A sheet spans more than {MAX_CELLS:,} cells. Save its table as .csv.", "file")


def _extent(archive: zipfile.ZipFile, name: str) -> int:
    rows, columns, tail = 0, 0, b""
    try:
        member = archive.open(name)
    except RuntimeError as error:
        raise ModelError("The workbook is encrypted or damaged. Save it as .csv.", "file") from error
    with member:
        while chunk := member.read(CHUNK_BYTES):
            checkpoint()
            names, tail = _CELL_NAME.findall(tail + chunk), chunk[-32:]
            rows = max(rows, *(int(row[:12]) for _, row in names), 0)
            for letters in {letters.upper()[:6] for letters, _ in names}:
                columns = max(columns, sum((code - 64) * 26**place for place, code in enumerate(letters[::-1])))
    return rows * columns
