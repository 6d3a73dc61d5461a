"""Bid cost recovery: each supplier's shortfall over the day, day-ahead apart from real time."""

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, to_array
from dame_models.day_results import configurations
from dame_models.market_data.configurations import OFF
from dame_models.market_data.curves import Curves
from dame_models.verify.cleared import Cleared
from dame_models.verify.ledger.book import AuditBook, level
from dame_models.verify.ledger.capacity import Lost, increment_mw, least_mw
from dame_models.verify.ledger.energy import deviations
from dame_models.verify.ledger.ghg import cost_and_revenue
from dame_models.verify.ledger.owners_minimums import called_for_mw
from dame_models.verify.short_starts import standing
from schemas.vocabulary import CAPACITY_PRODUCTS, FMM_PRODUCTS

Terms = tuple[Floats, Floats, Floats]
"""[resource]: commitment cost, bid cost and revenue."""


def recovery_terms(book: AuditBook, lost: Lost) -> dict[str, Terms]:
    supplier = book.fleet.physical & (book.fleet.sign > 0)
    terms = {"dam": _day_ahead(book, lost), "rt": _real_time(book, lost)}
    return {item: (each[0] * supplier, each[1] * supplier, each[2] * supplier) for item, each in terms.items()}


def bid_cost_recovery(book: AuditBook, terms: dict[str, Terms]) -> None:
    for item, (commitment, bid, revenue) in terms.items():
        shortfall = (commitment + bid - revenue).clip(0)[:, None]
        book.post("bid_cost_recovery", -np.ones(shortfall.shape), shortfall, item)
        book.pool("bid_cost_recovery_cost", shortfall.sum(axis=0), ~book.fleet.eim | (item == "rt"), item)


def _day_ahead(book: AuditBook, lost: Lost) -> Terms:
    dam, hours = book.dam, book.fmm.grid.hours
    charges = ("dam_energy", "dam_ren_energy", "dam_firm_capacity")
    price = np.sum([lines.price for charge in charges for lines in book.find(charge)], axis=0)
    energy = dam.award("energy")
    cost, revenue = _step(book, dam, np.zeros(energy.shape), energy, price, dam.configuration)
    quarters = level(np.arange(dam.grid.count), book.quarters)
    for product in (product for product in CAPACITY_PRODUCTS if dam.award(product).any()):
        kept = dam.award(product)[:, quarters] - lost[product]
        free = book.fleet.of_kind("ver") & (product == "rcu")
        cost += dam.bids(product).at(quarters).cost_per_h(kept).sum(axis=1) * hours * ~free
        revenue += (kept * dam.own_price(product)[:, quarters]).sum(axis=1) * hours
    binding = standing(dam)
    commitment = _commitment_cost(book, binding, _self_committed(book, dam))
    return commitment + _configuration_cost(book, binding, _needed(book, dam)), cost, revenue


def _real_time(book: AuditBook, lost: Lost) -> Terms:
    dam, fmm, rtd = book.dam, book.fmm, book.rtd
    own = _self_committed(book, dam) | _self_committed(book, rtd) | _on_by_base(book, rtd)
    binding = standing(dam)
    commitment = _commitment_cost(book, rtd, own) - _commitment_cost(book, binding, own)
    base = configurations.in_base_schedule(book.day)
    floor = np.max([_needed(book, dam), _needed(book, rtd), level(base, book.fives)], axis=0)
    commitment += _configuration_cost(book, rtd, floor) - _configuration_cost(book, binding, floor)
    scheduled = np.maximum(level(dam.configuration, book.quarters), base)
    instructed = rtd.award("energy") + deviations(book)[0]
    cost, revenue = np.add(
        _step(book, fmm, book.schedule, fmm.award("energy"), fmm.own_price("energy"), scheduled),
        _step(
            book,
            rtd,
            level(fmm.award("energy"), book.fives),
            instructed,
            rtd.own_price("energy"),
            level(fmm.configuration, book.fives),
        ),
    )
    for product in FMM_PRODUCTS:
        if (increment := increment_mw(book, lost, product)).any():
            bids, held = fmm.bids(product), fmm.award(product)
            cost += (bids.cost_per_h(held) - bids.cost_per_h(held - increment)).sum(axis=1) * fmm.grid.hours
    for charge in (*(f"fmm_{product}" for product in FMM_PRODUCTS), "movement", "fru", "frd"):
        revenue -= sum(lines.exact.sum(axis=1) for lines in book.find(charge) if lines.item[0] != "overlap")
    return commitment, cost, revenue


def _step(
    book: AuditBook, run: Cleared, start: Floats, end: Floats, price: Floats, left: Ints
) -> tuple[Floats, Floats]:
    """The bid cost and counted revenue [resource] of moving from one MW, in the configuration `left`, to another.

    They include the market's change in attribution.
    """
    fleet, bids = book.fleet, run.offers("energy")
    held_on = fleet.must_run[:, None] | (not run.day_ahead and _on_by_base(book, run))
    low = np.where(bids.self_scheduled | held_on, bids.self_mw, np.where(bids.offered, -np.inf, 0))
    called = called_for_mw(run)
    low = np.where(bids.offered & (called > 0), np.maximum(low, called), low)
    high = bids.top_mw
    if not run.day_ahead:
        rule = book.settings.derate_recovery
        covered = book.of_kind("generator") & (rule == "generators") | (rule == "all")
        high = np.where(covered, high, np.minimum(high, book.available(run)))
        low = np.where(covered, low, np.maximum(low, least_mw(book, run)))
        ordered = ~np.isnan(book.fmm.ordered_mw) | (level(~np.isnan(book.rtd.ordered_mw), book.quarters) > 0)
        ordered = level(ordered, run.grid.count)
        low, high = np.where(ordered, -np.inf, low), np.where(ordered, np.inf, high)
    own = configurations.cleared_on(run.day, run.market, "energy") if len(fleet.configurations) else None

    def area(mw: Floats, configuration: Ints) -> Floats:
        curves: Curves = bids.configured(own, configuration) if own else bids
        return curves.cost_per_h(mw) + (mw - curves.top_mw).clip(0) * curves.price[..., -1]

    first, last = start.clip(low, high), end.clip(low, high)
    revenue = (last - first) * price + ((end - start - (last - first)) * price).clip(0)
    cost = area(last, run.configuration) - area(first, left)
    ghg_cost, ghg_revenue = cost_and_revenue(book, run, high)
    return cost.sum(axis=1) * run.grid.hours + ghg_cost, revenue.sum(axis=1) * run.grid.hours + ghg_revenue


def _commitment_cost(book: AuditBook, run: Cleared, own: Flags) -> Floats:
    """[resource], leaving out the five-minute intervals in which it is on of its `own` accord."""
    every = book.fives // run.grid.count
    online = level(run.by_resource("commitments", "online"), book.fives)
    running = (online * ~own).sum(axis=1) * book.fleet.min_load_cost_per_h * book.rtd.grid.hours
    after_own = np.column_stack([np.zeros(len(own), dtype=bool), own[:, :-1]]) | book.fleet.must_run[:, None]
    starts = run.by_resource("commitments", "start_cost") * ~own[:, ::every]
    stops = run.by_resource("commitments", "stop_cost") * ~(own | after_own)[:, ::every]
    return running + (starts + stops).sum(axis=1)


def _configuration_cost(book: AuditBook, run: Cleared, floor: Ints) -> Floats:
    """[resource]: what a plant's configurations above `floor` cost it, beyond what the floor would have."""
    each, cost = book.fleet.configurations, np.zeros(len(book.fleet))
    rate = [*each.min_load_cost_per_h, 0.0]
    every = book.fives // run.grid.count
    moves = run.by_resource("commitments", "transition_cost")
    for plant in np.flatnonzero(book.fleet.multi_stage):
        was_above = floor[plant, 0] <= each.lowest[plant]
        for five, least in enumerate(floor[plant]):
            now = run.after_ruc.configuration[plant, five // every]
            if now > least:
                cost[plant] += (rate[now] - rate[least]) * book.rtd.grid.hours
            if five % every == 0 and (now > least or was_above):
                cost[plant] += moves[plant, five // every]
            was_above = now > least
    return cost


def _needed(book: AuditBook, run: Cleared) -> Ints:
    """[resource, five minutes]: the configuration that a plant which committed itself has to be in."""
    each = book.fleet.configurations
    holding = np.maximum(each.holding(run.offers("energy").self_mw), each.reaching(called_for_mw(run)))
    return np.where(_self_committed(book, run), level(holding, book.fives), OFF)


def _self_committed(book: AuditBook, run: Cleared) -> Flags:
    return level((run.by_resource("commitments", "self_committed") > 0) | (called_for_mw(run) > 0), book.fives)


def _on_by_base(book: AuditBook, run: Cleared) -> Flags:
    online = to_array(book.day.result("eim_schedules"), "resource", book.fleet.names, book.fmm.grid, "online")
    return level(online > 0, run.grid.count)
