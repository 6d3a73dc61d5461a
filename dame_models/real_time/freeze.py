"""The limit on transfers into, or out of, an area that failed a sufficiency test."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, positions, to_array
from dame_models.day import MarketDay
from dame_models.real_time.inputs import quarters

_DIRECTIONS = ("up", "down")


@dataclass(frozen=True)
class Freeze:
    """In a failed quarter-hour, net import (or export) may not pass both its schedule and the last FMM transfer.

    Arrays are [direction, area, quarter-hour]. Up limits net import, and down limits net export.
    """

    failed: Flags
    limit_mw: Floats

    @staticmethod
    def at_midnight(day: MarketDay) -> "Freeze":
        shape = (len(_DIRECTIONS), len(day.footprint.areas), quarters(day).count)
        return Freeze(np.zeros(shape, dtype=bool), np.full(shape, np.inf))

    def after_tests(self, day: MarketDay, tests: pl.DataFrame) -> "Freeze":
        failed = tests.filter(pl.col("test").is_in(["capacity", "ramping"]), ~pl.col("passed")).with_columns(failed=1)
        newly = [
            to_array(failed.filter(direction=direction), "area", day.footprint.areas, quarters(day), "failed") > 0
            for direction in _DIRECTIONS
        ]
        return replace(self, failed=self.failed | np.array(newly))

    def from_quarter(self, quarter: int, scheduled_mw: Floats, last_import_mw: Floats) -> "Freeze":
        """With this quarter-hour's limits set, and for later failed ones the best guess there is so far."""
        side = np.array([1, -1])[:, None, None]
        frozen_mw = np.where(self.failed, np.fmax(side * scheduled_mw, side * last_import_mw[:, None]), np.inf)
        is_past = np.arange(frozen_mw.shape[-1]) < quarter
        return replace(self, limit_mw=np.where(is_past, self.limit_mw, frozen_mw))


def yesterdays_import_mw(day: MarketDay, market: str) -> Floats:
    """[area]: the net import in a market's last interval before midnight, or NaN."""
    areas = day.footprint.areas
    rows = day.earlier_result("transfers").filter(pl.col("market") == market, pl.col("area").is_in(areas))
    last = rows.filter(pl.col("interval_start") == pl.col("interval_start").max())
    import_mw = np.full(len(areas), np.nan)
    import_mw[positions(last["area"], areas)] = last["import_mw"].to_numpy()
    return import_mw
