"""Printing rows whole, without loading a data frame library."""

import csv
import json
import math
import sys
from collections.abc import Sequence
from enum import StrEnum
from itertools import count
from typing import Any


class RowFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def print_rows(names: Sequence[str], rows: Sequence[Sequence[Any]], row_format: RowFormat = RowFormat.TABLE) -> None:
    if row_format == RowFormat.JSON:
        keys = _distinct(names)
        print(json.dumps([_for_json(dict(zip(keys, row, strict=True))) for row in rows], default=str))
    elif row_format == RowFormat.CSV:
        from tasks.store.export import as_text

        csv.writer(sys.stdout, lineterminator="\n").writerows(map(as_text, row) for row in (names, *rows))
    else:
        from tasks.showing.text_table import text_table

        print(text_table(names, rows))


def print_plans(rows: Sequence[Sequence[Any]]) -> None:
    """EXPLAIN answers with drawings, which a table would put on one line."""
    for _, plan in rows:
        for line in str(plan).splitlines():
            print("".join(character if character.isprintable() else " " for character in line))


def _for_json(value: Any) -> Any:
    """JSON has no NaN or infinity, so those become text, as do the keys of a map."""
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if isinstance(value, dict):
        return {key if isinstance(key, str | int) else str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    return value


def _distinct(names: Sequence[str]) -> list[str]:
    """A join can answer with two columns called `mw`. The second becomes `mw_1`, since an object holds a key once."""
    keys: list[str] = []
    for name in names:
        numbered = (f"{name}_{number}" for number in count(1))
        keys.append(next(key for key in numbered if key not in (*names, *keys)) if name in keys else name)
    return keys
