"""Excel workbooks. fastexcel reads the values; what it would pass over in silence is looked for in the XML."""

import re
import zipfile
import zlib
from pathlib import Path
from xml.etree import ElementTree

import fastexcel
import polars as pl

from schemas.table import Table
from tasks.case import limits
from tasks.case.cells.text import keyword
from tasks.case.faults import Unreadable
from tasks.case.files.sheet import HEADER_WITHIN, Sheet, find_header, is_plain_header, no_header, refuse_data_above

_DAMAGE = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, EOFError, KeyError, ValueError, RuntimeError)
_CELL = rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>'
_UNCALCULATED = re.compile(_CELL + rb"<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)(?:<v ?/>|<v></v>)?</(?:\w+:)?c>")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+(\d+))"')
_DAYS_1900_TO_1904 = 1462


def read_workbook(path: Path, table: Table) -> Sheet:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > limits.XLSX_UNZIPPED_BYTES:
                raise Unreadable(limits.too_large("unzips to", size, limits.XLSX_UNZIPPED_BYTES))
            parts, from_1904 = _worksheets(archive)
            markup = {name: archive.read(part) for name, part in parts.items()}
        book = fastexcel.read_excel(path.read_bytes())

        def load(name: str, dtype: fastexcel.DType) -> fastexcel.ExcelSheet:
            return book.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype)

        named = [name for name in markup if keyword(name) == table.name]
        _require_extent({name: markup[name] for name in named or markup})
        grids = {name: _text(load(name, "string")) for name in named or markup}
        name, index = _choose(grids, table)
        if grids[name].width > limits.COLUMNS:
            message = f"sheet '{name}' has more than the limit of {limits.COLUMNS:,} columns"
            raise Unreadable(f"{message}; clear what lies outside the table")
        # Only a cell that holds a number, or TRUE or FALSE, reads as a boolean.
        floats, typed = load(name, "float").to_polars(), load(name, "boolean").to_polars()
    except BaseException as error:
        # A panic in the Rust reader is a BaseException that cannot be imported.
        if isinstance(error, (*_DAMAGE, fastexcel.FastExcelError)) or type(error).__name__ == "PanicException":
            raise Unreadable("is not an xlsx workbook, or is damaged or has a password") from None
        raise
    grid = grids[name]
    refuse_data_above(grid.head(index).rows(), range(1, index + 1), grid.row(index), table)
    _refuse_hidden_blanks(markup[name], index + 1)
    numbers = grid.select(
        pl.when(typed[column].is_not_null() & ~pl.col(column).is_in(["true", "false"]))
        .then(floats[column])
        .alias(column)
        for column in grid.columns
    )
    rows = pl.int_range(index + 2, grid.height + 1, dtype=pl.UInt32, eager=True)
    shift = _DAYS_1900_TO_1904 if from_1904 else 0
    return Sheet(grid.row(index), index + 1, grid[index + 1 :], rows, None, numbers[index + 1 :], shift)


def _worksheets(archive: zipfile.ZipFile) -> tuple[dict[str, str], bool]:
    """Where each visible worksheet lies in the archive, and whether dates count from 1904."""
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.attrib["Target"] for link in links if link.get("Type", "").endswith("/worksheet")}
    parts = {}
    for sheet in book.iterfind(".//{*}sheet"):
        target = next((targets.get(value) for key, value in sheet.items() if key.endswith("}id")), None)
        if target and sheet.get("state", "visible") == "visible":
            parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return parts, any(part.get("date1904") in ("1", "true") for part in book.iterfind("{*}workbookPr"))


def _require_extent(sheets: dict[str, bytes]) -> None:
    """A sheet is laid out as a full rectangle, so one stray cell far away can take all the memory there is."""
    all_cells, all_filled = 0.0, 0
    for name, markup in sheets.items():
        text = pl.Series([markup.decode(errors="replace")])
        cells = text.str.extract_all(r"""\sr=["'][A-Z]+[0-9]+["'][^>/]*>""").explode().drop_nulls()
        if cells.is_empty():
            continue
        places = cells.str.extract_groups("([A-Z]+)([0-9]+)").struct.unnest()
        last = max(places["1"].unique(), key=lambda letters: (len(letters), letters))
        width = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(last)))
        height = places.select(pl.col("2").cast(pl.Float64).max()).item()
        all_cells += width * height
        all_filled += len(cells)
        reach = f"sheet '{name}' reaches {last}{height:.0f}"
        advice = "clear what lies outside the table"
        if width * height > limits.SHEET_CELLS:
            raise Unreadable(f"{reach}, over the limit of {limits.SHEET_CELLS:,} cells; {advice}")
        if limits.is_mostly_empty(all_cells, all_filled):
            limit = f"the limit of {limits.EMPTY_CELLS:,} cells for a workbook that is nearly all empty"
            raise Unreadable(f"{reach}, over {limit}; {advice}")


def _text(sheet: fastexcel.ExcelSheet) -> pl.DataFrame:
    """Every cell as text. One that shows an error such as #N/A must not pass for empty."""
    batch, errors = sheet.to_arrow_with_errors()
    grid = pl.DataFrame(batch)
    places: dict[int, list[int]] = {}
    for error in errors.errors if errors else ():
        places.setdefault(error.offset_position[1], []).append(error.offset_position[0])
    return grid.with_columns(grid.to_series(column).scatter(rows, "#ERROR!") for column, rows in places.items())


def _choose(grids: dict[str, pl.DataFrame], table: Table) -> tuple[str, int]:
    """The one sheet that holds the table, and the index of its header."""
    heads = {name: grid.head(HEADER_WITHIN).rows() for name, grid in grids.items()}
    # Beside a sheet with the table's own header, one that merely has dates and names is no rival.
    any_layout = not any(is_plain_header(row, table) for head in heads.values() for row in head)
    found = {name: find_header(head, table, any_layout) for name, head in heads.items()}
    best = max(found, key=lambda name: found[name][1], default=None)
    if best is None or not found[best][1]:
        raise no_header(table)
    enough = min(found[best][1], max(2, sum(column.required for column in table.columns) - 0.5))
    rivals = [name for name in found if name != best and found[name][1] >= enough]
    if rivals:
        message = f"sheets '{best}' and '{rivals[0]}' both look like the table"
        raise Unreadable(f"{message}; name the right one '{table.name}', or save each in a folder {table.name}/")
    return best, found[best][0]


def _refuse_hidden_blanks(markup: bytes, header_row: int) -> None:
    """Merged cells and formulas that were never calculated show a value, but read as empty."""
    for merged in _MERGED.finditer(markup) if b"mergeCell " in markup else ():
        if int(merged[2]) > header_row:
            message = f"cells {merged[1].decode()} are merged; unmerge them and give each row its value"
            raise Unreadable(message, int(merged[2]))
    for cell in _UNCALCULATED.finditer(markup) if re.search(rb"[<:]f[ >]", markup) else ():
        if int(cell[2]) > header_row and b't="str"' not in cell[0]:
            message = f"cell {(cell[1] + cell[2]).decode()} is a formula with no saved result"
            raise Unreadable(f"{message}; open the workbook in a spreadsheet program and save it", int(cell[2]))
