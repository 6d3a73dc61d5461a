"""Moving between long frames and arrays of names by intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.trade_calendar import Grid

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Names = Sequence[str | None]


def positions(values: pl.Series, names: Names) -> Ints:
    """Where each value stands in `names`, or -1. A null matches `None`."""
    place = {name: index for index, name in enumerate(names)}
    if len(values) < 3000:  # Polars takes half a millisecond however short the series.
        return np.fromiter((place.get(value, -1) for value in values.to_list()), np.int64, len(values))
    null = place.pop(None, -1)
    found = values.cast(pl.String).replace_strict(place, default=-1, return_dtype=pl.Int64).to_numpy()
    return np.where(values.is_null().to_numpy(), null, found).astype(np.int64)


def to_array(frame: pl.DataFrame, key: str, names: Names, grid: Grid, value: str = "mw", fill: float = 0.0) -> Floats:
    """A result frame as [name, interval]."""
    array = np.full((len(names), grid.count), fill, dtype=float)
    row, column = positions(frame[key], names), grid.index(frame["interval_start"])
    kept = (row >= 0) & (column >= 0) & (column < grid.count)
    array[row[kept], column[kept]] = frame[value].cast(pl.Float64).fill_null(fill).to_numpy()[kept]
    return array


def to_frame(key: str, names: Names, grid: Grid, where: Flags | None = None, **values: Any) -> pl.DataFrame:
    """Arrays of [name, interval], or constants, as a long frame of the cells in `where`. NaN becomes null."""
    shape = (len(names), grid.count)
    row, column = np.nonzero(np.broadcast_to(True if where is None else where, shape))
    frame = pl.DataFrame([grid.starts.gather(column), pl.Series(key, names, dtype=pl.String).gather(row)])
    return frame.with_columns(
        _series(name, np.broadcast_to(value, shape)[row, column])
        if isinstance(value, np.ndarray)
        else pl.lit(value).alias(name)
        for name, value in values.items()
    )


def _series(name: str, cells: NDArray[Any]) -> pl.Series:
    if cells.dtype == object:
        return pl.Series(name, cells.tolist(), dtype=pl.String)
    return pl.Series(name, cells, nan_to_null=True)


def regrid(array: NDArray[Any], source: Grid, target: Grid) -> NDArray[Any]:
    """[..., interval] on another grid: repeated onto a finer one, averaged onto a coarser. The last value holds."""
    step = min(source.minutes, target.minutes)
    offset_min = int((target.start - source.start).total_seconds()) // 60
    minutes = offset_min + step * np.arange(target.count * target.minutes // step)
    fine = array[..., np.clip(minutes // source.minutes, 0, source.count - 1)]
    return fine if step == target.minutes else fine.reshape(*array.shape[:-1], target.count, -1).mean(axis=-1)


def lagged(array: NDArray[Any], first: Any) -> NDArray[Any]:
    """Each interval's predecessor in [name, interval], with `first` [name] before the first."""
    shifted = np.empty_like(array)
    shifted[:, 0], shifted[:, 1:] = first, array[:, :-1]
    return shifted


def led(array: NDArray[Any], last: Any) -> NDArray[Any]:
    """Each interval's successor in [name, interval], with `last` [name] after the last."""
    return lagged(array[:, ::-1], last)[:, ::-1]


def whole_intervals(minutes: Floats, grid: Grid) -> Ints:
    """Minutes rounded up to intervals."""
    return np.ceil(np.clip(minutes, 0, 1e9) / grid.minutes - 1e-9).astype(np.int64)
