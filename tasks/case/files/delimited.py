"""CSV files and their kin."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import polars as pl

from schemas.table import Table
from tasks.case import limits
from tasks.case.faults import Unreadable
from tasks.case.files.decoding import decode
from tasks.case.files.sheet import HEADER_WITHIN, Sheet, find_header, no_header, refuse_data_above

_SEPARATORS = ",;\t|"
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or zip file",
    b"PAR1": "a Parquet file",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook",
    b"\x1f\x8b": "a gzip file",
}


def read_delimited(path: Path, table: Table, encoding: str) -> Sheet:
    data = path.read_bytes()
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise Unreadable(f"is {kind}, not text; save it as CSV or correct its extension")
    text = decode(data, encoding)
    del data
    is_fenced = text.startswith("```") and text.rstrip().endswith("```")
    if text.startswith("```"):
        text = text.rstrip().removesuffix("```")
    if not text or text.isspace():
        raise Unreadable("is empty; a table with no rows still needs its header")
    lines = text[: 2**20].split("\n", HEADER_WITHIN)[:HEADER_WITHIN]
    separator, index, head = _layout(lines, table)
    header = head[index]
    if len(header) > limits.COLUMNS:
        raise Unreadable(f"has more than the limit of {limits.COLUMNS:,} columns", index + 1)
    refuse_data_above(head[:index], range(1, index + 1), header, table)

    body = text[sum(len(line) + 1 for line in lines[: index + 1]) :]
    del text
    if body.count("\n") > limits.ROWS:
        raise Unreadable(f"has more than the limit of {limits.ROWS:,} rows")
    if limits.is_mostly_empty(body.count("\n") * len(header), len(body)):
        raise Unreadable(
            f"has {len(header):,} columns and {body.count(chr(10)):,} lines, nearly all empty; delete those"
        )
    first = index + 2
    cells, rows = _regular(body, separator, len(header), first) or _irregular(body, separator, len(header), first)
    last = body[body.rfind("\n") + 1 :]
    named = max(place for place, name in enumerate(header, 1) if name.strip())
    if last.strip(separator + " ") and '"' not in last and len(_split(last, separator)) < named:
        message = "stops short of the header's columns, as if the file were cut off; complete the row or end the line"
        raise Unreadable(message, rows[-1])
    # A closing quote in the last column shows that the row is whole.
    stops_in = len(_split(last, separator))
    is_whole = is_fenced or not last.strip(separator + " ") or (last.rstrip().endswith('"') and stops_in >= named)
    unended_place = None if is_whole else stops_in - 1
    titles = [*header, *[None] * (cells.width - len(header))]
    return Sheet(titles, index + 1, cells, rows, separator, unended_place=unended_place)


def _layout(lines: list[str], table: Table) -> tuple[str, int, list[list[str]]]:
    """The separator under which a line looks most like the header, that line's index, and the lines split by it."""
    best: tuple[float, str, int, list[list[str]]] = (0, ",", 0, [])
    for separator in _SEPARATORS:
        if separator == "," or any(separator in line for line in lines):
            head = [_split(line, separator) for line in lines]
            index, score = find_header(head, table)
            if score > best[0]:
                best = (score, separator, index, head)
    if not best[0]:
        raise no_header(table)
    return best[1:]


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _regular(body: str, separator: str, width: int, first: int) -> tuple[pl.DataFrame, pl.Series] | None:
    """The fast way, for a body with one row to a line, none too long, and quotes only around whole cells."""
    if '"' in body:
        mark = re.escape(separator).replace("\\\t", r"\t")
        cell = rf'(?:"[^"\n]*"|[^"\n{mark}]*)'
        if not pl.Series([body]).str.contains(rf"\A{cell}(?:[\n{mark}]{cell})*\z").item():
            return None
    names = separator.join(f"c{place}" for place in range(width))
    try:
        cells = pl.read_csv(f"{names}\n{body}".encode(), separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    if cells.height != body.count("\n") + (body[-1:] not in ("", "\n")):
        return None
    return cells, pl.int_range(first, first + cells.height, dtype=pl.UInt32, eager=True)


def _irregular(body: str, separator: str, width: int, first: int) -> tuple[pl.DataFrame, pl.Series]:
    records = _records(body, separator, width, first)
    schema = {"row": pl.UInt32(), **{f"c{place}": pl.String() for place in range(width + 1)}}
    frames = [pl.DataFrame(schema=schema)]
    while batch := list(islice(records, 100_000)):
        frames.append(pl.DataFrame(batch, schema=schema, orient="row"))
    cells = pl.concat(frames)
    return cells.drop("row"), cells["row"]


def _records(body: str, separator: str, width: int, first: int) -> Iterator[list[int | str | None]]:
    """Each row's line number and cells, with one more cell for whatever lies past the header's last column."""
    # Spaces after a closing quote would trip the strict reader, which is needed to notice a quote left open.
    mark = re.escape(separator)
    body = re.sub(rf'(?m)((?:^|{mark}) *"[^"\n]*") +(?={mark}|$)', r"\1", body)
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True, strict=True)
    line = first
    try:
        for cells in reader:
            surplus = next((cell for cell in cells[width:] if cell.strip()), None)
            yield [line, *cells[:width], *[None] * (width - len(cells)), surplus]
            line = first + reader.line_num
    except csv.Error:
        message = 'has a quote (") that is not closed at the end of its cell, or a cell that is far too long'
        raise Unreadable(message, line) from None
