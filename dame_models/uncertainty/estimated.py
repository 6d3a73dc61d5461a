"""The day's estimated imbalance reserve and flexible ramp, by area and for the footprint."""

from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, regrid, to_frame
from dame_models.day import MarketDay
from dame_models.uncertainty.curves import chances, curve_rows
from dame_models.uncertainty.dates import history_dates
from dame_models.uncertainty.delivery import Delivery
from dame_models.uncertainty.estimate import PRODUCTS, exceeded_mw, need_mw, obstacle
from dame_models.uncertainty.history import condense_history
from dame_models.uncertainty.samples import NetLoadHistory, Today
from dame_models.uncertainty.stated import given_mw
from schemas.errors import InputError
from schemas.results.requirements import ESTIMATED_CURVES, NET_LOAD_HISTORY, REQUIREMENTS

_BUYERS = {"dam": ("dam",), "fmm": ("fmm", "rtd")}


def estimated_requirements(day: MarketDay, delivery: Delivery | None) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of `requirements` and `estimated_curves` by the day's method. Given rows have yet to be laid over them."""
    history, today = NetLoadHistory(_history_rows(day), day.footprint.areas, day.settings), Today(day)
    frames, curves = [REQUIREMENTS.empty()], [ESTIMATED_CURVES.empty()]
    for source, products in PRODUCTS.items():
        members = ~day.footprint.eim if source == "dam" else np.ones(len(day.footprint.areas), dtype=bool)
        if not members.any():
            continue
        needs_mw, edges_mw = _estimates_mw(day, history, today, source, members, delivery if source == "dam" else None)
        for market in _BUYERS[source]:
            if day.settings.estimate_demand_curves:
                curves.append(curve_rows(day, market, products, edges_mw))
            for product, mw in zip(products, regrid(needs_mw, day.grid("fmm"), day.grid(market)), strict=True):
                kept = ~np.isnan(mw)
                if members.sum() == 1:
                    # The area's given row and an estimate for the footprint would be the same requirement.
                    kept &= ~_given(day, product, market)[1:][members].any(axis=0)
                columns = {"mw": mw, "market": market, "product": product, "origin": day.settings.uncertainty_method}
                rows = to_frame("region", [None, *day.footprint.areas], day.grid(market), kept, **columns)
                frames.append(REQUIREMENTS.conform(rows))
    return pl.concat(frames), pl.concat(curves)


def _estimates_mw(
    day: MarketDay, history: NetLoadHistory, today: Today, source: str, members: Flags, delivery: Delivery | None
) -> tuple[Floats, Floats]:
    """The needs [up and down, footprint and then each area, quarter]; NaN where nothing is estimated.

    With them come the lower edges of any demand curves' steps, which have the step as their second axis.
    """
    settings, areas = day.settings, np.arange(len(members))
    needs_mw = np.full((2, 1 + len(members), day.grid("fmm").count), np.nan)
    edges_mw = np.repeat(needs_mw[:, None], settings.demand_curve_steps, axis=1)
    groups = {0: members} | {1 + area: areas == area for area in areas[members] if members.sum() > 1}
    for region, group in groups.items():
        method = settings.uncertainty_method
        past, forecast = history.record(group, source), today.forecast(group, source)
        if reason := obstacle(method, past, forecast, settings):
            if region == 0:
                _require_given(day, source, members, reason)
                return needs_mw, edges_mw
            # An area has all the history the footprint has, so it can only lack an ensemble of its own.
            method = "mosaic"
        undelivered_mw = delivery.reserve_mw(group)[:, None] if delivery else np.zeros((2, 1))
        needs_mw[:, region] = need_mw(method, past, forecast, settings) + undelivered_mw
        if settings.estimate_demand_curves:
            error_mw = exceeded_mw(method, past, forecast, chances(settings)[:, 1:])
            edges_mw[:, :, region] = error_mw + undelivered_mw[:, None]
    if settings.share_diversity:
        share = needs_mw[:, :1] / np.maximum(np.nansum(needs_mw[:, 1:], axis=1, keepdims=True), 1e-9)
        needs_mw[:, 1:] *= np.minimum(share, 1)
    return needs_mw, edges_mw


def _require_given(day: MarketDay, source: str, members: Flags, reason: str) -> None:
    """Without history, each product needs a row in every interval: for the footprint, or for each area."""

    def covered(product: str, market: str) -> bool:
        given = _given(day, product, market)
        return bool((given[0] | given[1:][members].all(axis=0)).all())

    missing = [product for product in PRODUCTS[source] if not all(covered(product, m) for m in _BUYERS[source])]
    if missing:
        dates = history_dates(day.settings, day.trade_date)
        raise InputError(
            f"{day.trade_date}: uncertainty_method = {day.settings.uncertainty_method} cannot estimate "
            f"{' and '.join(missing)}: {reason} (history runs from {dates[0]} to {dates[-1]}). Supply the rows, or "
            "state the product in `requirements` for the whole day"
        )


def _given(day: MarketDay, product: str, market: str) -> Flags:
    """[footprint and then each area, interval]."""
    return ~np.isnan(given_mw(day, product, market, day.grid(market)))[: 1 + len(day.footprint.areas)]


def _history_rows(day: MarketDay) -> pl.DataFrame:
    """The cut-off is applied here, whatever the caller supplied. Raw rows are condensed if nobody has done so."""
    dates = history_dates(day.settings, day.trade_date)
    if NET_LOAD_HISTORY.name in day.history:
        return day.history[NET_LOAD_HISTORY.name].filter(pl.col("history_date").is_between(dates[0], dates[-1]))
    with_history = day.with_case(replace(day.case, tables={**day.case.tables, **day.history}))
    return condense_history(with_history.seen_by("dam"), dates)
