"""Greenhouse-gas attribution. It is paid from the `ghg` part of the energy price, which outside supply goes without."""

import numpy as np

from dame_models.arrays import Flags, Floats, regrid
from dame_models.settlement.book import Book
from dame_models.settlement.lines import NO_LINES, Lines
from schemas.vocabulary import MARKETS


def ghg_payment(market: str, book: Book) -> Lines:
    if not book.footprint.ghg.any():
        return NO_LINES
    change_mw = book.award_mw(market, "ghg") - _attributed_before_mw(book, market)
    return book.charge(book.grids[market], -change_mw, _price(book, market))


def ghg_step(book: Book, market: str, most_mw: Floats) -> tuple[Floats, Floats]:
    """[resource]: the day's bid cost and revenue of a market's change in attribution.

    The market chose only what lay within the bid and within `most_mw` of output. A loss on the rest is left out.
    """
    bids, price, hours = book.bids(market, "ghg"), _price(book, market), book.grids[market].hours
    before_mw, after_mw = _attributed_before_mw(book, market), book.award_mw(market, "ghg")
    top_mw = np.clip(most_mw, 0, bids.top_mw)
    start_mw, end_mw = np.minimum(before_mw, top_mw), np.minimum(after_mw, top_mw)
    own_mw = (after_mw - before_mw) - (end_mw - start_mw)
    cost = bids.cost_per_h(end_mw) - bids.cost_per_h(start_mw)
    revenue = (end_mw - start_mw) * price + np.maximum(own_mw * price, 0)
    return cost.sum(axis=1) * hours, revenue.sum(axis=1) * hours


def in_ghg_areas(book: Book) -> Flags:
    return book.footprint.ghg[book.fleet.area]


def _price(book: Book, market: str) -> Floats:
    return -book.price(market, part="ghg")


def _attributed_before_mw(book: Book, market: str) -> Floats:
    """What the market before it attributed, on this market's grid."""
    if market == "dam":
        return np.zeros((len(book.fleet), book.dam.count))
    before = MARKETS[MARKETS.index(market) - 1]
    return regrid(book.award_mw(before, "ghg"), book.grids[before], book.grids[market])
