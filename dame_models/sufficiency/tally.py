"""One test in one direction as two sums of named parts, and the rows it becomes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dame_models.arrays import Flags, Floats
from dame_models.day import MarketDay
from schemas.results.sufficiency import SUFFICIENCY, SUFFICIENCY_PARTS
from schemas.table import Frames
from schemas.trade_calendar import Grid
from schemas.vocabulary import PHYSICAL_KINDS

Parts = Mapping[str, Floats]
_DECIMALS = 6


@dataclass(frozen=True)
class Tally:
    """Arrays are [area, quarter-hour]. It passes where `available + tolerance >= required`."""

    test: str
    direction: str
    required: Parts
    available: Parts
    tolerance_mw: Floats | float
    areas: Flags | None = None
    """The areas it applies to; all by default."""
    vetoed: Flags | bool = False
    """Where another test's failure fails this one."""
    labels: Mapping[str, NDArray[np.object_]] = field(default_factory=dict)
    """Text columns of `sufficiency_parts`."""

    @property
    def required_mw(self) -> Floats:
        return np.sum(list(self.required.values()), axis=0)

    @property
    def available_mw(self) -> Floats:
        return np.sum(list(self.available.values()), axis=0)

    @property
    def passed(self) -> Flags:
        margin_mw = np.round(self.available_mw + self.tolerance_mw - self.required_mw, _DECIMALS)
        return (margin_mw >= 0) & ~np.asarray(self.vetoed)

    def during(self, quarters: slice) -> "Tally":
        def cut(arrays: Mapping[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
            return {name: array[:, quarters] for name, array in arrays.items()}

        tolerance_mw = np.broadcast_to(self.tolerance_mw, self.required_mw.shape)[:, quarters]
        required, available, labels = cut(self.required), cut(self.available), cut(self.labels)
        return replace(self, required=required, available=available, tolerance_mw=tolerance_mw, labels=labels)


def by_area(day: MarketDay, mw: Floats, counted: Flags | None = None) -> Floats:
    """[resource, interval] summed to [area, interval], over physical resources unless told which."""
    counted = day.fleet.physical if counted is None else counted
    total = np.zeros((len(day.footprint.areas), mw.shape[1]))
    np.add.at(total, day.fleet.area[counted], mw[counted])
    return total


def by_kind(day: MarketDay, mw: Floats) -> dict[str, Floats]:
    """One part for each kind of physical resource."""
    return {kind: by_area(day, mw, day.fleet.kind == kind) for kind in PHYSICAL_KINDS}


def tabulate(tallies: Iterable[Tally], areas: list[str], grid: Grid) -> Frames:
    """The `sufficiency` and `sufficiency_parts` rows."""
    tests, parts = _Rows(areas, grid), _Rows(areas, grid)
    for tally in tallies:
        applies = np.ones((len(areas), 1), dtype=bool) if tally.areas is None else tally.areas[:, None]
        key = {"test": tally.test, "direction": tally.direction}
        totals = {"required_mw": tally.required_mw, "available_mw": tally.available_mw}
        tests.add(applies, **key, **totals, passed=tally.passed, tolerance_mw=tally.tolerance_mw)
        labels = {"branch": None, "outage": None, **tally.labels}
        for side, named in (("required", tally.required), ("available", tally.available)):
            for part, mw in named.items():
                parts.add(applies & (np.round(mw, _DECIMALS) != 0), **key, **labels, side=side, part=part, mw=mw)
    return {
        "sufficiency": SUFFICIENCY.conform(tests.frame()),
        "sufficiency_parts": SUFFICIENCY_PARTS.conform(parts.frame()),
    }


class _Rows:
    """Gathers cells of many small arrays, since a frame for each would cost more than the tests."""

    def __init__(self, areas: list[str], grid: Grid) -> None:
        self._shape = (len(areas), grid.count)
        self._grid = grid
        self._place = {"area": np.array(areas, dtype=object)[:, None], "interval_start": np.arange(grid.count)}
        self._columns: dict[str, list[Any]] = {}

    def add(self, where: Flags, **values: Any) -> None:
        where = np.broadcast_to(where, self._shape)
        if not (count := int(where.sum())):
            return
        for name, value in {**self._place, **values}.items():
            is_text = value is None or isinstance(value, str)
            cells = [value] * count if is_text else np.broadcast_to(value, self._shape)[where].tolist()
            self._columns.setdefault(name, []).extend(cells)

    def frame(self) -> pl.DataFrame:
        frame = pl.DataFrame(self._columns)
        if frame.is_empty():
            return frame
        starts = self._grid.starts.gather(frame["interval_start"])
        return frame.with_columns(starts, pl.col(pl.Float64).round(_DECIMALS) + 0.0)
