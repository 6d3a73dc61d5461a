"""Loads and resource adequacy (RA) resources that have no bid for tomorrow, as the day-ahead close draws near."""

from datetime import date, datetime, timedelta

import polars as pl

from dame_models.market_data.knowledge import day_ahead_cut_off
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.trade_calendar import day_grid
from tasks.case.checks.coverage import Coverage, within, without
from tasks.intake.gates import market_time, next_day_ahead
from tasks.intake.standing import CaseView

_NAMED = 20


def date_to_warn_of(now: datetime, settings: Settings) -> date | None:
    """The trade date whose market closes within `missing_bid_warning_min`."""
    trade_date = next_day_ahead(now, settings)
    left = day_ahead_cut_off(settings, trade_date) - now
    return trade_date if timedelta(0) < left <= timedelta(minutes=settings.missing_bid_warning_min) else None


def missing_bids(view: CaseView, trade_date: date) -> dict[str, str]:
    """A warning for each coordinator that has such a resource. A load needs a bid for the whole day."""
    standing = view.standing()
    settings, tables = standing.settings, standing.tables
    grid, close = day_grid(trade_date, settings.timezone, 5), day_ahead_cut_off(settings, trade_date)
    bids = view.all_rows("bids", settings, (grid.start, grid.end))
    bids = bids.filter(pl.col("product") == "energy", (pl.col("known_at") <= close).fill_null(True))
    coverage, day = Coverage(INPUTS["bids"].canonical(bids), "resource"), [(grid.edges_us[0], grid.edges_us[-1])]
    # An `eim` area has no day-ahead market to bid into.
    eim = tables["nodes"].join(tables["areas"].filter(role="eim"), on="area")
    outside = pl.col("node").is_in([*eim["node"], *eim["lap"].drop_nulls()])
    bound = tables["resources"].filter((pl.col("kind") == "load") | (pl.col("ra_mw") > 0), ~outside)
    lacking: dict[str, list[str]] = {}
    for name, sc, kind in bound.select("resource", "sc", "kind").iter_rows():
        covered = coverage.of(name, day_ahead=True)
        if not within(day, covered):
            lacking.setdefault(sc, []).append(f"{name} ({'a load' if kind == 'load' else 'it has ra_mw'})")
        elif kind == "load" and without(day, covered):
            lacking.setdefault(sc, []).append(f"{name} (a load, for part of the day)")
    return {
        sc: f"{sc} has no day-ahead energy bid on {trade_date} for {', '.join(names[:_NAMED])}"
        f"{f' and {len(names) - _NAMED:,} more' if len(names) > _NAMED else ''}. "
        f"That market closes at {market_time(close, settings)}."
        for sc, names in sorted(lacking.items())
    }
