"""Bid cost recovery: a resource does not lose money over the day on what the market chose for it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, lagged, positions, regrid, to_array
from dame_models.day_results import configurations, published, short_starts
from dame_models.market_data import series
from dame_models.market_data.configurations import OFF
from dame_models.market_data.curves import Curves
from dame_models.settlement.availability import kept_mw
from dame_models.settlement.book import Book
from dame_models.settlement.capacity import increment_mw
from dame_models.settlement.energy import firm_price, ren_energy_price
from dame_models.settlement.ghg import ghg_step
from dame_models.settlement.lines import Lines, joined, make_lines
from dame_models.settlement.owners_minimums import required_mw
from schemas.vocabulary import CAPACITY_PRODUCTS, FMM_PRODUCTS

_ELIGIBLE_KINDS = ("generator", "ver", "storage", "import")


class Account(NamedTuple):
    """Each resource's $ over the day."""

    commitment_cost: Floats
    bid_cost: Floats
    revenue: Floats


def bid_cost_recovery(book: Book) -> Lines:
    shortfalls = {item: a.commitment_cost + a.bid_cost - a.revenue for item, a in book.once(_accounts).items()}
    return joined(
        make_lines(book.whole_day, -1, np.maximum(short, 0)[:, None], book.resource_sc, book.fleet.names, item)
        for item, short in shortfalls.items()
    )


def recovery_cost(book: Book) -> Lines:
    return joined(
        book.share_daily(book.paid("bid_cost_recovery", item=item).sum(), among, item)
        for item, among in (("dam", book.day_ahead), ("rt", book.everyone))
    )


def cost_recovery(book: Book) -> pl.DataFrame:
    rows = pl.concat(
        pl.DataFrame({"resource": book.fleet.names, "item": item, **account._asdict()})
        for item, account in book.once(_accounts).items()
    )
    return rows.filter(pl.any_horizontal(pl.col(Account._fields) != 0))


def _accounts(book: Book) -> dict[str, Account]:
    eligible = book.fleet.of_kind(*_ELIGIBLE_KINDS)
    accounts = {"dam": _day_ahead(book), "rt": _real_time(book)}
    return {item: Account(*(np.where(eligible, term, 0.0) for term in account)) for item, account in accounts.items()}


def _standing(book: Book) -> Book:
    """Real time decides on a released commitment, so its cost counts there, and only if it was incurred."""
    return Book(short_starts.as_it_stands(book.day)) if book.settings.release_short_starts else book


def _day_ahead(book: Book) -> Account:
    energy_mw = book.award_mw("dam")
    price = book.price("dam") + ren_energy_price(book) + firm_price(book, "iru") + firm_price(book, "ird")
    cost, revenue = _energy_step(book, "dam", np.zeros_like(energy_mw), energy_mw, price)
    cost, revenue = np.add((cost, revenue), _ghg_step(book, "dam"))
    under = regrid(np.arange(book.dam.count), book.dam, book.fmm)
    for product in CAPACITY_PRODUCTS:
        if (mw := kept_mw(book, product)).any():
            free = book.kind("ver") & (product == "rcu")
            cost += (_applied(book, "dam", product).at(under).cost_per_h(mw) * ~free).sum(axis=1) * book.fmm.hours
            revenue += (mw * book.price("dam", product)[:, under]).sum(axis=1) * book.fmm.hours
    return Account(
        _commitment_cost(book.once(_standing), "dam", _self_committed(book, "dam"), _own_configuration(book, "dam")),
        cost,
        revenue,
    )


def _real_time(book: Book) -> Account:
    fmm_mw, instructed_mw = book.award_mw("fmm"), book.award_mw("rtd") + book.regulating_mw
    fmm = _energy_step(book, "fmm", book.schedule_mw, fmm_mw, book.price("fmm"))
    rtd = _energy_step(book, "rtd", book.five_minutes(fmm_mw), instructed_mw, book.price("rtd"))
    cost, revenue = np.sum([fmm, rtd, _ghg_step(book, "fmm"), _ghg_step(book, "rtd")], axis=0)
    for product in FMM_PRODUCTS:
        if (more_mw := increment_mw(book, product)).any():
            bids, held_mw = _applied(book, "fmm", product), book.award_mw("fmm", product)
            cost += (bids.cost_per_h(held_mw) - bids.cost_per_h(held_mw - more_mw)).sum(axis=1) * book.fmm.hours
    earned = book.lines("movement", "fru", "frd", *(f"fmm_{product}" for product in FMM_PRODUCTS))
    earned = earned.filter(pl.col("item").ne_missing("overlap"))
    revenue -= np.bincount(positions(earned["resource"], book.fleet.names), earned["exact"].to_numpy(), len(book.fleet))
    own = _self_committed(book, "dam") | _self_committed(book, "rtd") | _base_committed(book, "rtd")
    base = regrid(configurations.in_base_schedule(book.day), book.fmm, book.rtd)
    floor = np.maximum.reduce([_own_configuration(book, "dam"), _own_configuration(book, "rtd"), base])
    return Account(
        _commitment_cost(book, "rtd", own, floor) - _commitment_cost(book.once(_standing), "dam", own, floor),
        cost,
        revenue,
    )


def _energy_step(book: Book, market: str, before_mw: Floats, after_mw: Floats, price: Floats) -> tuple[Floats, Floats]:
    """The day's bid cost and revenue of a change in energy. A loss on what the market did not choose is left out."""
    (low, high), hours = _chosen_range_mw(book, market), book.grids[market].hours
    start, end = np.clip(before_mw, low, high), np.clip(after_mw, low, high)
    cost = _area(_applied(book, market), end) - _area(_applied(book, market, before=True), start)
    own_mw = (after_mw - before_mw) - (end - start)
    revenue = (end - start) * price + np.maximum(own_mw * price, 0)
    return cost.sum(axis=1) * hours, revenue.sum(axis=1) * hours


def _ghg_step(book: Book, market: str) -> tuple[Floats, Floats]:
    if not book.footprint.ghg.any():
        return np.zeros(len(book.fleet)), np.zeros(len(book.fleet))
    return ghg_step(book, market, _chosen_range_mw(book, market)[1])


def _area(bids: Curves, mw: Floats) -> Floats:
    return bids.cost_per_h(mw) + np.maximum(mw - bids.top_mw, 0) * bids.price[..., -1]


def _applied(book: Book, market: str, product: str = "energy", before: bool = False) -> Curves:
    """A market's curves. A plant's are those of its configuration in that market, or in the market `before` it.

    So a move between markets is costed as the whole new curve less the whole old one, like its minimum-load cost.
    """
    day, each = book.day, book.fleet.configurations
    if not len(each):
        return book.bids(market, product)
    if before and market == "fmm":
        return configurations.applied(day, market, product, configurations.scheduled(day, by_ruc=False))
    if before and market == "rtd":
        in_fmm = regrid(configurations.committed(day, "fmm"), book.fmm, book.rtd)
        return configurations.applied(day, market, product, in_fmm)
    return configurations.applied(day, market, product)


def _chosen_range_mw(book: Book, market: str) -> tuple[Floats, Floats]:
    fleet, bids, grid = book.fleet, book.bids(market), book.grids[market]
    runs_anyway = fleet.must_run[:, None] | _base_committed(book, market)
    low = np.where(bids.self_scheduled, bids.self_mw, np.where(runs_anyway, fleet.pmin_mw[:, None], -np.inf))
    required = book.once(required_mw)[market]
    low = np.where(required > 0, np.maximum(low, required), low)
    low, high = np.where(bids.offered, low, 0.0), bids.top_mw
    if market == "dam":
        return low, high
    covered = {"all": _ELIGIBLE_KINDS, "generators": ("generator",), "none": ()}[book.settings.derate_recovery]
    low = np.where(book.kind(*covered), low, np.maximum(low, book.outage_range_mw(market)[0]))
    high = np.where(book.kind(*covered), high, np.minimum(high, book.available_mw(market)))
    ordered = regrid(book.once(_exceptional), book.fmm, grid)
    return np.where(ordered, -np.inf, low), np.where(ordered, np.inf, high)


def _exceptional(book: Book) -> Flags:
    """By quarter-hour. Both markets' steps count, or RTD's would undo an order that only FMM saw at no saving."""
    fmm, rtd = (series.ordered_mw(book.day.seen_by(m), book.fleet.names, m, book.fmm) for m in ("fmm", "rtd"))
    return ~np.isnan(fmm) | ~np.isnan(rtd)


def _commitment_cost(book: Book, market: str, own: Flags, floor: Ints) -> Floats:
    """The day's total, outside the five-minute intervals that a resource was on of its `own` accord.

    A plant that was on of its own accord still recovers what the market added by moving it above `floor`.
    """
    grid, fleet = book.grids[market], book.fleet
    step = grid.minutes // book.rtd.minutes
    before = np.hstack([fleet.must_run[:, None], own[:, :-1]])
    online = regrid(published.online(book.day, market), grid, book.rtd) & fleet.committed[:, None]
    if market == "dam":
        online &= book.day_ahead[:, None]
    starts = _commitments(book, market, "start_cost") * ~own[:, ::step]
    stops = _commitments(book, market, "stop_cost") * ~(before | own)[:, ::step]
    cost = (starts + stops).sum(axis=1) + (online & ~own).sum(axis=1) * fleet.min_load_cost_per_h * book.rtd.hours
    return cost + _configuration_cost(book, market, floor) if len(fleet.configurations) else cost


def _configuration_cost(book: Book, market: str, floor: Ints) -> Floats:
    """Minimum-load cost above the floor's, and the cost of each move into or out of a configuration above it."""
    fleet, grid, each = book.fleet, book.grids[market], book.fleet.configurations
    configuration = regrid(configurations.committed(book.day, market), grid, book.rtd)
    above = configuration > floor
    added = each.pick(each.min_load_cost_per_h, configuration, 0.0) - each.pick(each.min_load_cost_per_h, floor, 0.0)
    # A move at midnight is a move down from yesterday's configuration, unless today's schedule is what called for it.
    chosen = above | lagged(above, floor[:, 0] <= each.lowest) & fleet.multi_stage[:, None]
    moves = _commitments(book, market, "transition_cost") * chosen[:, :: grid.minutes // book.rtd.minutes]
    return (added * above).sum(axis=1) * book.rtd.hours + moves.sum(axis=1)


def _own_configuration(book: Book, market: str) -> Ints:
    """Every five minutes: the lowest configuration that a plant's self-schedule, must-run status or minimum needs."""
    each, required = book.fleet.configurations, book.once(required_mw)[market]
    needed = np.maximum(each.holding(book.bids(market).self_mw), each.reaching(required))
    needed = regrid(needed, book.grids[market], book.rtd)
    return np.where(_self_committed(book, market), needed, OFF)


def _self_committed(book: Book, market: str) -> Flags:
    """Every five minutes: whether it committed itself, or its owner's minimum needed it."""
    own = (_commitments(book, market, "self_committed") > 0) | (book.once(required_mw)[market] > 0)
    return regrid(own, book.grids[market], book.rtd)


def _base_committed(book: Book, market: str) -> Flags:
    online = to_array(book.day.result("eim_schedules"), "resource", book.fleet.names, book.fmm, "online")
    return regrid(online, book.fmm, book.grids[market]) > 0


def _commitments(book: Book, market: str, column: str) -> Floats:
    return to_array(book.day.result("commitments", market), "resource", book.fleet.names, book.grids[market], column)
