"""Resolving tables of time spans onto market intervals.

Where rows overlap, the one for the more specific market wins, then the one known later, and then the shorter.
"""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from dame_models.arrays import Floats, Ints, Names, positions
from dame_models.market_data.knowledge import READ_FROM
from schemas.trade_calendar import Grid

FOREVER_US = 2**60


def winners(frame: pl.DataFrame, key: str, names: Names, market: str | None, times_us: Ints) -> Ints:
    """The index of the row in force at each of the ascending times, as [name, time]; -1 where there is none."""
    winner = np.full((len(names), len(times_us)), -1, dtype=np.int64)
    if frame.is_empty():
        return winner
    owner = positions(frame[key], names)
    start, end = _edges(frame)
    rank = _specificity(frame, market)
    rows = np.flatnonzero((owner >= 0) & (rank >= 0))
    rows = rows[np.lexsort((start[rows] - end[rows], _times_us(frame, "known_at")[rows], rank[rows]))]
    first = np.searchsorted(times_us, np.maximum(start, _times_us(frame, READ_FROM))[rows])
    length = np.maximum(np.searchsorted(times_us, end[rows]) - first, 0)
    order = np.repeat(np.arange(len(rows)), length)
    column = np.arange(length.sum()) - np.repeat(np.cumsum(length) - length - first, length)
    np.maximum.at(winner, (owner[rows][order], column), order)
    return np.append(rows, -1)[winner]


def at_start(frame: pl.DataFrame, key: str, names: Names, market: str | None, grid: Grid) -> Ints:
    """The index of the row in force when each interval starts."""
    return winners(frame, key, names, market, grid.edges_us[:-1])


def mean(
    frame: pl.DataFrame,
    key: str,
    names: Names,
    market: str | None,
    grid: Grid,
    value: str = "mw",
    absent: ArrayLike = np.nan,
) -> Floats:
    """The time-weighted mean of a column in each interval, as [name, interval].

    Time with no row, or an empty cell, counts as `absent`: one number, or one for each name. Where that is not finite
    such time is left out of the mean, and an interval with nothing else is `absent` itself.
    """
    edges = grid.edges_us
    cuts = np.concatenate([edges, *_edges(frame), _times_us(frame, READ_FROM)])
    cuts = np.unique(cuts[(cuts >= edges[0]) & (cuts <= edges[-1])])
    absent = np.broadcast_to(np.asarray(absent, dtype=float), (len(names),))[:, None]
    values = np.append(frame[value].cast(pl.Float64).to_numpy(), np.nan)[winners(frame, key, names, market, cuts[:-1])]
    values = np.where(np.isnan(values), absent, values)
    if len(cuts) == len(edges):
        return values
    known, first = np.isfinite(values), np.searchsorted(cuts, edges[:-1])
    weight = known * np.diff(cuts)
    total = np.add.reduceat(weight, first, axis=1)
    # Averaging the departures from one of the values keeps a constant exactly constant.
    base = np.fmax.reduceat(np.where(known, values, np.nan), first, axis=1)
    spread = np.where(known, values - np.repeat(base, np.diff(first, append=len(cuts) - 1), axis=1), 0)
    return np.where(total > 0, base + np.add.reduceat(spread * weight, first, axis=1) / np.maximum(total, 1), absent)


def _edges(frame: pl.DataFrame) -> tuple[Ints, Ints]:
    return _epoch_us(frame["start"], -FOREVER_US), _epoch_us(frame["end"], FOREVER_US)


def _times_us(frame: pl.DataFrame, column: str) -> Ints:
    """An empty cell, or a column that the table lacks, is the earliest time."""
    if column not in frame.columns or frame[column].null_count() == frame.height:
        return np.full(frame.height, -FOREVER_US)
    return _epoch_us(frame[column], -FOREVER_US)


def _epoch_us(times: pl.Series, empty: int) -> Ints:
    """In NumPy, since each Polars expression costs more than all the work on a short table."""
    moments = times.to_numpy().astype("datetime64[us]")
    return np.where(np.isnat(moments), empty, moments.view(np.int64))


def _specificity(frame: pl.DataFrame, market: str | None) -> Ints:
    """2 for the market's own rows, 1 for `rt` rows in real time, 0 for rows of every market, else -1."""
    if market is None or "market" not in frame.columns:
        return np.zeros(frame.height, dtype=np.int64)
    ranks = {None: 0, "": 0, market: 2} | ({} if market == "dam" else {"rt": 1})
    return np.array([*ranks.values(), -1])[positions(frame["market"], list(ranks))]
