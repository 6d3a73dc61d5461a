import hashlib
import struct
from datetime import UTC, datetime
from decimal import Decimal

import polars as pl
import pytest

from tasks.store.hashing import content_hash

ROWS = pl.DataFrame(
    {
        "name": ["ab", "c", None],
        "mw": [1.5, 0.0, None],
        "amount": pl.Series([Decimal("0.01"), Decimal("-2.50"), Decimal(0)], dtype=pl.Decimal(18, 2)),
        "at": [datetime(2026, 1, 1, hour, tzinfo=UTC) for hour in range(3)],
        "on": [True, False, True],
    }
)


def test_the_format_is_fixed_since_stores_keep_their_hashes():
    expected = b"2" + b"\0mw\0\0" + struct.pack("<2d", 1, 2) + b"\0name\0\0" + struct.pack("<2I", 1, 2) + b"abc"
    assert content_hash(pl.DataFrame({"name": ["bc", "a"], "mw": [2.0, 1.0]})) == hashlib.sha256(expected).hexdigest()


@pytest.mark.parametrize(
    "same",
    [
        ROWS.reverse(),
        ROWS.select(reversed(ROWS.columns)),
        pl.concat([ROWS[:1], ROWS[1:]], rechunk=False),
        ROWS.with_columns(seconds=pl.Series([1.0, 2.0, 3.0])),
        ROWS.with_columns(added_later=pl.lit(None, pl.String)),
        ROWS.with_columns(mw=pl.Series([1.5, -0.0, None])),
    ],
)
def test_layout_timings_and_empty_columns_do_not_count(same):
    assert content_hash(same) == content_hash(ROWS)


@pytest.mark.parametrize(
    "other",
    [
        ROWS[1:],
        pl.concat([ROWS, ROWS[:1]]),
        ROWS.with_columns(name=pl.Series(["a", "bc", None])),
        ROWS.with_columns(name=pl.Series(["ab", "c", ""])),
        ROWS.with_columns(mw=pl.Series([1.5 + 1e-15, 0.0, None])),
        ROWS.with_columns(mw=pl.Series([1.5, None, 0.0])),
        ROWS.with_columns(pl.col("amount") + Decimal("0.01")),
        ROWS.with_columns(pl.col("at").dt.offset_by("1us")),
        ROWS.with_columns(~pl.col("on")),
    ],
)
def test_any_change_of_content_counts(other):
    assert content_hash(other) != content_hash(ROWS)
