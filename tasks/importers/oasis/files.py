"""Downloaded files opened by content: CSV, XML, or a zip of either, whatever they are called."""

import codecs
import csv
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from schemas.errors import InputError
from tasks.importers.oasis.document import ROW, Document, NotUsed
from tasks.importers.oasis.xml_report import read_xml

MOST_FILE_BYTES = 512 * 2**20
MOST_ZIP_BYTES = 2 * 2**30
MOST_ZIP_MEMBERS = 2_000
MOST_ROWS = 10_000_000
_MOST_HEADER_BYTES = 4_096
_ZIP_START = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_TAIL_BYTES = 2**10
_OASIS_TIME = re.compile(rb"\d\dT\d\d:\d\d:\d\d-00:00")
_FIRST_COLUMN = b"INTERVALSTARTTIME_GMT"


@dataclass(frozen=True)
class Download:
    """One file's bytes, or one zip member's."""

    label: str
    content: bytes

    def open(self) -> Document:
        content = self.content
        if content.startswith(_ZIP_START):
            raise NotUsed("a zip inside a zip; unpack the outer one")
        if _is_part_of_a_zip(self.label, content):
            raise InputError(f"{self.label}: a damaged zip, whose beginning is missing; download it again")
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = content.decode("utf-16", errors="replace").encode()
        content = content.removeprefix(codecs.BOM_UTF8).lstrip()
        if not content:
            raise NotUsed("an empty file")
        if _has_lost_its_beginning(content):
            raise InputError(f"{self.label}: a damaged report, whose beginning is missing; download it again")
        return read_xml(self.label, content) if content.startswith(b"<") else _read_csv(self.label, content)


def _is_part_of_a_zip(label: str, content: bytes) -> bool:
    """A zip's directory is at its end. With that gone too, only its name tells it from a file of no use."""
    head = content[:_MOST_HEADER_BYTES]
    is_binary = re.search(rb"[\x01-\x08]", head) and not head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return b"PK\x05\x06" in content[-_ZIP_TAIL_BYTES:] or bool(is_binary and label.lower().endswith(".zip"))


def _has_lost_its_beginning(content: bytes) -> bool:
    """XML that closes a report it never opened, or CSV whose first line is data or is only the end of a header."""
    head = content[:_MOST_HEADER_BYTES]
    if content[-200:].rstrip().endswith(b"OASISReport>"):
        return not (head.startswith(b"<") and content.count(b"OASISReport") > 1)
    first, second, *_ = [*head.splitlines(), b""]
    if head.startswith(b"<") or not _OASIS_TIME.search(second):
        return False
    is_cut_name = _FIRST_COLUMN not in first and _FIRST_COLUMN.endswith(first.split(b",")[0] or b"?")
    is_narrow = b'"' not in second and first.count(b",") < second.count(b",")
    return bool(_OASIS_TIME.search(first)) or is_narrow or is_cut_name


def downloads(sources: Sequence[Path], case_folder: Path) -> Iterator[Download]:
    """Every file named and every visible one under a folder named, other than the case's own; zips are unpacked."""
    paths: dict[Path, Path] = {}
    for source in sources:
        if not source.is_dir() and not source.is_file():
            raise InputError(f"{source}: no such file or folder")
        found = [source] if source.is_file() else _under(source, case_folder.resolve())
        if not found:
            raise InputError(f"{source}: the folder holds no files")
        paths |= {path.resolve(): path for path in found}
    for path in paths.values():
        try:
            with path.open("rb") as file:
                zipped = file.read(4) in _ZIP_START
            if zipped:
                yield from _unpack(path)
            else:
                _require_size(str(path), path.stat().st_size, MOST_FILE_BYTES)
                yield Download(str(path), path.read_bytes())
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


def _under(folder: Path, case_folder: Path) -> list[Path]:
    visible = (p for p in folder.rglob("*") if p.is_file() and not _hidden(p.relative_to(folder)))
    holds_case = case_folder != folder.resolve() and case_folder.is_relative_to(folder.resolve())
    return sorted(p for p in visible if not (holds_case and p.resolve().is_relative_to(case_folder)))


def _hidden(relative: Path) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in relative.parts)


def _unpack(path: Path) -> Iterator[Download]:
    _require_size(str(path), path.stat().st_size, MOST_FILE_BYTES)
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if not m.filename.endswith("/") and not _hidden(Path(m.filename))]
            if not members:
                yield Download(str(path), b"")
            if "[Content_Types].xml" in archive.namelist():
                raise InputError(f"{path}: a workbook, which OASIS does not deliver; import the CSV it was made from")
            if len(members) > MOST_ZIP_MEMBERS:
                raise InputError(f"{path}: {len(members):,} files in one zip; the limit is {MOST_ZIP_MEMBERS:,}")
            _require_size(f"{path}, unzipped", sum(member.file_size for member in members), MOST_ZIP_BYTES)
            for member in members:
                label = str(path) if len(members) == 1 else f"{path}/{member.filename}"
                _require_size(f"{label}, unzipped", member.file_size, MOST_FILE_BYTES)
                # Only these two methods stop unpacking at the size asked for, should the zip's directory lie.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(f"{label}: compressed in a way OASIS does not use; unpack it first")
                with archive.open(member) as file:
                    yield Download(label, file.read(member.file_size + 1))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path}: a damaged or encrypted zip ({error}); download it again") from None


def _require_size(label: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{label}: {size / 2**20:,.0f} MiB; the limit is {most / 2**20:,.0f} MiB. Ask OASIS for less")


def _read_csv(label: str, content: bytes) -> Document:
    first_line = content[:_MOST_HEADER_BYTES].splitlines()[0]
    header = first_line.decode(errors="replace")
    if len(first_line) == _MOST_HEADER_BYTES or not header.replace("\t", " ").isprintable() or "\ufffd" in header:
        raise NotUsed("neither CSV, XML nor zip")
    separator = max(",;\t", key=header.count)
    names = [name.strip().upper() for name in next(csv.reader([header], delimiter=separator))]

    def rows() -> pl.DataFrame:
        if content.count(b"\n") > MOST_ROWS:
            raise InputError(f"{label}: more than {MOST_ROWS:,} rows. Ask OASIS for less")
        if repeated := [name for name in names if name and names.count(name) > 1]:
            raise InputError(f"{label}, row 1: column {repeated[0]} appears twice")
        try:
            frame = pl.read_csv(io.BytesIO(content), separator=separator, infer_schema=False, encoding="utf8-lossy")
        except pl.exceptions.PolarsError as error:
            raise InputError(f"{label}: damaged CSV: {str(error).splitlines()[0][:200]}") from None
        if frame.width != len(names):
            raise InputError(f"{label}, row 1: damaged header")
        last_line = content.rstrip(b"\r\n").rpartition(b"\n")[2]
        if last_line.strip() and last_line.count(separator.encode()) < first_line.count(separator.encode()):
            raise InputError(f"{label}, row {frame.height + 1}: the last row is cut short; download the file again")
        cells = (pl.nth(index).str.strip_chars().replace("", None).alias(n) for index, n in enumerate(names) if n)
        return frame.select(cells).with_row_index(ROW, 2).filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))

    return Document(label, names, rows)
