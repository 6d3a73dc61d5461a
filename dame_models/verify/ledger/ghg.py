"""Greenhouse-gas attribution: each market's payments, and their place in bid cost recovery."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.ledger.book import AuditBook, level


def payments(book: AuditBook) -> None:
    for run in (book.dam, book.fmm, book.rtd):
        sold_mw = run.award("ghg") - _held_before_mw(book, run)
        book.post(f"{run.market}_ghg", -sold_mw * run.grid.hours, run.own_price("ghg"))


def cost_and_revenue(book: AuditBook, run: Cleared, highest_mw: Floats) -> tuple[Floats, Floats]:
    """[resource], of one market's change. Above the bid or `highest_mw` of output, only a gain counts."""
    bids, price = run.bids("ghg"), run.own_price("ghg")
    held_mw = np.array([_held_before_mw(book, run), run.award("ghg")])
    chosen_mw = held_mw.clip(0, np.minimum(bids.top_mw, highest_mw.clip(0)))
    (chosen,), (unchosen,) = np.diff(chosen_mw, axis=0), np.diff(held_mw - chosen_mw, axis=0)
    cost = bids.cost_per_h(chosen_mw[1]) - bids.cost_per_h(chosen_mw[0])
    revenue = chosen * price + (unchosen * price).clip(0)
    return cost.sum(axis=1) * run.grid.hours, revenue.sum(axis=1) * run.grid.hours


def _held_before_mw(book: AuditBook, run: Cleared) -> Floats:
    earlier = {"dam": 0 * book.dam.award("ghg"), "fmm": book.dam.award("ghg"), "rtd": book.fmm.award("ghg")}
    return level(earlier[run.market], run.grid.count)
