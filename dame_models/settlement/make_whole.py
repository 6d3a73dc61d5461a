"""After a price correction, a buyer does not pay more than it bid for what the market cleared."""

from typing import NamedTuple

import numpy as np

from dame_models.arrays import Floats
from dame_models.settlement.book import Book
from dame_models.settlement.energy import firm_price, ren_energy_price
from dame_models.settlement.lines import Lines, joined
from dame_models.settlement.outcome import denoised, ratio
from schemas.vocabulary import DEMAND_KINDS

_PRICE_NOISE = 1e-6


class Overpaid(NamedTuple):
    """[resource, interval]: the MW that a correction priced above their bid, and the $ per hour that this costs."""

    mw: Floats
    per_h: Floats


def make_whole(book: Book) -> Lines:
    return joined(
        book.charge(book.grids[market], -over.mw, ratio(over.per_h, over.mw), market)
        for market, over in book.once(_overpaid).items()
    )


def make_whole_cost(book: Book) -> Lines:
    """The MW that were made whole bear none of the cost, or they would not be whole."""
    overpaid = book.once(_overpaid)
    if not overpaid:
        return joined([])
    demand_mw = book.demand_mwh / book.fmm.hours
    whole_mw = sum(book.quarters(over.mw, market) for market, over in overpaid.items())
    bearing = ratio(np.maximum(denoised(demand_mw - whole_mw), 0), demand_mw)
    return joined(
        book.share(
            book.paid("price_correction_make_whole", item=market),
            bearing * (book.day_ahead if market == "dam" else book.everyone)[:, None],
            market,
        )
        for market in overpaid
    )


def _overpaid(book: Book) -> dict[str, Overpaid]:
    """By market, for those with a corrected price."""
    markets = book.day.result("corrected_prices")["market"].unique().sort()
    if markets.is_empty():
        return {}
    uncorrected = Book(book.day.without_corrections())
    return {market: _overpaid_in(book, uncorrected, market) for market in markets}


def _overpaid_in(book: Book, uncorrected: Book, market: str) -> Overpaid:
    bids, award_mw = book.bids(market), book.award_mw(market)
    buyers = book.kind(*DEMAND_KINDS) if market == "dam" else book.kind("export")
    bought_mw = np.maximum(bids.filled_mw(award_mw) - bids.filled_mw(_held_before_mw(book, market)), 0)
    # Whatever the original price was above a bid, as it may be within an hourly block, is not the correction's doing.
    accepted = np.maximum(bids.price, _buyer_pays(uncorrected, market)[..., None])
    excess = _buyer_pays(book, market)[..., None] - accepted
    over_mw = denoised(bought_mw) * (excess > _PRICE_NOISE) * buyers[..., None]
    return Overpaid(over_mw.sum(axis=-1), (over_mw * excess).sum(axis=-1))


def _held_before_mw(book: Book, market: str) -> Floats:
    if market == "dam":
        return np.zeros((len(book.fleet), book.dam.count))
    return book.schedule_mw if market == "fmm" else book.five_minutes(book.award_mw("fmm"))


def _buyer_pays(book: Book, market: str) -> Floats:
    if market != "dam":
        return book.price(market)
    return book.price("dam") + ren_energy_price(book) + firm_price(book, "iru") + firm_price(book, "ird")
