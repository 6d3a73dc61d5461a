"""Reserve and capacity: what is paid for it, what is taken back, and the cost of the services that regions buy."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.settlement.availability import awarded_mw, kept_mw, lost_mw
from dame_models.settlement.book import Book
from dame_models.settlement.lines import NO_LINES, Lines, joined
from schemas.vocabulary import CAPACITY_PRODUCTS

RAMP_FOR_RESERVE = {"iru": "fru", "ird": "frd"}


def dam_award(product: str, book: Book) -> Lines:
    return book.charge(book.dam, -book.award_mw("dam", product), book.price("dam", product))


def increment_mw(book: Book, product: str) -> Floats:
    """What FMM holds beyond the day-ahead award. What no-pay took is not bought back as well."""
    change = book.award_mw("fmm", product) - awarded_mw(book, product)
    return change + np.clip(-change, 0, lost_mw(book, product))


def fmm_increment(product: str, book: Book) -> Lines:
    return book.charge(book.fmm, -increment_mw(book, product), book.price("fmm", product))


def no_pay(book: Book) -> Lines:
    return joined(book.charge(book.fmm, lost_mw(book, p), _no_pay_price(book, p), p) for p in CAPACITY_PRODUCTS)


def regional_cost(product: str, book: Book) -> Lines:
    """A price is the sum of its regions' requirement prices, so each region's demand pays for its own layer of it."""
    if not (book.award_mw("dam", product).any() or book.award_mw("fmm", product).any()):
        return NO_LINES
    inside = book.fleet.in_region
    per_h = (inside @ kept_mw(book, product)) * book.quarters(_layers(book, "dam", product), "dam")
    per_h += (inside @ increment_mw(book, product)) * _layers(book, "fmm", product)
    return joined(
        book.share(per_h[index] * book.fmm.hours, book.day_ahead if region is None else inside[index], region)
        for index, region in enumerate(book.footprint.regions)
    )


def corrective_cost(book: Book) -> Lines:
    cost = book.paid("dam_corrective", "fmm_corrective") + book.paid("no_pay", item="corrective")
    return book.share(cost, book.day_ahead)


def _no_pay_price(book: Book, product: str) -> Floats:
    """Capacity that was paid a negative price does not profit by failing."""
    price = np.maximum(book.quarters(book.price("dam", product), "dam"), 0)
    return np.maximum(price, book.price("fmm", RAMP_FOR_RESERVE[product])) if product in RAMP_FOR_RESERVE else price


def _layers(book: Book, market: str, product: str) -> Floats:
    """[region, interval]: each region's price less that of the region around it."""
    price = book.region_price(market, product)
    return np.vstack([price[:1], (price - price[book.outer_region])[1:]])
