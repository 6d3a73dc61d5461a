"""Replaying the methods day by day over history, and scoring each against the errors that followed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats
from dame_models.day import Progress
from dame_models.uncertainty.dates import window
from dame_models.uncertainty.estimate import levels, need_mw, obstacle
from dame_models.uncertainty.regression import pinball_loss
from dame_models.uncertainty.samples import NetLoadHistory, Record
from schemas.settings import Settings

# Requirements are rounded to this, so an error no further beyond one has not missed it.
_ROUNDING_MW = 0.001


@dataclass(frozen=True)
class Backtest:
    """`quarters` has a row for each method and scored quarter-hour. `skipped` says why a method scored no day."""

    quarters: pl.DataFrame
    skipped: dict[str, str]

    def scores(self, *by: str) -> pl.DataFrame:
        """Each method's figures, overall or by `month` or `hour`. Every five-minute error counts once."""
        up, down = pl.col("up_mw").mean(), pl.col("down_mw").mean()
        return (
            self.quarters.sort([*by, "interval_start"], maintain_order=True)
            .group_by(*by, "method", maintain_order=True)
            .agg(
                days=pl.col("date").n_unique(),
                missed_up_pct=100 * pl.col("missed_up").mean(),
                missed_down_pct=100 * pl.col("missed_down").mean(),
                mean_up_mw=up,
                mean_down_mw=down,
                mean_width_mw=up + down,
                pinball_loss_mw=pl.col("pinball_loss_mw").mean(),
            )
        )


def backtest(
    history: NetLoadHistory,
    areas: Flags,
    market: str,
    dates: Sequence[date],
    methods: Sequence[str],
    settings: Settings,
    progress: Progress = lambda what, done, total: None,
) -> Backtest:
    """Each date is estimated as the requirements stage would have, from the history before its cut-off alone."""
    whole, frames, reasons = history.record(areas, market), [], {}
    for done, day in enumerate(dates):
        progress("backtest", done, len(dates))
        today, earlier = whole.between(day, day), window(settings, day)
        if not today.observed.any():
            continue
        past, first = whole.between(earlier[0], earlier[-1]), np.searchsorted(whole.forecast.day, day.toordinal())
        for method in methods:
            if reason := obstacle(method, past, today.forecast, settings):
                reasons[method] = reason
                continue
            rows = _scored(today, need_mw(method, past, today.forecast, settings), settings).with_columns(
                history.starts.slice(int(first), len(today.observed)),
                method=pl.lit(method),
                date=pl.lit(day),
                month=pl.lit(f"{day:%Y-%m}"),
            )
            frames.append(rows.filter(today.observed))
    quarters = pl.concat(frames) if frames else pl.DataFrame(schema={"method": pl.String})
    unobserved = "`forecasts` has no day in the period with both day-ahead and real-time rows"
    scored = set(quarters["method"])
    return Backtest(quarters, {method: reasons.get(method, unobserved) for method in methods if method not in scored})


def _scored(today: Record, needs_mw: Floats, settings: Settings) -> pl.DataFrame:
    error_mw, (up_mw, down_mw), (upper, lower) = today.net_error_mw, needs_mw, levels(settings)
    loss_mw = pinball_loss(error_mw, up_mw, upper) + pinball_loss(error_mw, -down_mw, lower)
    columns = {
        "hour": today.forecast.hour,
        "up_mw": up_mw,
        "down_mw": down_mw,
        "error_mw": error_mw.mean(axis=0),
        "missed_up": (error_mw > up_mw + _ROUNDING_MW).mean(axis=0),
        "missed_down": (-error_mw > down_mw + _ROUNDING_MW).mean(axis=0),
        "pinball_loss_mw": loss_mw.mean(axis=0),
    }
    return pl.DataFrame(columns)
