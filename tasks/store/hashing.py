"""Hashes of content alone. Stores keep them for good, so they rest on no library's own hash or file format."""

import hashlib
import json
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

TIMINGS = frozenset({"seconds"})


def content_hash(frame: pl.DataFrame) -> str:
    """SHA-256 of a frame's rows, whatever their order or chunking. Timings and wholly empty columns do not count."""
    names = sorted(c.name for c in frame if c.name not in TIMINGS and c.null_count() < frame.height)
    digest = hashlib.sha256(str(frame.height).encode())
    for column in frame.select(names).sort(names) if names else ():
        digest.update(f"\0{column.name}\0".encode())
        digest.update(np.packbits(column.is_null().to_numpy()).tobytes())
        digest.update(_bytes(column.drop_nulls()))
    return digest.hexdigest()


def record_hash(value: Any) -> str:
    """SHA-256 of anything JSON can hold, and of dates, times and money."""
    return hashlib.sha256(to_json(value).encode()).hexdigest()


def to_json(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=_as_text)


def _as_text(value: date | Decimal) -> str:
    if isinstance(value, Decimal):
        # Adding zero turns -0.00 into 0.00.
        return f"{value + 0:.2f}"
    return (value.astimezone(UTC) if isinstance(value, datetime) else value).isoformat()


def _bytes(values: pl.Series) -> bytes:
    if values.dtype == pl.String:
        return values.str.len_bytes().to_numpy().astype("<u4").tobytes() + values.str.join("").item().encode()
    if values.dtype.is_float():
        # Adding zero turns -0.0 into 0.0.
        return (values.to_numpy() + 0.0).astype("<f8").tobytes()
    return values.to_physical().cast(pl.Int64).to_numpy().astype("<i8").tobytes()
