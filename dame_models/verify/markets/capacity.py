"""Each resource's awards together fit its range, its hourly block and its daily limit."""

import numpy as np

from dame_models.arrays import Floats, positions, regrid
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.findings import MW, Findings

UPWARD = ("rcu", "iru", *UP_SERVICES)
DOWNWARD = ("rcd", "ird", "reg_down")


def within_capacity(run: Cleared) -> Findings:
    """energy + upward awards <= max, and energy - downward awards >= pmin or the self-schedule, while online."""
    cells, energy = run.resources, run.award("energy")
    raising, lowering = np.add(held_mw(run), redispatch_range_mw(run))
    relaxed = run.short("held_reserve", run.fleet.names)
    on = run.on_bids & run.producing
    yield from cells.at_most("capacity", "energy", energy, run.max_mw, on)
    yield from cells.at_least("capacity", "energy", energy, run.min_mw, on)
    # A plant that RUC moved has two ranges, which `within_configuration` checks.
    as_in_ifm = run.configuration == run.after_ruc.configuration
    on &= ((raising > 0) | (lowering > 0)) & as_in_ifm
    yield from cells.at_most("capacity", "energy plus reserve", energy + raising - relaxed, run.max_mw, on)
    yield from cells.at_least("capacity", "energy less reserve", energy - lowering + relaxed, run.min_mw, on)
    yield from cells.equal("capacity", "energy while offline", energy, 0, run.takes_part & ~run.producing)

    bids, cut = run.bids("energy"), run.short("self_schedule", run.fleet.names)
    own = np.minimum(bids.self_mw, run.max_mw)
    scheduled = run.on_bids & run.producing & bids.self_scheduled & (run.day_ahead | ~run.fleet.hourly_block[:, None])
    yield from cells.at_least("self_schedule", "energy less reserve", energy - lowering + relaxed + cut, own, scheduled)

    by_ruc = run.online & ~run.producing
    rcu = run.award("rcu")
    yield from cells.at_least("capacity", "rcu of a unit that RUC started", rcu, run.after_ruc.min_mw, by_ruc)
    offline = run.on_bids & ~run.producing & (run.sign > 0) & as_in_ifm
    yield from cells.at_most("capacity", "reserve", raising, run.max_mw, offline)


def hourly_blocks(run: Cleared) -> Findings:
    """One level for the hour, unless an outage or an operator steps in."""
    energy, interval = run.award("energy"), np.arange(run.grid.count)
    last = interval - (interval * run.grid.minutes % 60 > 0)
    overridden = (run.max_mw <= 0) | run.overruled | ~run.online
    held = run.fleet.hourly_block[:, None] & ~overridden & ~overridden[:, last]
    if not run.day_ahead:
        soc_mwh = run.by_resource("storage_levels", "soc_mwh", np.nan)
        spent = (soc_mwh <= run.fleet.min_mwh[:, None] + MW) | (soc_mwh >= run.fleet.energy_mwh[:, None] - MW)
        held &= ~spent & ~spent[:, last] & ~run.may_be_surprised[:, None]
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
