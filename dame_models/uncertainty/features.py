"""What the conformal method knows about each quarter-hour, past and present, when its day-ahead market closes."""

from dataclasses import dataclass

import numpy as np

from dame_models.arrays import Floats
from dame_models.uncertainty.samples import LOAD, SOLAR, WIND, Forecast, Record

# Days over which the weight of an earlier day halves.
_LOAD_MEMORY_DAYS = 4
_SOLAR_MEMORY_DAYS = 7
_SIZE_MEMORY_DAYS = 10


@dataclass(frozen=True)
class Features:
    """Arrays of [feature, quarter], over the past's quarter-hours and then today's."""

    wind: Floats
    """For wind's error and its size. The first is the wind forecast."""
    rest: Floats
    """For the error of load and the other VERs."""
    rest_size: Floats
    """For the size of that error."""


def describe(past: Record, today: Forecast) -> Features:
    """A quarter-hour's features use its own day's forecasts, and errors no fresher than today's are."""
    days = _Days(past, today)
    mw = np.nan_to_num(np.hstack([past.forecast.mw, today.mw]))
    load, solar, wind = mw[LOAD], -mw[SOLAR], -mw[WIND]
    load_slope, solar_slope, wind_slope = days.slope(load), days.slope(solar), days.slope(wind)
    rest_error_mw = past.net_error_mw - past.error_mw[WIND]
    groups = (
        [
            wind,
            wind**2,
            # Fronts come early or late, so the hours around say how much wind there may be.
            *(days.around(wind, quarters) for quarters in (6, 16, 100)),
            wind_slope,
            np.sqrt(np.maximum(days.around(wind_slope**2, 12), 0)),
        ],
        [
            load,
            solar,
            solar**2,
            days.step_error(load),
            days.step_error(solar),
            load_slope,
            solar_slope,
            days.lately(past.error_mw[LOAD].mean(axis=0), _LOAD_MEMORY_DAYS),
            days.lately(past.error_mw[SOLAR].mean(axis=0), _SOLAR_MEMORY_DAYS),
            solar - days.lately(-past.forecast.mw[SOLAR], _SOLAR_MEMORY_DAYS),
        ],
        [
            load,
            solar,
            solar**2,
            np.abs(load_slope),
            np.abs(solar_slope),
            days.lately(np.abs(rest_error_mw).mean(axis=0), _SIZE_MEMORY_DAYS),
        ],
    )
    return Features(*(_bounded(np.array(group), past, today.interval_quarters) for group in groups))


def _bounded(features: Floats, past: Record, quarters: int) -> Floats:
    """One value for each market interval, and today's kept within the range that was learnt from."""
    if quarters > 1:
        features = features.reshape(len(features), -1, quarters).mean(axis=-1).repeat(quarters, axis=-1)
    count = len(past.observed)
    seen = features[:, :count].compress(past.observed, axis=1)
    features[:, count:] = np.clip(features[:, count:], seen.min(axis=1)[:, None], seen.max(axis=1)[:, None])
    return features


class _Days:
    """Looks along the day, never across midnight, and back over earlier days."""

    def __init__(self, past: Record, today: Forecast) -> None:
        day = np.concatenate([past.forecast.day, today.day])
        day -= day[0]
        self._cell = day * 24 + np.concatenate([past.forecast.hour, today.hour])
        count = np.bincount(day)
        self._end = np.cumsum(count)[day]
        self._first = self._end - count[day]
        self._index = np.arange(len(day))
        self._age = np.arange(len(count))[:, None] - np.arange(len(count))
        self._lag_days = today.lag_days

    def shifted(self, mw: Floats, quarters: int) -> Floats:
        return mw[np.clip(self._index + quarters, self._first, self._end - 1)]

    def slope(self, mw: Floats) -> Floats:
        return self.shifted(mw, 4) - self.shifted(mw, -4)

    def step_error(self, mw: Floats) -> Floats:
        """How far the line through an hourly forecast's midpoints lies from its steps."""
        weights = {-2: 1 / 8, -1: 1 / 4, 0: 1 / 4 - 1, 1: 1 / 4, 2: 1 / 8}
        return np.sum([weight * self.shifted(mw, quarters) for quarters, weight in weights.items()], axis=0)

    def around(self, mw: Floats, quarters: int) -> Floats:
        first, end = np.maximum(self._index - quarters, self._first), np.minimum(self._index + quarters + 1, self._end)
        total = np.append(0, np.cumsum(mw))
        return (total[end] - total[first]) / (end - first)

    def lately(self, past_mw: Floats, half_life_days: float) -> Floats:
        """The mean at this hour of days before the cut-off, the latest weighing most; with none, the overall one."""
        known = np.flatnonzero(np.isfinite(past_mw))
        cell, cells = self._cell[known], len(self._age) * 24
        total, count = (np.bincount(cell, weights, cells).reshape(-1, 24) for weights in (past_mw[known], None))
        ages = np.arange(len(self._age))
        weight = np.where(self._age >= self._lag_days, (0.5 ** (ages / half_life_days))[np.abs(self._age)], 0)
        mean = (weight @ total + 1e-6 * past_mw[known].mean()) / (weight @ count + 1e-6)
        return mean.take(self._cell)
