"""Which row of a table of spans is in force, found by painting the rows over one another from weakest to strongest."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from dame_models.arrays import Floats, Ints, Names
from schemas.trade_calendar import Grid

_ENDLESS_US = 2**60


def rows_in_force(table: pl.DataFrame, key: str, names: Names, market: str | None, times_us: Ints) -> Ints:
    """[name, time]: the number of the row that holds at each of the ascending times, or -1."""
    return _paint(_weakest_first(table, key, names, market), key, names, times_us)


def mean_in_force(
    table: pl.DataFrame,
    key: str,
    names: Names,
    market: str | None,
    grid: Grid,
    column: str = "mw",
    absent: ArrayLike = np.nan,
) -> Floats:
    """[name, interval]: a column's mean over time. Time with no value counts as `absent`, if that is finite."""
    otherwise = np.reshape(absent, (-1, 1)) * np.ones((len(names), grid.count))
    if table.is_empty():
        return otherwise
    rows, edges_us = _weakest_first(table, key, names, market), grid.edges_us
    times_us = np.union1d(edges_us, np.clip(rows.select("from_us", "to_us").to_numpy(), edges_us[0], edges_us[-1]))
    row = _paint(rows, key, names, times_us[:-1])
    values = np.where(row >= 0, table[column].cast(pl.Float64).to_numpy()[row], np.nan)
    values = np.where(np.isnan(values), otherwise[:, :1], values)
    counted_us = np.isfinite(values) * np.diff(times_us)
    first = np.searchsorted(times_us, edges_us[:-1])
    total = np.add.reduceat(np.where(counted_us > 0, values, 0) * counted_us, first, axis=1)
    duration_us = np.add.reduceat(counted_us, first, axis=1)
    return np.where(duration_us > 0, total / np.maximum(duration_us, 1), otherwise)


def _weakest_first(table: pl.DataFrame, key: str, names: Names, market: str | None) -> pl.DataFrame:
    """The more specific market is the stronger, then the row that was known later, and then the shorter span.

    A row with a `read_from` came too late for the runs before that time.
    """

    def time_us(column: str, empty: int) -> pl.Expr:
        return pl.col(column).dt.epoch("us").fill_null(empty) if column in table.columns else pl.lit(empty, pl.Int64)

    markets = ["", market] if market == "dam" else ["", "rt", market]
    named = pl.col("market").fill_null("") if market and "market" in table.columns else pl.lit("")
    start_us, end_us = time_us("start", -_ENDLESS_US), time_us("end", _ENDLESS_US)
    rows = table.with_row_index("row").select(
        "row",
        key,
        from_us=pl.max_horizontal(start_us, time_us("read_from", -_ENDLESS_US)),
        to_us=end_us,
        specificity=named.replace_strict(
            {name: rank for rank, name in enumerate(markets) if name is not None}, default=-1
        ),
        known_us=time_us("known_at", -_ENDLESS_US),
        shortness_us=start_us - end_us,
    )
    rows = rows.filter(pl.col("specificity") >= 0, pl.col(key).is_in(list(names), nulls_equal=True))
    return rows.sort("specificity", "known_us", "shortness_us", "row")


def _paint(rows: pl.DataFrame, key: str, names: Names, times_us: Ints) -> Ints:
    painted = np.full((len(names), len(times_us)), -1, dtype=np.int64)
    canvas = dict(zip(names, painted, strict=True))
    rows = rows.filter(pl.col("from_us") <= times_us[-1], pl.col("to_us") > times_us[0])
    firsts, ends = (np.searchsorted(times_us, rows[edge].to_numpy()).tolist() for edge in ("from_us", "to_us"))
    for row, name, first, end in zip(rows["row"].to_list(), rows[key].to_list(), firsts, ends, strict=True):
        canvas[name][first:end] = row
    return painted
