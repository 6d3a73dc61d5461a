"""Statements and invoices as CSV files and workbooks. No name from a case becomes a formula or a link."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path

import polars as pl
from xlsxwriter import Workbook

from schemas.errors import InputError
from tasks.showing.statement.reading import Statement
from tasks.store.export import spreadsheet_safe

_SHEET_ROWS = 1_048_575


def write_statement(statement: Statement, file: Path) -> None:
    """The file's suffix chooses the format."""
    writers = {".csv": _csv, ".xlsx": _workbook}
    if file.suffix.lower() not in writers:
        raise InputError(f"--out must end in .csv or .xlsx, not {file.name!r}")
    write_file(file, writers[file.suffix.lower()](statement))


def write_file(file: Path, content: bytes) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}") from None


def _csv(statement: Statement) -> bytes:
    return csv_bytes(statement.rows)


def csv_bytes(rows: pl.DataFrame) -> bytes:
    return _with_text_times(spreadsheet_safe(rows)).write_csv().encode()


def _workbook(statement: Statement) -> bytes:
    if statement.rows.height > _SHEET_ROWS:
        raise InputError(f"{statement.rows.height:,} rows do not fit a worksheet. Write CSV, or ask for less.")
    notes = [f"Statement for {statement.period}", *statement.notes]
    notes += [f"{sc}: meters are missing for {', '.join(names)}" for sc, names in statement.unmetered.items() if names]
    sheets = {"Statement": statement.rows, "Totals": statement.totals, "Notes": pl.DataFrame({"note": notes})}
    return workbook_bytes(sheets)


def workbook_bytes(sheets: Mapping[str, pl.DataFrame]) -> bytes:
    content = BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        for name, frame in sheets.items():
            _add_sheet(book, name, _with_text_times(frame))
    return content.getvalue()


def _add_sheet(book: Workbook, name: str, frame: pl.DataFrame) -> None:
    """Cells are written by their column's type, since xlsxwriter's own guess takes `{=...}` for a formula."""
    sheet = book.add_worksheet(name)
    money, bold = book.add_format({"num_format": "#,##0.00"}), book.add_format({"bold": True})
    sheet.write_row(0, 0, frame.columns, bold)
    for at, column in enumerate(frame):
        write = sheet.write_string if column.dtype == pl.String else sheet.write_number
        for row, cell in enumerate(column, start=1):
            if cell is not None:
                write(row, at, cell, money if column.dtype.is_decimal() else None)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, frame.height, frame.width - 1)
    sheet.autofit()


def _with_text_times(frame: pl.DataFrame) -> pl.DataFrame:
    """A spreadsheet's own times have no zone, which would lose the hour that a clock change repeats."""
    times = pl.col(pl.Datetime("us", "*")).dt.to_string("%Y-%m-%dT%H:%M:%S%:z")
    return frame.with_columns(times, pl.col(pl.Date).cast(pl.String))
