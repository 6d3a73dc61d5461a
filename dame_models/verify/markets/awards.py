"""Each capacity award goes to a resource that may hold it, within its bid."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, positions, regrid
from dame_models.market_data.configurations import OFF
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.findings import MW, Findings
from dame_models.verify.history import minutes_in_state
from dame_models.verify.market_rows import AWARDED
from dame_models.verify.markets.capacity import free_range_mw
from dame_models.verify.markets.reach import rates, windows_mw
from schemas.vocabulary import CAPACITY_PRODUCTS, FMM_PRODUCTS, REGULATION_OF


def who_may_hold(run: Cleared) -> Findings:
    """Awards go to resources in the market, capacity to physical ones, and only storage's energy is negative."""
    fleet, cells = run.fleet, run.resources
    for product in AWARDED:
        mw = run.award(product)
        if not mw.any():
            continue
        may = run.takes_part & (fleet.physical | (product == "energy"))[:, None]
        if product in ("iru", "ird"):
            may = may & ~(fleet.hourly_block | barred(run))[:, None]
        yield from cells.flag("eligibility", ~may & (np.abs(mw) > MW), f"may not hold its {{}} MW of {product}", mw)
        yield from cells.at_least("capacity", product, mw, 0, ~fleet.storage[:, None] | (product != "energy"))
    both = np.minimum(run.award("rcu"), run.award("rcd"))
    yield from cells.flag("eligibility", both > MW, "holds {} MW of both rcu and rcd", both)


def offline_reserve(run: Cleared) -> Findings:
    """An offline unit holds only non-spin and rcu, and no more than it can start and ramp to in time."""
    cells, off = run.resources, run.takes_part & ~run.producing
    for product in AWARDED:
        if product not in ("energy", "non_spin", "rcu", "fru", "frd") and run.award(product).any():
            yield from cells.equal("offline_reserve", f"{product} while offline", run.award(product), 0, off)
    for product, offline in (("non_spin", off), ("rcu", off & ~run.online)):
        limit = np.maximum(offline_limit_mw(run, product), kept_mw(run, product))
        yield from cells.at_most("offline_reserve", f"offline {product}", run.award(product), limit, offline)


def within_bids(run: Cleared) -> Findings:
    for product in CAPACITY_PRODUCTS:
        mw = run.award(product)
        if mw.any():
            limit = np.maximum(offered_mw(run, product), kept_mw(run, product))
            yield from run.resources.at_most("bid", product, mw, limit)


def services_are_kept(run: Cleared) -> Findings:
    """FMM keeps each day-ahead service that an online resource still has the range for, or lists it as released.

    Non-spin that was sold offline may be more than the unit can ramp once it runs.
    """
    left = free_range_mw(run) * run.online
    released = run.short("held_reserve", run.fleet.names)
    for product in (*UP_SERVICES, "reg_down") if run.market == "fmm" else ():
        owed = np.minimum(kept_mw(run, product), left)
        left = left - owed
        if product == "non_spin":
            owed = np.minimum(owed, windows_mw(run)[UP_SERVICES])
        yield from run.resources.at_least("held_reserve", product, run.award(product) + released, owed)


def self_provision(run: Cleared) -> Findings:
    """Self-provided reserve is taken first, pro rata up to the need it serves, as far as range and ramp allow."""
    fleet, cut = run.fleet, run.short("self_schedule", run.fleet.names)
    reach_mw = np.minimum(*rates(run)) * run.settings.ancillary_window_min
    for product in (*UP_SERVICES, "reg_down"):
        if (own := run.offers(product).self_mw * run.takes_part).any():
            served = UP_SERVICES[UP_SERVICES.index(product) :] if product in UP_SERVICES else (product,)
            share = sum(run.required[each] for each in served) / np.maximum(fleet.in_region @ own, MW)
            taken = own * (fleet.in_region[..., None] * share.clip(0, 1)[:, None]).max(axis=0)
            owed = np.minimum(taken, np.minimum(reach_mw, run.max_mw - run.bids("energy").self_mw))
            holds = run.producing & fleet.physical[:, None]
            yield from run.resources.at_least("self_schedule", product, run.award(product) + cut, owed, holds)


def mileage(run: Cleared) -> Findings:
    """regulation <= mileage <= mileage_multiplier x regulation, for a resource that bids mileage."""
    for product, regulation in REGULATION_OF.items():
        mw, held = run.award(product), run.award(regulation)
        if not mw.any() and not run.required[product].any():
            continue
        most = np.maximum(run.fleet.mileage_multiplier, 1)[:, None] * held
        yield from run.resources.at_most("mileage", product, mw, most)
        yield from run.resources.at_least("mileage", product, mw, held, run.bids(product).top_mw > 0)


def kept_mw(run: Cleared, product: str) -> Floats:
    """The day-ahead ancillary or corrective award that an FMM row includes."""
    if run.market != "fmm" or run.settings.fmm_ancillary == "afresh" or product not in FMM_PRODUCTS:
        return np.zeros((len(run.fleet), run.grid.count))
    dam = run.of("dam")
    return regrid(dam.award(product), dam.grid, run.grid)


def offered_mw(run: Cleared, product: str) -> Floats:
    """The top of a capacity bid; infinite where the rules offer the whole range at $0."""
    return np.where(implied(run, product)[:, None], np.inf, run.bids(product).top_mw)


def implied(run: Cleared, product: str) -> Flags:
    """[resource]: whether it offers rcu or rcd at $0, as a VER or because nobody in its area bids any."""
    fleet = run.fleet
    if product not in ("rcu", "rcd"):
        return np.zeros(len(fleet), dtype=bool)
    bidding_areas = fleet.area[run.offers(product).offered.any(axis=1)]
    return fleet.physical & (~np.isin(fleet.area, bidding_areas) | (fleet.of_kind("ver") & (product == "rcu")))


def offline_limit_mw(run: Cleared, product: str) -> Floats:
    """pmin + ramp x the minutes left after a start, for a unit that has served its minimum down time."""
    fleet, settings, before = run.fleet, run.settings, run.before
    window_min = settings.ancillary_window_min if product == "non_spin" else settings.reliability_window_min
    left_min = (window_min - fleet.start_time_min)[:, None]
    reach = run.configured("pmin_mw") + np.where(left_min > 0, run.configured("ramp_mw_per_min"), 0) * left_min
    online, status_min = before.online, before.status_min
    if run.day_ahead and product == "non_spin":
        # The IFM sells it, and knows nothing of the hours that RUC adds.
        online = np.column_stack([online[:, 0], run.producing])
        status_min = minutes_in_state(online, status_min[:, 0], run.grid.minutes)
    rested = np.where(online, 0, status_min)[:, :-1] >= fleet.rest_min[:, None]
    rested &= ~fleet.multi_stage[:, None] | (run.plants.in_force != OFF)
    rested |= (run.online != run.producing) & (product == "rcu")
    return np.where(rested & (left_min >= 0), np.minimum(reach, run.max_mw), 0)


def barred(run: Cleared, by_mwh: float = MW) -> Flags:
    """[resource]: whether its performance score, by more than a margin, keeps it from selling imbalance reserve."""
    record = run.day.earlier_result("reserve_performance", run.settings.performance_days)
    totals = record.group_by("resource").agg(pl.sum("awarded_mwh", "available_mwh"))
    low = totals.filter(pl.col("available_mwh") < run.settings.performance_threshold * pl.col("awarded_mwh") - by_mwh)
    return np.isin(np.arange(len(run.fleet)), positions(low["resource"], run.fleet.names))
