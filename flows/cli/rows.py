"""Printing rows whole, without loading a data frame library."""

import csv
import json
import sys
from collections.abc import Sequence
from enum import StrEnum
from typing import Any


class RowFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def print_rows(names: Sequence[str], rows: Sequence[Sequence[Any]], row_format: RowFormat = RowFormat.TABLE) -> None:
    if row_format == RowFormat.JSON:
        print(json.dumps([dict(zip(names, row, strict=True)) for row in rows], default=str))
    elif row_format == RowFormat.CSV:
        from tasks.store.export import as_text

        csv.writer(sys.stdout, lineterminator="\n").writerows(map(as_text, row) for row in (names, *rows))
    else:
        from tasks.text_table import text_table

        print(text_table(names, rows))
