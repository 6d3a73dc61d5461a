"""How well firm resources have followed dispatch: capacity multipliers, and reserve for what those leave uncovered."""

from datetime import timedelta

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, to_array
from dame_models.day import MarketDay
from dame_models.market_data import deadlines, spans
from dame_models.uncertainty.dates import delivery_dates
from schemas.errors import InputError
from schemas.results.requirements import CAPACITY_MULTIPLIERS
from schemas.trade_calendar import RTD_MINUTES, Grid, day_start


class Delivery:
    """Meter against RTD dispatch on earlier dates, for the day-ahead market's generators, storage and imports.

    Only resources with `min_history_days` of both are kept; `resources` are their places in the fleet.
    """

    def __init__(self, day: MarketDay) -> None:
        self._day, fleet = day, day.fleet
        meters = day.history.get("meters", day.case["meters"]).drop_nulls(["start", "end"])
        meters = meters.filter(deadlines.read_day_ahead("meters", day.settings, day.trade_date))
        metered = fleet.frame["resource"].is_in(meters["resource"].unique().to_list()).to_numpy()
        resources = np.flatnonzero(metered & fleet.of_kind("generator", "storage", "import") & ~fleet.eim)
        excess_mw, dispatch_mw, days = _measure(day, meters, [fleet.names[index] for index in resources])
        kept = days >= day.settings.min_history_days
        self._most_days = int(days.max(initial=0))
        self.resources, self._excess_mw = resources[kept], excess_mw[kept]
        pmax_mw = fleet.pmax_mw[self.resources]
        self._max_mw = np.where(np.isfinite(pmax_mw), pmax_mw, dispatch_mw[kept].max(axis=1, initial=0))
        firm = ~fleet.of_kind("import") | (fleet.frame["firmness"] == "firm").to_numpy()
        self._firm: Flags = firm[self.resources]

    def multipliers(self) -> pl.DataFrame:
        """(max - scaled failure) / max, where gross failures are scaled to sum to the fleet's joint one."""
        day, firm = self._day, self.resources[self._firm]
        if not len(firm):
            raise InputError(
                f"{day.trade_date}: estimate_multipliers needs {day.settings.min_history_days} days with both `meters` "
                f"rows and a stored real-time dispatch for some firm resource; the most any has is {self._most_days}"
            )
        rows = day.fleet.frame[firm]
        # A coordinator can fill one import from another, so its imports fail or deliver together.
        pooled = pl.struct("kind", pl.when(pl.col("kind") == "import").then("sc").otherwise("resource"))
        pool = rows.select(pooled.rank("dense") - 1).to_series().to_numpy()
        excess_mw, max_mw = self._excess_mw[self._firm], self._max_mw[self._firm]
        level = 1 - day.settings.lower_percentile / 100
        gross_mw = np.array([_percentile(-excess_mw[pool == each], level) for each in range(pool.max() + 1)])
        scaled_mw = gross_mw * _percentile(-excess_mw, level) / max(gross_mw.sum(), 1e-9)
        pool_max_mw = np.maximum(np.bincount(pool, max_mw), 1e-9)
        multiplier = np.maximum(1 - scaled_mw / pool_max_mw, 0)[pool]
        if day.settings.multipliers_count_outages:
            multiplier *= 1 - day.fleet.column("forced_outage_rate", 0)[firm]
        share = max_mw / pool_max_mw[pool]
        figures = {
            "multiplier": multiplier,
            "gross_failure_mw": gross_mw[pool] * share,
            "scaled_failure_mw": scaled_mw[pool] * share,
        }
        frame = pl.DataFrame({"resource": rows["resource"], **{name: np.round(x, 6) for name, x in figures.items()}})
        return CAPACITY_MULTIPLIERS.conform(frame)

    def reserve_mw(self, areas: Flags) -> Floats:
        """Up: joint under-delivery of firm resources that have no multiplier. Down: everyone's joint over-delivery."""
        fleet, settings = self._day.fleet, self._day.settings
        inside = areas[fleet.area[self.resources]]
        bare = np.isnan(fleet.column("capacity_multiplier")[self.resources]) & (not settings.estimate_multipliers)
        under_mw = _percentile(-self._excess_mw[inside & self._firm & bare], 1 - settings.lower_percentile / 100)
        return np.round([under_mw, _percentile(self._excess_mw[inside], settings.upper_percentile / 100)], 3)


def _percentile(mw: Floats, level: float) -> float:
    """Of the sum over resources, in the intervals when any was metered; floored at zero."""
    total_mw = np.nansum(mw, axis=0)[np.isfinite(mw).any(axis=0)]
    return max(float(np.quantile(total_mw, level)), 0) if total_mw.size else 0.0


def _measure(day: MarketDay, meters: pl.DataFrame, names: list[str]) -> tuple[Floats, Floats, Ints]:
    """Meter less dispatch (NaN without both) and dispatch, as [resource, RTD interval], and each one's days of data."""
    settings, dates = day.settings, delivery_dates(day.settings, day.trade_date)
    awards = day.earlier_result("awards", (day.trade_date - dates[0]).days)
    awards = awards.filter(pl.col("trade_date") <= dates[-1], market="rtd", product="energy")
    if awards.is_empty() or not names:
        return np.zeros((len(names), 0)), np.zeros((len(names), 0)), np.zeros(len(names), dtype=np.int64)
    dispatched = set(awards["trade_date"].unique())
    dates = [each for each in dates if min(dispatched) <= each <= max(dispatched)]
    starts = [day_start(each, settings.timezone) for each in (*dates, dates[-1] + timedelta(days=1))]
    edges = np.array([(start - starts[0]) // timedelta(minutes=RTD_MINUTES) for start in starts])
    grid = Grid(starts[0], RTD_MINUTES, int(edges[-1]))
    dispatch_mw = to_array(awards, "resource", names, grid)
    row = spans.at_start(meters, "resource", names, None, grid)
    known = (row >= 0) & np.repeat([each in dispatched for each in dates], np.diff(edges))
    # A meter gives the mean over its own span, so dispatch is averaged over the same span.
    read = row[known]
    mean_dispatch_mw = np.bincount(read, dispatch_mw[known])[read] / np.bincount(read)[read]
    excess_mw = np.full(row.shape, np.nan)
    excess_mw[known] = meters["mw"].to_numpy()[read] - mean_dispatch_mw
    return excess_mw, dispatch_mw, np.logical_or.reduceat(known, edges[:-1], axis=1).sum(axis=1)
