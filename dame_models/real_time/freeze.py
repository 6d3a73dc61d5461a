"""The limit on transfers into, or out of, an area that failed a sufficiency test."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, positions, regrid, to_array
from dame_models.day import MarketDay
from dame_models.day_results import published
from dame_models.real_time.inputs import quarters


class Freeze:
    """In a failed quarter-hour, net import (or export) may not pass both its schedule and the last FMM transfer."""

    def __init__(self, day: MarketDay) -> None:
        self._areas, self._grid = day.footprint.areas, quarters(day)
        self._scheduled_mw = regrid(published.scheduled_transfer_mw(day), day.grid("fmm"), self._grid)
        self._failed = {direction: np.zeros(self._scheduled_mw.shape, dtype=bool) for direction in ("up", "down")}
        self._limit_mw = {direction: np.full(self._scheduled_mw.shape, np.inf) for direction in ("up", "down")}
        self.last_import_mw = yesterdays_import_mw(day, "fmm")
        """[area]: the last binding FMM transfer."""

    def note(self, tests: pl.DataFrame) -> None:
        failed = tests.filter(pl.col("test").is_in(["capacity", "ramping"]), ~pl.col("passed"))
        for direction, flags in self._failed.items():
            rows = failed.filter(pl.col("direction") == direction).with_columns(failed=1)
            flags |= to_array(rows, "area", self._areas, self._grid, "failed") > 0

    def open_quarter(self, quarter: int) -> None:
        """Set this quarter-hour's limits, and for later failed ones the best guess there is so far."""
        for direction, side in (("up", 1), ("down", -1)):
            limit_mw = np.fmax(side * self._scheduled_mw, side * self.last_import_mw[:, None])
            self._limit_mw[direction][:, quarter:] = np.where(self._failed[direction], limit_mw, np.inf)[:, quarter:]

    def limits_mw(self, quarter_of_interval: np.ndarray) -> tuple[Floats, Floats]:
        """[area, interval]: the most net import and the most net export."""
        return self._limit_mw["up"][:, quarter_of_interval], self._limit_mw["down"][:, quarter_of_interval]


def yesterdays_import_mw(day: MarketDay, market: str) -> Floats:
    """[area]: the net import in a market's last interval before midnight, or NaN."""
    areas = day.footprint.areas
    rows = day.earlier_result("transfers").filter(pl.col("market") == market, pl.col("area").is_in(areas))
    last, import_mw = (
        rows.filter(pl.col("interval_start") == pl.col("interval_start").max()),
        np.full(len(areas), np.nan),
    )
    import_mw[positions(last["area"], areas)] = last["import_mw"].to_numpy()
    return import_mw
