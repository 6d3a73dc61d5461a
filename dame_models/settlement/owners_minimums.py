"""The output that an owner's own minimum calls for, which bid cost recovery treats as self-scheduled.

It is what the market could not have taken away without breaking that minimum, with the other resources as they were.
"""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats
from dame_models.market_data.budgets import Budgets
from dame_models.market_data.groups import GroupLimits
from dame_models.settlement.book import Book

_NEEDED_MW = 1e-3


def required_mw(book: Book) -> dict[str, Floats]:
    """[resource, interval] for each market. It is zero where no minimum needs the resource."""
    return {market: _required_mw(book, market) for market in book.grids}


def _required_mw(book: Book, market: str) -> Floats:
    mw = np.maximum(book.award_mw(market), 0)
    required = np.zeros_like(mw)
    for weights, spare_mw in (_group_spare_mw(book, market, mw), _budget_spare_mw(book, market)):
        for limit, member in np.argwhere(weights > 0):
            needed_mw = mw[member] - np.maximum(spare_mw[limit], 0) / weights[limit, member]
            required[member] = np.maximum(required[member], needed_mw)
    # A unit that is needed at all has to make its own minimum.
    return np.where(required > _NEEDED_MW, np.maximum(required, book.fleet.pmin_mw[:, None]), 0.0)


def _group_spare_mw(book: Book, market: str, mw: Floats) -> tuple[Floats, Floats]:
    """The weights, and [group, interval] how far the members' output is above the minimum.

    Charging and negative weights are left out, because the market was free to give those up as well.
    """
    groups = GroupLimits.of(book.day.seen_by(market), book.fleet, market, book.grids[market])
    return groups.weights, np.maximum(groups.weights, 0) @ mw - groups.min_mw


def _budget_spare_mw(book: Book, market: str) -> tuple[Floats, Floats]:
    """The weights, and [budget, interval] the MW that could be given up for an hour. A priced minimum has none."""
    day, grid = book.day, book.grids[market]
    budgets = Budgets.of(day.case, book.fleet, day.trade_date, grid)
    if not len(budgets):
        return budgets.weights, np.zeros((0, grid.count))
    spare_mw = _day_ahead_spare_mwh(book, budgets)[:, None] if market == "dam" else np.inf
    spare_mw = np.where(_priced(book, market, budgets), 0.0, spare_mw)
    return budgets.weights, np.where(budgets.hours(grid) > 0, spare_mw, np.inf)


def _day_ahead_spare_mwh(book: Book, budgets: Budgets) -> Floats:
    """[budget]: the day's energy above its share of the minimum. Infinite if the look-ahead could have met that."""
    cleared = book.day.result("budget_balances", "dam")
    today_mwh = budgets.column(cleared, "today_mwh")
    before = budgets.resumed(cleared.with_columns(pl.col("used_mwh") - pl.col("today_mwh")))
    least_mwh = before.share_for(book.dam).least_mwh
    all_published = (budgets.end_us <= book.dam.edges_us[-1]) | (book.settings.lookahead_hours == 0)
    return np.where(all_published & (least_mwh > 0) & ~np.isnan(today_mwh), today_mwh - least_mwh, np.inf)


def _priced(book: Book, market: str, budgets: Budgets) -> Flags:
    """[budget, interval]: where the run gave the minimum a shadow price. The day-ahead run has one column for all."""
    grid = book.grids[market]
    rows = book.day.result("binding_budgets", market).filter(binding_side=-1)
    rows = rows.join(budgets.keys.with_row_index("budget"), on=budgets.keys.columns)
    priced = np.zeros((len(budgets), grid.count), dtype=bool)
    priced[rows["budget"].to_numpy(), grid.index(rows["interval_start"])] = True
    return priced[:, :1] if market == "dam" else priced
