"""Stored values as the cells of a table. Times are market time."""

from datetime import datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl
from markupsafe import Markup

from tasks.showing.pages import Cell, FrameRows, table
from tasks.wording import dollars, figure, moment


def cell(value: Any, timezone: str) -> Cell:
    match value:
        case None:
            return None
        case bool():
            return "yes" if value else "no"
        case datetime():
            day = value.astimezone(ZoneInfo(timezone)).date()
            return f"{day} {moment(value, day, timezone)}"
        case Decimal():
            return dollars(value)
        case float():
            return figure(value, 4)
    return str(value)


def frame_table(rows: pl.DataFrame, timezone: str) -> Markup:
    """The rows under their own column names, less the columns that are empty."""
    rows = rows.select(column.name for column in rows if column.null_count() < rows.height)
    headings = [name.replace("_", " ") for name in rows.columns]
    return table(headings, FrameRows(rows, lambda row: [cell(value, timezone) for value in row.values()]))


def facts(row: dict[str, Any], timezone: str) -> Markup:
    """One row of an input table, down the page."""
    return table(
        ["Column", "Value"], [[name, cell(value, timezone)] for name, value in row.items() if value is not None]
    )
