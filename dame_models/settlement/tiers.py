"""The cost of imbalance reserve and reliability capacity: first to those who deviated, then to measured demand."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, to_frame
from dame_models.settlement.availability import awarded_mw, offered_range_mw
from dame_models.settlement.book import Book
from dame_models.settlement.energy import firm_price, withdrawal_mw
from dame_models.settlement.lines import NO_LINES, Lines, make_lines
from dame_models.settlement.outcome import denoised, ratio
from schemas.vocabulary import IMBALANCE_RESERVE, VIRTUAL_KINDS


def tier1(product: str, book: Book) -> Lines:
    if not book.settings.traits.has_tier1:
        return NO_LINES
    net_mwh = book.once(_reserve_deviation_mwh if product in IMBALANCE_RESERVE else _reliability_deviation_mwh)
    deviation_mwh = np.maximum(net_mwh if product in ("iru", "rcu") else -net_mwh, 0)
    mean_price = ratio(book.paid(f"dam_{product}"), denoised(awarded_mw(book, product).sum(axis=0)) * book.fmm.hours)
    rate = np.minimum(mean_price, ratio(_cost(book, product), deviation_mwh.sum(axis=0)))
    return make_lines(book.fmm, deviation_mwh, np.maximum(rate, 0), book.coordinators)


def tier2(product: str, book: Book) -> Lines:
    return book.share(_cost(book, product) + book.paid(f"{product}_tier1"), book.day_ahead)


def firm_capacity_cost(book: Book) -> Lines:
    unfunded = not book.settings.traits.load_pays_two_rows
    return book.share(book.paid("dam_firm_capacity") * unfunded, book.day_ahead)


def net_deviations(book: Book) -> pl.DataFrame:
    reserve, reliability = book.once(_reserve_deviation_mwh), book.once(_reliability_deviation_mwh)
    kept = (reserve != 0) | (reliability != 0)
    return to_frame("sc", book.coordinators, book.fmm, kept, reserve_mwh=reserve, reliability_mwh=reliability)


def _cost(book: Book, product: str) -> Floats:
    cost = book.paid(f"dam_{product}") + book.paid("no_pay", item=product)
    if book.settings.traits.load_pays_two_rows and product in IMBALANCE_RESERVE:
        return cost - book.dollars((withdrawal_mw(book) * firm_price(book, product)).sum(axis=0), "dam")
    if book.settings.traits.pays_ren and product not in IMBALANCE_RESERVE:
        return cost + book.dollars(_virtual_ren_per_h(book, product), "dam")
    return cost


def _virtual_ren_per_h(book: Book, product: str) -> Floats:
    """The reliability energy that virtuals leave unfunded. It goes the way the market had to buy capacity."""
    bought_mw = withdrawal_mw(book) * book.kind(*VIRTUAL_KINDS)
    capacity_mw = denoised((book.award_mw("dam", "rcu") - book.award_mw("dam", "rcd")).sum(axis=0))
    upward = np.where(capacity_mw != 0, capacity_mw > 0, denoised(bought_mw.sum(axis=0)) <= 0)
    return (bought_mw * book.price("dam", "ren", "energy")).sum(axis=0) * (upward == (product == "rcu"))


def _reliability_deviation_mwh(book: Book) -> Floats:
    """Without a RUC, load has already paid for the capacity behind what virtual supply served."""
    return _by_coordinator(book, book.load_imbalance_mw + _virtual_mw(book) * book.settings.traits.has_ruc)


def _reserve_deviation_mwh(book: Book) -> Floats:
    """Only changes that the market had to accept count, never dispatch on priced bids."""
    schedule, tag, bids = book.schedule_mw, book.tag_mw, book.bids("fmm")
    most = np.minimum(offered_range_mw(book, "fmm")[1], book.available_mw("fmm"))
    delivered = np.where(
        book.kind("import", "export") & ~np.isnan(tag), tag, np.where(book.kind("export"), schedule, most)
    )
    self_mw = np.where(book.kind("export"), bids.self_mw, np.minimum(bids.self_mw, most))
    short = np.maximum(schedule - delivered, 0)
    over = np.maximum(self_mw - schedule, 0) * bids.self_scheduled
    return _by_coordinator(
        book, book.load_imbalance_mw + _virtual_mw(book) + book.sign * (short - over) * book.physical
    )


def _virtual_mw(book: Book) -> Floats:
    return book.sign * book.schedule_mw * book.kind(*VIRTUAL_KINDS)


def _by_coordinator(book: Book, upward_mw: Floats) -> Floats:
    return denoised(book.owns @ (upward_mw * book.day_ahead[:, None])) * book.fmm.hours
