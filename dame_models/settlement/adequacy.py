"""The resource adequacy availability incentive mechanism (RAAIM), settled on a month's last day."""

from datetime import timedelta

import numpy as np
import polars as pl

from dame_models.settlement.book import Book
from dame_models.settlement.lines import NO_LINES, Lines, make_lines
from dame_models.settlement.outcome import denoised


def ra_availability(book: Book) -> pl.DataFrame:
    ra_mw, hours = book.fleet.column("ra_mw", 0) * book.day_ahead, book.whole_day.hours
    limit_mw = book.outage_range_mw("dam")[1]
    offered_mw = np.clip(np.minimum(book.bids("dam").top_mw, limit_mw), 0, ra_mw[:, None])
    columns = {"day_hours": hours, "obligation_mwh": ra_mw * hours, "offered_mwh": offered_mw.mean(axis=1) * hours}
    return pl.DataFrame({"resource": book.fleet.names, "sc": book.resource_sc, **columns}).filter(ra_mw > 0)


def raaim(book: Book) -> Lines:
    settings, today = book.settings, book.day.trade_date
    if (today + timedelta(days=1)).month == today.month:
        return NO_LINES
    earlier = book.day.earlier_result("ra_availability", today.day - 1).sort("trade_date")
    last = book.once(ra_availability)
    days = pl.concat([earlier.select(last.columns), last])
    month = days.group_by("resource", maintain_order=True).agg(pl.col("sc").last(), pl.exclude("sc").sum())
    hours, obligation, offered = (month[name].to_numpy() for name in ("day_hours", "obligation_mwh", "offered_mwh"))
    short_mw = np.maximum(denoised((settings.raaim_charge_below * obligation - offered) / hours), 0)
    spare_mw = np.maximum(denoised((offered - settings.raaim_incentive_from * obligation) / hours), 0)
    rate = 1000 * settings.raaim_price_per_kw_month
    incentive = rate * min(short_mw.sum() / spare_mw.sum(), settings.raaim_incentive_cap) if spare_mw.any() else 0.0
    price = np.where(short_mw > 0, rate, incentive)
    owners = month["sc"].to_list(), month["resource"].to_list()
    return make_lines(book.whole_day, (short_mw - spare_mw)[:, None], price[:, None], *owners)


def raaim_credit(book: Book) -> Lines:
    return book.share_daily(book.paid("raaim").sum(), book.day_ahead)
