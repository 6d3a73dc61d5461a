"""How much of its day-ahead capacity each resource still had to give in real time, and gave when it was dispatched."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, to_array
from dame_models.settlement.book import Book
from dame_models.settlement.outcome import denoised, ratio
from schemas.vocabulary import ANCILLARY_SERVICES, CAPACITY_PRODUCTS, IMBALANCE_RESERVE


def offered_range_mw(book: Book, market: str) -> tuple[Floats, Floats]:
    """The range that a real-time market could dispatch over, in each resource's own direction."""
    bids, (low, high) = book.bids(market), book.outage_range_mw(market)
    filled = to_array(
        book.day.result("filled_bids", market), "resource", book.fleet.names, book.grids[market], fill=np.nan
    )
    high = np.where(np.isnan(filled), np.minimum(high, np.maximum(bids.top_mw, 0)), high)
    low = np.minimum(np.where(bids.self_scheduled, np.maximum(bids.self_mw, low), low), high)
    offered = bids.offered | ~np.isnan(filled)
    return np.where(offered, low, 0.0), np.where(offered, high, 0.0)


def awarded_mw(book: Book, product: str) -> Floats:
    """The day-ahead award by quarter-hour."""
    return book.quarters(book.award_mw("dam", product), "dam")


def lost_mw(book: Book, product: str) -> Floats:
    """By quarter-hour: the part of the day-ahead award that no-pay takes back."""
    return book.once(_lost_mw)[product]


def kept_mw(book: Book, product: str) -> Floats:
    return awarded_mw(book, product) - lost_mw(book, product)


def reserve_performance(book: Book) -> pl.DataFrame:
    awarded, available = (
        sum(mw(book, product).sum(axis=1) for product in IMBALANCE_RESERVE) * book.fmm.hours
        for mw in (awarded_mw, kept_mw)
    )
    scores = pl.DataFrame({"resource": book.fleet.names, "awarded_mwh": awarded, "available_mwh": available})
    return scores.filter(pl.col("awarded_mwh") > 0)


def _lost_mw(book: Book) -> dict[str, Floats]:
    """Real time moves energy to hold ancillary services, so they go last, and imbalance reserve goes first."""
    award = {product: awarded_mw(book, product) for product in CAPACITY_PRODUCTS}
    low, high = _injection_range_mw(book)
    energy = book.sign * awarded_mw(book, "energy")
    running = np.where(book.sign > 0, np.minimum(np.minimum(book.fleet.pmin_mw[:, None], energy), high), low)

    kept = {"corrective": np.minimum(award["corrective"], high - low)}
    room = high - np.maximum(low, running)
    for product in ANCILLARY_SERVICES:
        kept[product] = np.minimum(award[product], room)
        room = room - kept[product]

    top, bottom = high - kept["reg_up"] - kept["spin"] - kept["non_spin"], low + kept["reg_down"]
    upper, lower = energy + award["rcu"], energy - award["rcd"]
    kept["rcu"] = _overlap(energy, upper, low, top)
    kept["iru"] = _overlap(upper, upper + award["iru"], low, top)
    kept["rcd"] = _overlap(lower, energy, bottom, high)
    kept["ird"] = _overlap(lower - award["ird"], lower, bottom, high)

    if book.settings.no_pay_basis == "delivery":
        # RTD holds contingency reserve at the top of the range, under regulation, which it never dispatches.
        spin_top = top + kept["spin"]
        bands = {
            "rcu": (np.maximum(energy, low), np.minimum(upper, top), 1),
            "iru": (np.maximum(upper, low), np.minimum(upper + award["iru"], top), 1),
            "spin": (top, spin_top, 1),
            "non_spin": (spin_top, spin_top + kept["non_spin"], 1),
            "rcd": (np.maximum(lower, bottom), np.minimum(energy, high), -1),
            "ird": (np.maximum(lower - award["ird"], bottom), np.minimum(lower, high), -1),
        }
        for product, band in bands.items():
            kept[product] = kept[product] - _undelivered_mw(book, *band)

    lost = {product: denoised(award[product] - mw) for product, mw in kept.items()}
    for side in ("up", "down"):
        lost[f"mileage_{side}"] = award[f"mileage_{side}"] * ratio(lost[f"reg_{side}"], award[f"reg_{side}"])
    return lost


def _undelivered_mw(book: Book, low: Floats, high: Floats, direction: int) -> Floats:
    """By quarter-hour: the part of a band of reserve that RTD dispatched, up or down, and the meter did not reach.

    A deviation within the resource's regulation was instructed, and an estimated meter shows nothing.
    """
    dispatch_mw = book.sign * book.award_mw("rtd")
    missed_mw = np.maximum(-direction * book.uninstructed_mw, 0) * ~np.isnan(book.read_meter_mw)
    start, end = np.sort([dispatch_mw, dispatch_mw - direction * missed_mw], axis=0)
    return book.quarters(_overlap(start, end, book.five_minutes(low), book.five_minutes(high)), "rtd")


def _injection_range_mw(book: Book) -> tuple[Floats, Floats]:
    (fmm_low, fmm_high), (rtd_low, rtd_high) = (offered_range_mw(book, market) for market in ("fmm", "rtd"))
    high = np.minimum(fmm_high, book.quarters(rtd_high, "rtd"))
    low = np.minimum(np.maximum(fmm_low, book.quarters(rtd_low, "rtd")), high)
    return np.where(book.sign > 0, low, -high), np.where(book.sign > 0, high, -low)


def _overlap(start: Floats, end: Floats, low: Floats, high: Floats) -> Floats:
    return np.maximum(np.minimum(end, high) - np.maximum(start, low), 0)
