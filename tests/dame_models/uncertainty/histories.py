"""Made-up forecast histories, as cases."""

from datetime import timedelta

import numpy as np
import polars as pl

from dame_models.uncertainty import set_requirements
from schemas.inputs import INPUTS
from schemas.trade_calendar import Grid, day_start
from tests.markets import Market


class Past(Market):
    """A market with series that run from `days` before the trade date to its end."""

    def __init__(self, method="histogram", days=42, timezone="Etc/GMT+8", **settings):
        super().__init__(uncertainty_method=method, timezone=timezone, **settings)
        self.days, self.series_rows = days, []
        self.first = self.trade_date - timedelta(days=days)
        end = day_start(self.trade_date + timedelta(days=1), timezone)
        self.hours = (end - day_start(self.first, timezone)) // timedelta(hours=1)

    def series(self, name, market, mw, table="forecasts", **columns):
        """Evenly spaced values; NaN is a missing row."""
        mw = np.broadcast_to(mw, self.hours) if np.ndim(mw) == 0 else np.ravel(mw)
        grid = Grid(day_start(self.first, self.settings.timezone), 60 * self.hours // len(mw), len(mw))
        rows = pl.DataFrame({"start": grid.starts, "mw": mw.astype(float)}).filter(pl.col("mw").is_not_nan())
        labels = {"name": name, "resource": name, "market": market, **columns}
        rows = rows.with_columns(
            *(pl.lit(value).alias(key) for key, value in labels.items()),
            end=pl.col("start") + timedelta(minutes=grid.minutes),
        )
        self.series_rows.append((table, INPUTS[table].conform(rows)))
        return self

    def errors(self, name, forecast_mw, error_mw):
        """An hourly day-ahead forecast, and real-time rows that differ from it by the error."""
        repeated = np.repeat(np.broadcast_to(np.ravel(forecast_mw), self.hours), np.size(error_mw) // self.hours)
        return self.series(name, "dam", forecast_mw).series(name, "rtd", repeated + np.ravel(error_mw))

    def frames(self):
        if not self.rows["resources"]:
            self.unit("G", 5000, 20, node=self.rows["nodes"][0]["node"] if self.rows["nodes"] else None)
        frames = {name: frame for name, frame in super().frames().items() if frame.height}
        for table, rows in self.series_rows:
            frames[table] = pl.concat([frames[table], rows]) if table in frames else rows
        return frames

    def requirements(self):
        return set_requirements(self.day())["requirements"]


def ladder(past):
    """Errors of -20, -19, ... MW on successive days: over 41 days the percentiles are -19 and 19."""
    return np.repeat(np.arange(past.days + 1) - 20.0, 24)


def need(rows, product, region=None, market=None):
    market = market or ("dam" if product in ("iru", "ird") else "fmm")
    found = rows.filter(pl.col("region").eq_missing(region), market=market, product=product)
    return found.sort("interval_start")["mw"].to_numpy()


def windy(method, days, today_mw=None, **settings):
    """Wind error is normal, with a standard deviation of a tenth of the forecast; load's is 2 MW."""
    past, random = Past(method, days, **settings), np.random.default_rng(1)
    wind_mw = random.uniform(100, 1000, past.hours)
    if today_mw is not None:
        wind_mw[-24:] = today_mw
    past.unit("W", 2000, 0, kind="ver", technology="wind")
    past.errors("W", wind_mw, random.normal(0, 0.1 * np.repeat(wind_mw, 12)))
    return past.errors("ISO", 3000, random.normal(0, 2, 12 * past.hours))
