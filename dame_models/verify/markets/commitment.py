"""Units start and stop when they may, and each start and stop carries its cost."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, positions, regrid, to_array
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, Findings, flag_rows
from dame_models.verify.history import minutes_in_state
from dame_models.verify.markets.ramping import forced_off
from dame_models.verify.short_starts import standing

_CENT = 0.005
_LONG_MIN = 365 * 24 * 60
"""A status that has lasted longer than this may be stored as any long time."""


def minimum_times(run: Cleared) -> Findings:
    fleet, cells = run.fleet, run.resources
    starts, stops = _events(run)
    lasted_min = run.before.status_min[:, :-1]
    up_min, down_min = fleet.min_up_min[:, None], fleet.min_down_min[:, None]
    yield from cells.at_least("minimum_time", "the time online", lasted_min, up_min, stops & ~forced_off(run))
    yield from cells.at_least(
        "minimum_time", "the time offline", lasted_min, down_min, starts & ~run.overruled & ~run.plants.upset
    )


def status_follows_inputs(run: Cleared) -> Findings:
    """Off on outage; on where it must run or is self-scheduled, once its minimum down time is served."""
    cells, decides = run.resources, run.on_bids & run.fleet.committed[:, None]
    yield from cells.flag("commitment", decides & run.online & (run.max_mw <= 0), "is online while unavailable")
    if run.day_ahead:
        wanted = run.fleet.must_run[:, None] | _self_scheduled(run)
        off = decides & wanted & ~run.online & ~forced_off(run) & _rested(run, run.settings.commitment_minutes)
        yield from cells.flag("commitment", off, "is offline though must-run or self-scheduled")


def changes_on_time(run: Cleared) -> Findings:
    """Day-ahead commitment changes on `commitment_minutes` boundaries, or where availability does."""
    if run.day_ahead:
        starts, stops = _events(run)
        between = np.arange(run.grid.count) * run.grid.minutes % run.settings.commitment_minutes > 0
        same = ~np.diff(run.max_mw > 0, axis=1, prepend=False)
        yield from run.resources.flag("commitment", (starts | stops) & between & same, "changes status mid-period")


def start_and_stop_costs(run: Cleared) -> Findings:
    """Each market costs the events in its own rows, so FMM's stop after a trip comes a little later than RTD's."""
    fleet, cells = run.fleet, run.resources
    status = np.column_stack([run.before.online[:, 0], run.online])
    lasted_min = minutes_in_state(status, run.before.status_min[:, 0], run.grid.minutes)[:, :-1]
    changes = np.diff(status, axis=1) & run.takes_part & fleet.committed[:, None]
    start_cost = (changes & run.online) * (fleet.cost_of_start(lasted_min) + run.plants.move_cost)
    stop_cost = (changes & ~run.online) * (fleet.shutdown_cost[:, None] + run.plants.move_cost)
    for column, cost in (("start_cost", start_cost), ("stop_cost", stop_cost)):
        yield from cells.equal("start_cost", column, run.by_resource("commitments", column), cost, within=_CENT)


def notice(run: Cleared) -> Findings:
    """Real time starts only units that it can give their notice."""
    if run.market != "rtd":
        return
    settings, start_time_min = run.settings, run.fleet.start_time_min[:, None]
    unplanned = _events(run)[0] & ~run.overruled & ~_planned(run)
    unplanned &= ~(
        run.fleet.must_run[:, None] | _self_scheduled(run) | np.repeat(_self_scheduled(run.of("fmm")), 3, axis=1)
    )
    # A unit that trips and returns within a quarter-hour was never off in FMM's plan.
    unplanned &= np.arange(run.grid.count) % 3 == 0
    longest_min = np.where(
        run.committed_by("fmm"), settings.fmm_notice_min, max(settings.stuc_notice_min, settings.fmm_notice_min)
    )
    yield from run.resources.at_most("notice", "the notice its start needs", start_time_min, longest_min, unplanned)
    given_min = np.arange(run.grid.count) * run.grid.minutes
    first_ordered_today = np.isnan(run.before.starts_in_min)[:, None]
    if settings.release_short_starts and run.day.earlier_result("states").filter(market="rtd").is_empty():
        # No run before midnight could give notice, so a released commitment serves as it.
        dam = run.of("dam")
        unplanned &= ~regrid(dam.online & dam.takes_part, dam.grid, run.grid)
    yield from run.resources.at_least(
        "notice", "the notice given", given_min, start_time_min, unplanned & first_ordered_today
    )


def day_ahead_stands(run: Cleared) -> Findings:
    """Real time keeps day-ahead and base commitments, and RTD runs the units that FMM committed."""
    if run.market != "rtd":
        return
    fmm, decides = run.of("fmm"), run.on_bids & run.fleet.committed[:, None]
    free = ~forced_off(run)
    dropped = decides & free & ~run.online & _rested(run, fmm.grid.minutes)
    yield from run.resources.flag("commitment", dropped & _planned(run), "is offline though committed ahead")
    in_fmm = regrid(fmm.online, fmm.grid, run.grid)
    yield from run.resources.flag("commitment", dropped & in_fmm, "is offline though FMM committed it")
    yield from run.resources.flag(
        "commitment", decides & free & run.online & ~in_fmm, "is online though FMM has it off"
    )


def state_at_midnight(run: Cleared) -> Findings:
    """`states` is where the day's own rows leave each resource."""
    if run.market == "fmm":
        return
    fleet, end = run.fleet, run.before
    rows = run.rows("states")
    resource = positions(rows["resource"], fleet.names)
    missing = run.takes_part[:, 0] & fleet.physical & ~np.isin(np.arange(len(fleet)), resource)
    absent = pl.DataFrame({"resource": fleet.names, "market": run.market}).filter(missing)
    yield from flag_rows("complete", absent, "resource", "states has no row")
    lasted_min = end.status_min[:, -1]
    for column, right, applies in (
        ("online", end.online[:, -1], fleet.committed),
        ("status_min", lasted_min, fleet.committed & (lasted_min < _LONG_MIN)),
        ("mw", fleet.sign * end.mw[:, -1], fleet.physical),
        ("soc_mwh", end.soc_mwh[:, -1], fleet.storage & np.isfinite(fleet.energy_mwh)),
    ):
        stated = rows[column].cast(pl.Float64).to_numpy()
        wrong = (applies & run.takes_part[:, 0])[resource] & ~(np.abs(stated - right[resource]) <= MW)
        if wrong.any():
            detail = f"{column} at midnight is {{{column}}}, not {{right}}"
            yield from flag_rows("state", rows.with_columns(right=right[resource]).filter(wrong), "resource", detail)


def _events(run: Cleared) -> tuple[Flags, Flags]:
    """Starts and stops of the resources that have a commitment."""
    was_on, decides = run.before.online[:, :-1], run.takes_part & run.fleet.committed[:, None]
    return decides & run.online & ~was_on, decides & was_on & ~run.online


def _self_scheduled(run: Cleared) -> Flags:
    return run.offers("energy").self_scheduled & (run.offers("energy").self_mw > 0)


def _rested(run: Cleared, period_min: int) -> Flags:
    """Online until now, or offline for its minimum down time by the start of the period."""
    into_period_min = np.arange(run.grid.count) * run.grid.minutes % period_min
    before = run.before
    served = before.status_min[:, :-1] - into_period_min >= run.fleet.min_down_min[:, None]
    return before.online[:, :-1] | served & run.plants.may_start


def _planned(run: Cleared) -> Flags:
    """Committed by a base schedule, or day-ahead and not released, on the real-time market's intervals."""
    dam, quarters = standing(run.of("dam")), run.day.grid("fmm")
    base = to_array(run.day.result("eim_schedules"), "resource", run.fleet.names, quarters, "online") > 0
    return regrid(dam.online & dam.takes_part, dam.grid, run.grid) | regrid(base, quarters, run.grid)
