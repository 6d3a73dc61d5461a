"""Mitigation in real time. FMM makes the test, and its competitive prices hold in that quarter-hour's RTD runs."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from dame_models.arrays import Floats
from dame_models.clearing.mitigation import DefaultBids, lower_bids
from dame_models.day import MarketDay
from dame_models.formulation.horizon import Horizon
from dame_models.real_time.inputs import PER_QUARTER, quarters
from schemas.trade_calendar import FMM_MINUTES, RTD_MINUTES, Grid

TESTED_PRODUCTS = ("energy", "corrective")


class RealTimeMitigation:
    """The default bids that are known at one cut-off. RTD uses those that are meant for FMM."""

    def __init__(self, day: MarketDay) -> None:
        self.is_on = day.settings.mitigation and day.settings.real_time_mitigation
        self._grid = grid = quarters(day)
        self._defaults = {}
        if self.is_on:
            fives = Grid(grid.start, RTD_MINUTES, grid.count * PER_QUARTER)
            self._defaults = {
                "fmm": DefaultBids.read(day.seen_by("fmm"), day.fleet, TESTED_PRODUCTS, "fmm", grid),
                "rtd": DefaultBids.read(day.seen_by("rtd"), day.fleet, ["energy"], "fmm", fives),
            }

    def applied(self, h: Horizon, competitive_price: Mapping[str, Floats]) -> tuple[Horizon, pl.DataFrame]:
        """The horizon with its bids lowered, and the steps lowered in any of its intervals.

        The competitive prices begin with the horizon's first quarter-hour. Past FMM's horizon, the last ones hold.
        """
        if h.market not in self._defaults:
            return h, pl.DataFrame()
        first = int((h.grid.start - self._grid.start).total_seconds()) // (60 * h.grid.minutes)
        intervals = first + np.arange(h.grid.count)
        quarter = intervals * h.grid.minutes // FMM_MINUTES
        ahead = np.minimum(quarter - quarter[0], h.settings.fmm_intervals - 1)
        prices = {product: price[:, ahead] for product, price in competitive_price.items()}
        return lower_bids(h, self._defaults[h.market].at(intervals), prices)
