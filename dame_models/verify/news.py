"""What real time learnt as the day went on, read again from the case: telemetry, late rows and fall-backs."""

from datetime import timedelta

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Names, positions
from dame_models.day import MarketDay
from dame_models.market_data import knowledge, series, spans
from dame_models.verify.power_flow import GridElements
from schemas.case import Case
from schemas.trade_calendar import Grid


def readings(day: MarketDay) -> tuple[Floats, Floats]:
    """[resource, RTD interval]: the MW and the MWh last measured in the five minutes up to each cut-off, or NaN."""
    fleet, grid = day.fleet, day.grid("rtd")
    mw, soc_mwh = np.full((2, len(fleet), grid.count), np.nan)
    rows, lead = day.case["telemetry"], timedelta(seconds=day.settings.real_time_lead_s)
    if rows.height:
        rows = rows.sort("measured_at", "known_at")
        interval = grid.index(rows["measured_at"] + lead - timedelta(microseconds=1)) + 1
        known_from = grid.index(rows["known_at"].fill_null(rows["measured_at"]) + lead - timedelta(microseconds=1)) + 1
        used = (interval >= 0) & (interval < grid.count) & (known_from <= interval)
        cell = positions(rows["resource"], fleet.names)[used], interval[used]
        mw[cell], soc_mwh[cell] = rows["mw"].to_numpy()[used], rows["soc_mwh"].to_numpy()[used]
    storage = fleet.storage[:, None]
    mw = np.where(fleet.physical[:, None], np.where(storage, mw, mw.clip(0)), np.nan)
    return mw, np.where(storage, np.minimum(soc_mwh, fleet.energy_mwh[:, None]), np.nan)


def ever_read(day: MarketDay) -> Flags:
    """[resource]: whether it has any telemetry."""
    return np.isin(day.fleet.names, day.case["telemetry"]["resource"].unique().to_list())


def may_be_surprised(day: MarketDay) -> Flags:
    """[resource]: whether one real-time run can have expected other limits of it than a later run found."""
    fleet, close = day.fleet, knowledge.day_ahead_cut_off(day.settings, day.trade_date)
    keys = {"outages": "name", "forecasts": "name", "tags": "resource"}
    if 60 * day.settings.real_time_close_min < day.settings.real_time_lead_s:
        # An hour's bids can then still change after its first run.
        keys["bids"] = "resource"
    late = [name for table, key in keys.items() for name in day.case[table].filter(pl.col("known_at") > close)[key]]
    return np.isin(fleet.names, late) | fleet.of_kind("ver") & (day.settings.real_time_forecast == "persistence")


def fell_back(day: MarketDay, market: str, grid: Grid) -> Flags:
    """[interval]. With the market `rt`, it is where all of real time fell back, the hourly tests included."""
    return spans.at_start(day.case["interruptions"], "kind", ["fall_back"], market, grid)[0] >= 0


class NextInterval:
    """[name, interval]: what each real-time run expected of its first advisory interval."""

    def __init__(self, day: MarketDay, market: str) -> None:
        self._day, self._market, self._grid = day, market, day.grid(market)
        self._next = Grid(self._grid.at(1), self._grid.minutes, self._grid.count)
        self._case: Case = knowledge.seen_by(day.case, day.trade_date, market, ahead=1)
        self._persists = day.settings.real_time_forecast == "persistence"

    def load_mw(self) -> Floats:
        areas = self._day.footprint.areas
        if not self._persists:
            return np.nan_to_num(self._given_mw(areas))
        day_ahead_mw, next_mw = self._day_ahead_mw(areas)
        return np.nan_to_num(self._actual_mw(areas)) + np.nan_to_num(next_mw - day_ahead_mw)

    def max_mw(self) -> Floats:
        """An order overrides a VER's forecast, and a tag."""
        case, fleet, market, grid = self._case, self._day.fleet, self._market, self._next
        mw, ver = series.tagged_limit_mw(case, fleet, market, grid), fleet.of_kind("ver")
        mw[ver] = np.fmin(mw[ver], self._ver_mw([fleet.names[at] for at in np.flatnonzero(ver)]))
        return np.where(self.is_ordered(), series.outage_limit_mw(case, fleet, market, grid), mw)

    def lines(self) -> GridElements:
        return GridElements(self._case, self._day.footprint.nodes, self._market, self._next)

    def transfer_limits_mw(self) -> tuple[Floats, Floats]:
        return series.transfer_limits_mw(self._case, self._day.footprint.areas, self._market, self._next)

    def is_ordered(self) -> Flags:
        return ~np.isnan(series.ordered_mw(self._case, self._day.fleet.names, self._market, self._next))

    def _ver_mw(self, names: Names) -> Floats:
        if not self._persists:
            return self._given_mw(names).clip(0)
        actual_mw = self._actual_mw(names).clip(0)
        day_ahead_mw, next_mw = (mw.clip(0) for mw in self._day_ahead_mw(names))
        by_ratio = actual_mw * next_mw / np.where(day_ahead_mw > 0, day_ahead_mw, 1)
        return np.where(day_ahead_mw > 0, by_ratio, actual_mw + np.nan_to_num(next_mw - day_ahead_mw))

    def _actual_mw(self, names: Names) -> Floats:
        return series.forecast_mw(self._day.seen_by(self._market), names, self._market, self._grid)

    def _given_mw(self, names: Names) -> Floats:
        mw = series.given_forecast_mw(self._case, names, self._market, self._next)
        return np.where(np.isnan(mw), self._actual_mw(names), mw)

    def _day_ahead_mw(self, names: Names) -> tuple[Floats, Floats]:
        """For the binding interval and the next."""
        own = self._day.seen_by(self._market)["forecasts"]
        binding_mw = series.hold_last(spans.mean(own, "name", names, "dam", self._grid))
        next_mw = spans.mean(self._case["forecasts"], "name", names, "dam", self._next)
        return binding_mw, np.where(np.isnan(next_mw), binding_mw, next_mw)
