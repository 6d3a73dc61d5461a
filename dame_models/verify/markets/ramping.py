"""Schedules move no faster than ramp rates allow, with room left for the reserve that they hold."""

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.findings import MW, Findings
from dame_models.verify.markets.awards import kept_mw
from dame_models.verify.markets.capacity import held_mw
from dame_models.verify.markets.reach import windows_mw


def reserve_windows(run: Cleared) -> Findings:
    for products, limit in windows_mw(run).items():
        mw = run.award(*products)
        if mw.any():
            limit = np.maximum(limit, sum(kept_mw(run, product) for product in products))
            yield from run.resources.at_most("ramp", " + ".join(products), mw, limit, run.producing)


def step_limits_mw(run: Cleared) -> tuple[Floats, Floats]:
    """How far each injection may rise and fall into each interval. A limit that has moved further overrides ramp.

    There is no limit in the interval of a multi-stage generator's transition.
    """
    last_max, last_min = (run.sign * run.before.mw[:, :-1] for _ in range(2))
    if run.day_ahead:
        last_max[:, 1:], last_min[:, 1:] = run.max_mw[:, :-1], run.min_mw[:, :-1]
    rise = np.fmax(run.configured("ramp_mw_per_min") * run.grid.minutes, run.min_mw - last_min)
    fall = np.fmax(run.configured("ramp_down_mw_per_min") * run.grid.minutes, last_max - run.max_mw)
    rise, fall = (np.where(run.plants.moved, np.inf, mw) for mw in (rise, fall))
    return np.where(run.sign > 0, rise, fall), np.where(run.sign > 0, fall, rise)


def paths(run: Cleared) -> list[tuple[str, Floats, Floats, Flags]]:
    """The schedules that ramp limits apply to: name, injection, the one before, and status [resource, boundary]."""
    before = run.before
    producing = np.column_stack([before.online[:, 0], run.producing]) if run.day_ahead else before.online
    found = [("energy", run.injection, before.mw[:, :-1], producing)]
    if run.day_ahead and run.settings.traits.has_ren:
        found.append(("ren", run.ren, before.ren_mw[:, :-1], before.online & run.fleet.physical[:, None]))
    return found


def between_intervals(run: Cleared) -> Findings:
    """x[t] - x[t-1] + upward reserve[t] <= ramp x interval between two online intervals, and mirrored."""
    relaxed = run.short("held_reserve", run.fleet.names)
    up, down = run.award("iru", *UP_SERVICES) - relaxed, run.award("ird", "reg_down") - relaxed
    # Today's bids need not reach yesterday's ren, so its first step may be eased by as much as it differed from energy.
    eased = run.short("ren_ramp", run.fleet.names)
    carried = np.nan_to_num(np.abs(run.before.ren_mw - run.before.mw)[:, :1]) * (np.arange(run.grid.count) == 0)
    yield from run.resources.at_most("ramp", "the ren_ramp shortfall", eased, carried)
    for name, mw, last_mw, status in paths(run):
        rise, fall = step_limits_mw(run if name == "energy" else run.after_ruc)
        now_on = run.producing if name == "energy" else run.online
        within = MW + eased * (name == "ren")
        held = follows_bids(run) & status[:, :-1] & now_on & ~np.isnan(last_mw)
        yield from run.resources.at_most(
            "ramp", f"the rise in {name} plus reserve", mw - last_mw + up.clip(0), rise, held, within
        )
        yield from run.resources.at_most(
            "ramp", f"the fall in {name} plus reserve", last_mw - mw + down.clip(0), fall, held, within
        )


def start_and_stop_limits_mw(run: Cleared, online: Flags) -> Floats:
    """The start-up level in the interval of a start, the shut-down level before a stop, and elsewhere infinity.

    A resource with no commitment starts when it becomes available.
    """
    fleet = run.fleet
    was_on = np.column_stack([run.before.online[:, 0], online[:, :-1]]) if run.day_ahead else run.before.online[:, :-1]
    starts = online & ~was_on
    stops = np.zeros(online.shape, dtype=bool)
    stops[:, :-1] = online[:, :-1] & ~online[:, 1:] & ~forced_off(run)[:, 1:] & fleet.committed[:, None]
    if run.market == "rtd":
        # Where telemetry gave the next run another starting point, it is from there that the unit stopped.
        stops &= run.before.mw[:, 1:] == run.injection
    startup, shutdown = (np.maximum(mw, fleet.pmin_mw)[:, None] for mw in (fleet.startup_mw, fleet.shutdown_mw))
    return np.minimum(np.where(starts, startup, np.inf), np.where(stops & (run.market != "fmm"), shutdown, np.inf))


def start_and_stop_levels(run: Cleared) -> Findings:
    energy = run.award("energy")
    level = energy if run.market == "rtd" else energy + held_mw(run)[0] - run.short("held_reserve", run.fleet.names)
    level = np.where(run.online == run.producing, level, run.award("rcu"))
    limit = start_and_stop_limits_mw(run, run.online)
    yield from run.resources.at_most("ramp", "output plus reserve at a start or stop", level, limit, follows_bids(run))
    if (run.online != run.producing).any():
        limit = start_and_stop_limits_mw(run, run.producing)
        yield from run.resources.at_most("ramp", "energy at a start or stop", energy, limit, run.on_bids)
    stops_at_once = run.before.online[:, :1] & ~run.online & ~forced_off(run) & (np.arange(run.grid.count) == 0)
    stops_at_once &= run.fleet.committed[:, None] & (run.market != "fmm")
    last_mw, limit = run.sign * run.before.mw[:, :1], np.maximum(run.fleet.shutdown_mw, run.fleet.pmin_mw)[:, None]
    yield from run.resources.at_most("ramp", "output before a stop", np.nan_to_num(last_mw), limit, stops_at_once)


def follows_bids(run: Cleared) -> Flags:
    """Not held at a level by an operator, by FMM or, in real time, as an hourly block: each overrides ramp limits."""
    return run.on_bids & ~run.follows_fmm & (run.day_ahead | ~run.fleet.hourly_block[:, None])


def forced_off(run: Cleared) -> Flags:
    """Where an outage, a maximum below pmin or an operator overrides other limits. RTD follows FMM's status.

    In real time, so does STUC's level of zero for an hourly block that has no minimum.
    """
    forced = (run.max_mw <= 0) | (run.max_mw < run.fleet.pmin_mw[:, None]) | ~run.on_bids | run.disrupted
    forced |= run.plants.upset
    if not run.day_ahead:
        forced |= run.fleet.hourly_block[:, None] & (run.min_mw <= 0) & (run.award("energy") == 0)
    return forced | np.repeat(forced_off(run.of("fmm")), 3, axis=1) if run.market == "rtd" else forced
