"""The most that a case may hold. Each is well above a real ISO's, and is tested before the work it would cause."""

from datetime import date

FILE_BYTES = 2 * 2**30
SETTINGS_BYTES = 2**20
XLSX_UNZIPPED_BYTES = 2**30
PARQUET_UNZIPPED_BYTES = 32 * 2**30
SHEET_CELLS = 50_000_000
EMPTY_CELLS = 2_000_000
"""The most cells that a file may reach across while it fills fewer than one in fifty."""
COLUMNS = 1_000
ROWS = 100_000_000
TABLE_ROWS = {"areas": 1_000, "nodes": 200_000, "branches": 400_000, "resources": 100_000}
CURVE_STEPS = 1_000
TEXT_LENGTH = 1_000
MAGNITUDE = 1e12
FIRST_DATE, LAST_DATE = date(1900, 1, 1), date(2199, 12, 31)


def rows(table: str) -> int:
    return TABLE_ROWS.get(table, ROWS)


def is_mostly_empty(extent: float, filled: int) -> bool:
    """A file is laid out as a full rectangle, so a small one that reaches far can take all the memory there is."""
    return extent > max(EMPTY_CELLS, 50 * filled)


def too_many_rows(table: str) -> str:
    return f"has more than the limit of {rows(table):,} rows"


def too_large(what: str, size: int, limit: int) -> str:
    return f"{what} {size / 2**20:,.0f} MiB, over the limit of {limit / 2**20:,.0f} MiB"
