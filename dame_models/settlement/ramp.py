"""Forecast movement and flexible ramp. A quarter-hour's ramp is three five-minute ones, so RTD nets a third of it."""

import numpy as np

from dame_models.arrays import Floats, to_array
from dame_models.settlement.availability import awarded_mw, kept_mw
from dame_models.settlement.book import Book
from dame_models.settlement.lines import NO_LINES, Lines, joined

_DIRECTION = {"fru": 1, "frd": -1}
_RESERVE = {"fru": ("rcu", "iru"), "frd": ("rcd", "ird")}


def movement(book: Book) -> Lines:
    price = {market: book.price(market, "fru") - book.price(market, "frd") for market in ("fmm", "rtd")}
    return _netted(book, _movement_mw(book, "fmm"), _movement_mw(book, "rtd"), price)


def flexible_ramp(product: str, book: Book) -> Lines:
    price = {market: book.price(market, product) for market in ("fmm", "rtd")}
    held_mw = book.award_mw("rtd", product)
    overlap_mw = np.clip(_DIRECTION[product] * book.uninstructed_mw, 0, held_mw)
    return joined(
        [
            _netted(book, book.award_mw("fmm", product), held_mw, price),
            book.charge(book.rtd, overlap_mw, price["rtd"], "overlap"),
            _buy_back(book, product),
        ]
    )


def ramp_cost(charge: str, book: Book) -> Lines:
    return book.share(book.paid(charge), book.everyone)


def _netted(book: Book, fmm_mw: Floats, rtd_mw: Floats, price: dict[str, Floats]) -> Lines:
    return joined(
        [
            book.charge(book.fmm, -fmm_mw, price["fmm"], "fmm"),
            book.charge(book.rtd, book.five_minutes(fmm_mw) / 3 - rtd_mw, price["rtd"], "rtd"),
        ]
    )


def _movement_mw(book: Book, market: str) -> Floats:
    """The coming change in injection."""
    moves = to_array(book.day.result("movements", market), "resource", book.fleet.names, book.grids[market])
    return book.sign * (moves * book.physical + book.load_part_mw(market, "movement_mw"))


def _buy_back(book: Book, product: str) -> Lines:
    """Dispatch uses up reliability capacity before it reaches imbalance reserve."""
    if not book.settings.imbalance_reserve_buy_back:
        return NO_LINES
    capacity, reserve = _RESERVE[product]
    moved_mw = _DIRECTION[product] * book.sign * (book.award_mw("fmm") - book.schedule_mw)
    deployed_mw = np.clip(moved_mw - awarded_mw(book, capacity), 0, kept_mw(book, reserve))
    return book.charge(book.fmm, deployed_mw, book.price("fmm", product), "buy_back")
