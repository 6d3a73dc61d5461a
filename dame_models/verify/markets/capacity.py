"""Each resource's awards fit its capacity and its bids."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, positions, regrid
from dame_models.verify.cleared import AWARDED, REGIONAL, UP_SERVICES, Cleared
from dame_models.verify.findings import MW, Findings
from schemas.vocabulary import CAPACITY_PRODUCTS

UPWARD = ("rcu", "iru", *UP_SERVICES)
DOWNWARD = ("rcd", "ird", "reg_down")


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


def within_capacity(run: Cleared) -> Findings:
    """energy + upward awards <= max, and energy - downward awards >= pmin or the self-schedule, while online."""
    cells, energy = run.resources, run.award("energy")
    raising, lowering = np.add(held_mw(run), redispatch_range_mw(run))
    relaxed = run.short("held_reserve", run.fleet.names)
    on = run.on_bids & run.producing
    yield from cells.at_most("capacity", "energy", energy, run.max_mw, on)
    yield from cells.at_least("capacity", "energy", energy, run.min_mw, on)
    on &= (raising > 0) | (lowering > 0)
    yield from cells.at_most("capacity", "energy plus reserve", energy + raising - relaxed, run.max_mw, on)
    yield from cells.at_least("capacity", "energy less reserve", energy - lowering + relaxed, run.min_mw, on)
    yield from cells.equal("capacity", "energy while offline", energy, 0, run.takes_part & ~run.producing)

    bids, cut = run.bids("energy"), run.short("self_schedule", run.fleet.names)
    own = np.minimum(bids.self_mw, run.max_mw)
    scheduled = run.on_bids & run.producing & bids.self_scheduled & (run.day_ahead | ~run.fleet.hourly_block[:, None])
    yield from cells.at_least("self_schedule", "energy less reserve", energy - lowering + relaxed + cut, own, scheduled)

    by_ruc = run.online & ~run.producing
    rcu = run.award("rcu")
    yield from cells.at_least("capacity", "rcu of a unit that RUC started", rcu, run.min_mw, by_ruc)
    yield from cells.at_most("capacity", "reserve", raising, run.max_mw, run.on_bids & ~run.producing & (run.sign > 0))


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
    """FMM keeps each day-ahead service that an online resource still has the range for, or lists it as released."""
    left = free_range_mw(run) * run.online
    released = run.short("held_reserve", run.fleet.names)
    for product in (*UP_SERVICES, "reg_down") if run.market == "fmm" else ():
        owed = np.minimum(kept_mw(run, product), left)
        left = left - owed
        yield from run.resources.at_least("held_reserve", product, run.award(product) + released, owed)


def self_provision(run: Cleared) -> Findings:
    """Self-provided reserve is taken first, pro rata up to the need it serves, as far as range and ramp allow."""
    fleet, cut = run.fleet, run.short("self_schedule", run.fleet.names)
    reach_mw = (
        np.minimum(fleet.ramp_mw_per_min, fleet.ramp_down_mw_per_min)[:, None] * run.settings.ancillary_window_min
    )
    for product in (*UP_SERVICES, "reg_down"):
        if (own := run.bids(product).self_mw * run.takes_part).any():
            served = UP_SERVICES[UP_SERVICES.index(product) :] if product in UP_SERVICES else (product,)
            share = sum(run.required[each] for each in served) / np.maximum(fleet.in_region @ own, MW)
            taken = own * (fleet.in_region[..., None] * share.clip(0, 1)[:, None]).max(axis=0)
            owed = np.minimum(taken, np.minimum(reach_mw, run.max_mw - run.bids("energy").self_mw))
            holds = run.producing & fleet.physical[:, None]
            yield from run.resources.at_least("self_schedule", product, run.award(product) + cut, owed, holds)


def mileage(run: Cleared) -> Findings:
    """regulation <= mileage <= mileage_multiplier x regulation, for a resource that bids mileage."""
    for product, regulation in (("mileage_up", "reg_up"), ("mileage_down", "reg_down")):
        mw, held = run.award(product), run.award(regulation)
        if not mw.any() and not run.required[product].any():
            continue
        most = np.maximum(run.fleet.mileage_multiplier, 1)[:, None] * held
        yield from run.resources.at_most("mileage", product, mw, most)
        yield from run.resources.at_least("mileage", product, mw, held, run.bids(product).top_mw > 0)


def hourly_blocks(run: Cleared) -> Findings:
    """One level for the hour, unless an outage or an operator steps in."""
    energy, interval = run.award("energy"), np.arange(run.grid.count)
    last = interval - (interval * run.grid.minutes % 60 > 0)
    overridden = (run.max_mw <= 0) | ~run.on_bids | ~run.online
    held = run.fleet.hourly_block[:, None] & ~overridden & ~overridden[:, last]
    if not run.day_ahead:
        soc_mwh = run.by_resource("storage_levels", "soc_mwh", np.nan)
        spent = (soc_mwh <= MW) | (soc_mwh >= run.fleet.energy_mwh[:, None] - MW)
        held &= ~spent & ~spent[:, last]
    yield from run.resources.equal("hourly_block", "energy within the hour", energy, energy[:, last], held)


def daily_limits(run: Cleared) -> Findings:
    if run.market == "fmm":
        return
    relaxed = run.short("daily_energy_limit", run.fleet.names).sum(axis=1, keepdims=True)
    last = np.arange(run.grid.count) == run.grid.count - 1
    limit = run.fleet.daily_limit_mwh[:, None] + relaxed
    for name, mw in (("energy", run.injection), ("ren", run.ren)):
        used = ((run.sign * mw).clip(0) * run.on_bids).sum(axis=1, keepdims=True) * run.grid.hours
        yield from run.resources.at_most("daily_limit", f"the day's {name} in MWh", used, limit, last)


def held_mw(run: Cleared) -> tuple[Floats, Floats]:
    """Capacity held above and below each energy award, in its own direction: an export's is the other way up."""
    up, down = run.award(*UPWARD), run.award(*DOWNWARD)
    if run.market == "rtd":
        fmm = run.of("fmm")
        up, down = (regrid(fmm.award(*products), fmm.grid, run.grid) for products in (UPWARD, DOWNWARD))
        up = np.minimum(up, free_range_mw(run))
        down = np.minimum(down, free_range_mw(run) - up)
    return np.where(run.sign > 0, up, down), np.where(run.sign > 0, down, up)


def free_range_mw(run: Cleared) -> Floats:
    """What outages, bids, self-schedules and real time's fixed levels leave for reserve that was sold earlier."""
    fixed = ~run.on_bids | run.fleet.hourly_block[:, None]
    return (run.max_mw - np.maximum(run.bids("energy").self_mw, run.min_mw)).clip(0) * ~fixed


def redispatch_range_mw(run: Cleared) -> tuple[Floats, Floats]:
    """The furthest that any corrective contingency raises, and lowers, each energy award."""
    rows = run.rows("redispatch")
    cell = positions(rows["resource"], run.fleet.names), run.grid.index(rows["interval_start"])
    raised, lowered = np.zeros((2, len(run.fleet), run.grid.count))
    np.maximum.at(raised, cell, run.fleet.sign[cell[0]] * rows["mw"].to_numpy())
    np.maximum.at(lowered, cell, -run.fleet.sign[cell[0]] * rows["mw"].to_numpy())
    return raised, lowered


def kept_mw(run: Cleared, product: str) -> Floats:
    """The day-ahead ancillary award that an FMM row includes."""
    if run.market != "fmm" or run.settings.fmm_ancillary == "afresh" or product not in REGIONAL:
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
    bidding_areas = fleet.area[run.bids(product).offered.any(axis=1)]
    return fleet.physical & (~np.isin(fleet.area, bidding_areas) | (fleet.of_kind("ver") & (product == "rcu")))


def offline_limit_mw(run: Cleared, product: str) -> Floats:
    """pmin + ramp x the minutes left after a start, for a unit that has served its minimum down time."""
    fleet, settings, before = run.fleet, run.settings, run.before
    window_min = settings.ancillary_window_min if product == "non_spin" else settings.reliability_window_min
    left_min = window_min - fleet.start_time_min
    reach = fleet.pmin_mw + np.where(left_min > 0, fleet.ramp_mw_per_min, 0) * left_min
    off_min = np.where(before.online, 0, before.status_min)[:, :-1]
    rested = (off_min >= fleet.min_down_min[:, None]) | (run.online != run.producing)
    return np.where(rested & (left_min >= 0)[:, None], np.minimum(reach[:, None], run.max_mw), 0)


def barred(run: Cleared) -> Flags:
    """[resource]: whether its performance score keeps it from selling imbalance reserve."""
    record = run.day.earlier_result("reserve_performance", run.settings.performance_days)
    totals = record.group_by("resource").agg(pl.sum("awarded_mwh", "available_mwh"))
    low = totals.filter(pl.col("available_mwh") < run.settings.performance_threshold * pl.col("awarded_mwh") - MW)
    return np.isin(np.arange(len(run.fleet)), positions(low["resource"], run.fleet.names))
