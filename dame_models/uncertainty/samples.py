"""Forecasts and their errors as arrays by quarter-hour, which is what the methods learn from."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, positions
from dame_models.day import MarketDay
from dame_models.uncertainty.history import Sources
from schemas.results.requirements import COMPONENTS
from schemas.settings import Settings
from schemas.trade_calendar import FMM_MINUTES, RTD_MINUTES

LOAD, SOLAR, WIND, OTHER = range(len(COMPONENTS))
_STEPS = FMM_MINUTES // RTD_MINUTES


@dataclass(frozen=True)
class Forecast:
    """What is known of a region when the day-ahead market closes. Quarter-hours run through whole days."""

    mw: Floats
    """[component, quarter]: each component's part in net load, so VERs are negative."""
    spread_mw: Floats
    """[component, quarter]: the spread of its ensembles; NaN with none."""
    day: Ints
    """[quarter]: the date's ordinal."""
    hour: Ints
    """[quarter]: the local hour of day."""
    interval_quarters: int
    """How many quarter-hours share one requirement."""
    lag_days: int
    """How many days before a date the errors known for it end."""

    @property
    def has_ensemble(self) -> Flags:
        return np.isfinite(self.spread_mw.sum(axis=0))

    def at(self, quarters: slice) -> "Forecast":
        parts = self.mw[:, quarters], self.spread_mw[:, quarters], self.day[quarters], self.hour[quarters]
        return Forecast(*parts, self.interval_quarters, self.lag_days)


@dataclass(frozen=True)
class Record:
    """A region's past: what was forecast, and the error [component, five minutes, quarter] that followed."""

    forecast: Forecast
    error_mw: Floats

    @cached_property
    def net_error_mw(self) -> Floats:
        return self.error_mw.sum(axis=0)

    @cached_property
    def observed(self) -> Flags:
        """[quarter]: whether nothing is missing."""
        return np.isfinite(self.net_error_mw.sum(axis=0) + self.forecast.mw.sum(axis=0))

    @property
    def days(self) -> int:
        return len(np.unique(self.forecast.day[self.observed]))

    def with_ensembles(self) -> "Record":
        """The same, with the quarter-hours that have no ensemble as gaps."""
        return Record(self.forecast, np.where(self.forecast.has_ensemble, self.error_mw, np.nan))

    def between(self, first: date, last: date) -> "Record":
        quarters = slice(*np.searchsorted(self.forecast.day, [first.toordinal(), last.toordinal() + 1]))
        return Record(self.forecast.at(quarters), self.error_mw[..., quarters])


class NetLoadHistory:
    """`net_load_history` as arrays, from which any group of areas can be drawn."""

    def __init__(self, rows: pl.DataFrame, areas: list[str], settings: Settings) -> None:
        self._settings = settings
        moments = rows["interval_start"].to_physical()
        times = moments.unique().sort().to_numpy()
        # The row of each [area, time], or -1. A spare area at the end takes those that the case no longer has.
        row = np.full((len(areas) + 1, len(times)), -1)
        row[positions(rows["area"], areas), np.searchsorted(times, moments.to_numpy())] = np.arange(rows.height)
        self._mw: dict[str, Floats] = {}
        for reading in ("dam", "fmm", "rtd", "spread"):
            at = np.ascontiguousarray(row[:-1] if reading == "rtd" else row[:-1, ::_STEPS])
            mw = self._mw[reading] = np.empty((len(COMPONENTS), *at.shape))
            for index, component in enumerate(COMPONENTS):
                rows[f"{component}_{reading}_mw"].to_numpy().take(at, out=mw[index], mode="clip")
            mw[:, at < 0] = np.nan
        self.starts = pl.Series("interval_start", times[::_STEPS]).cast(rows["interval_start"].dtype)
        self._calendar = _calendar(self.starts, settings)

    def record(self, areas: Flags, market: str) -> Record:
        """The error of the areas' net load, from `dam` or `fmm` to RTD."""
        settings = self._settings
        day_ahead_mw, fmm_mw, rtd_mw, spread_mw = (mw.compress(areas, axis=1) for mw in self._mw.values())
        # An `eim` area may have no day-ahead forecast, and flexible ramp can do without one.
        known_mw = _net(day_ahead_mw if market == "dam" else np.nan_to_num(day_ahead_mw), settings)
        forecast = _forecast(known_mw, spread_mw, self._calendar, market, settings)
        actual_mw = _net(rtd_mw, settings).reshape(len(COMPONENTS), len(self.starts), _STEPS).transpose(0, 2, 1).copy()
        return Record(forecast, actual_mw - (forecast.mw if market == "dam" else _net(fmm_mw, settings))[:, None])


class Today:
    """The trade day's day-ahead forecasts."""

    def __init__(self, day: MarketDay) -> None:
        sources, quarters, self._settings = Sources(day.case), day.grid("fmm"), day.settings
        mw = np.nan_to_num(sources.day_ahead_mw(day.case, quarters))
        self._mw = sources.total(mw).swapaxes(0, 1)
        self._spread_mw = sources.spread_mw(day.case, quarters).swapaxes(0, 1)
        self._calendar = _calendar(quarters.starts, day.settings)

    def forecast(self, areas: Flags, market: str) -> Forecast:
        mw = _net(self._mw[:, areas], self._settings)
        return _forecast(mw, self._spread_mw[:, areas], self._calendar, market, self._settings)


def _net(mw: Floats, settings: Settings) -> Floats:
    """[component, area, interval] summed over areas, with each component's sign in net load."""
    total = mw.sum(axis=1) * np.array([1, -1, -1, -1])[:, None]
    if not settings.count_other_vers:
        total[OTHER] = 0
    return total


def _forecast(mw: Floats, spread_mw: Floats, calendar: tuple[Ints, Ints], market: str, settings: Settings) -> Forecast:
    """An hourly day-ahead market sees each hour's mean."""
    spread_mw = np.where(np.isnan(spread_mw).all(axis=1), np.nan, np.nansum(spread_mw, axis=1))
    quarters = settings.interval_minutes // FMM_MINUTES if market == "dam" else 1
    mw, spread_mw = (
        values.reshape(len(values), values.shape[1] // quarters, quarters).mean(axis=-1).repeat(quarters, axis=-1)
        for values in (mw, spread_mw)
    )
    return Forecast(mw, spread_mw, *calendar, quarters, settings.history_lag_days)


def _calendar(starts: pl.Series, settings: Settings) -> tuple[Ints, Ints]:
    local = starts.dt.convert_time_zone(settings.timezone)
    day = local.dt.date().to_physical().to_numpy().astype(np.int64) + date(1970, 1, 1).toordinal()
    return day, local.dt.hour().to_numpy().astype(np.int64)
