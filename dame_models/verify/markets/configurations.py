"""A multi-stage generator is in one configuration that it can be in, and moves only when and where it may."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, lagged, regrid
from dame_models.day_results import configurations as published
from dame_models.market_data.configurations import OFF
from dame_models.verify.cleared import Cleared
from dame_models.verify.configured import ConfigurationHistory
from dame_models.verify.findings import MW, Findings, flag_rows
from dame_models.verify.markets.capacity import held_mw, redispatch_range_mw
from dame_models.verify.short_starts import standing

_CENT = 0.005
_LONG_MIN = 365 * 24 * 60


def configurations_are_named(run: Cleared) -> Findings:
    """An online plant's row names one of its own configurations, and no other row names any."""
    rows, fleet = run.rows("commitments"), run.fleet
    is_plant = rows["resource"].is_in(fleet.configurations.resource_names)
    expected = {
        "configuration": is_plant & rows["online"],
        "ifm_configuration": is_plant & rows["committed_by"].eq_missing("ifm") & run.day_ahead,
    }
    for column, has_one in expected.items():
        is_own = pl.Series(fleet.configurations.find(rows["resource"], rows[column]) != OFF)
        wrong = rows.filter(has_one & ~is_own | ~has_one & rows[column].is_not_null())
        yield from flag_rows(
            "configuration", wrong, "resource", f"has the {column} {{{column}}} with online = {{online}}"
        )


def within_configuration(run: Cleared) -> Findings:
    """The configuration has a bid and no outage rules it out. RUC only moves a plant up, and its ren must then fit."""
    if not len(run.fleet.configurations):
        return
    cells, final = run.resources, run.after_ruc
    for view in dict.fromkeys([run, final]):
        ruled_out = (view.configuration != OFF) & ~run.plants.is_usable(view.configuration) & run.on_bids
        name = run.fleet.configurations.named(view.configuration)
        yield from cells.flag("configuration", ruled_out, "is in {}, which its bids or an outage rule out", name)
    yield from cells.flag("configuration", final.configuration < run.configuration, "is moved down by RUC")
    raised = final.configuration > run.configuration
    up_mw, down_mw = np.add(held_mw(run), redispatch_range_mw(run))
    energy_mw, rcu = run.award("energy"), run.award("rcu")
    yield from cells.at_most("capacity", "energy plus reserve in the IFM", energy_mw + up_mw - rcu, run.max_mw, raised)
    yield from cells.at_most("capacity", "ren plus reserve", energy_mw + up_mw, final.max_mw, raised)
    yield from cells.at_least("capacity", "ren less reserve", energy_mw + rcu - down_mw, final.min_mw, raised)


def moves_are_allowed(run: Cleared) -> Findings:
    """Each is listed, falls on a commitment period and waits out both minimum times, unless an outage forces it.

    RTD makes no moves of its own, so FMM's are the ones judged. Each of those starts from RTD's state.
    """
    if not len(run.fleet.configurations) or run.market == "rtd":
        return
    each, cells = run.fleet.configurations, run.resources
    for view in dict.fromkeys([run, run.after_ruc]):
        history, now = view.plants.history, view.configuration
        last = history.configuration[:, :-1]
        lost = (last != OFF) & ~run.plants.is_usable(last)
        chosen = (now != last) & run.on_bids & ~_forced(run, last, now)
        names = tuple(np.where(end == OFF, "off", each.named(end)) for end in (last, now))
        unlisted = chosen & ~each.moves.pick(each.moves.listed, last, now)
        yield from cells.flag("transition", unlisted, "moves from {} to {}, which is not a listed transition", *names)
        for what, end, column, applies in (
            ("the time in the configuration it leaves", last, each.min_up_min, ~lost),
            ("the time out of the configuration it enters", now, each.min_down_min, True),
        ):
            least_min = each.pick(column, end, 0.0)
            yield from cells.at_least("minimum_time", what, history.lasted_min(end), least_min, chosen & applies)
        if run.day_ahead:
            between = np.arange(run.grid.count) * run.grid.minutes % run.settings.commitment_minutes > 0
            returns = np.diff(run.max_mw > 0, axis=1, prepend=False)
            yield from cells.flag("transition", chosen & between & ~returns, "moves from {} to {} mid-period", *names)


def transition_costs(run: Cleared) -> Findings:
    """Each market costs the moves in its own rows. The cost of a move from or to off is part of the start or stop."""
    if len(run.fleet.configurations):
        now = run.after_ruc.configuration
        cost = run.plants.move_cost * (now != OFF) * (run.plants.in_own_last_row != OFF)
        stated = run.by_resource("commitments", "transition_cost")
        yield from run.resources.equal("start_cost", "transition_cost", stated, cost, within=_CENT)


def follows_plan(run: Cleared) -> Findings:
    """RTD keeps to FMM's configuration. FMM gives notice, and takes no plant below its schedule that it could keep."""
    each, cells, now = run.fleet.configurations, run.resources, run.configuration
    if not len(each):
        return
    if run.market == "rtd":
        in_fmm = regrid(run.of("fmm").configuration, run.of("fmm").grid, run.grid)
        names = (np.where(end == OFF, "off", each.named(end)) for end in (now, in_fmm))
        yield from cells.flag(
            "transition", (now != in_fmm) & ~run.plants.upset, "is in {}, but FMM has it in {}", *names
        )
        return
    history, scheduled = run.plants.history, published.scheduled(standing(run.of("dam")).day)
    last = history.configuration[:, :-1]
    direct = each.moves.pick(each.moves.listed, last, scheduled) & (last != OFF)
    direct &= history.lasted_min(last) >= each.pick(each.min_up_min, last, 0.0)
    direct &= history.lasted_min(scheduled) >= each.pick(each.min_down_min, scheduled, 0.0)
    in_reach = run.plants.is_usable(last) & ((last >= scheduled) | direct & (last < scheduled))
    below = (now < scheduled) & run.plants.is_usable(scheduled) & in_reach & run.on_bids
    yield from cells.flag("commitment", below, "is below its scheduled configuration {}", each.named(scheduled))
    yield from _notice(run, history, scheduled)


def configurations_at_midnight(run: Cleared) -> Findings:
    """`configuration_states` is where the day's own rows leave each configuration."""
    each = run.fleet.configurations
    if not len(each) or run.market == "fmm":
        return
    history = run.after_ruc.plants.history
    right = pl.DataFrame(
        {
            "resource": each.resource_names,
            "configuration": each.names,
            "right_active": each.active(history.configuration)[:, -1],
            "right_min": history.status_min[:, -1],
        }
    )
    rows = right.filter(run.takes_part[each.plant, 0]).join(
        run.rows("configuration_states"), on=["resource", "configuration"], how="left"
    )
    mistimed = ((pl.col("status_min") - pl.col("right_min")).abs() > MW) & (pl.col("right_min") < _LONG_MIN)
    wrong = rows.filter(pl.col("active").ne_missing(pl.col("right_active")) | mistimed)
    detail = "{configuration} ends active = {active} for {status_min} minutes, not {right_active} for {right_min}"
    yield from flag_rows("state", wrong, "resource", detail)


def _forced(run: Cleared, last: Ints, now: Ints) -> Flags:
    """Its configuration was ruled out. The plant goes up only if none below is left, and off if none is."""
    each, usable = run.fleet.configurations, run.plants.usable
    any_below = each.most(usable & (np.arange(len(each))[:, None] < last[each.plant]), False)
    lands = np.where(now == OFF, ~each.most(usable, False), (now < last) | ~any_below)
    return (last != OFF) & ~run.plants.is_usable(last) & lands


def _notice(run: Cleared, history: ConfigurationHistory, scheduled: Ints) -> Findings:
    """A move that the schedule does not call for needs a notice that a market can give, and the time to give it."""
    each, now, last = run.fleet.configurations, run.configuration, history.configuration[:, :-1]
    notice_min: Floats = each.moves.pick(each.moves.notice_min, last, now)
    longest_min = max(run.settings.stuc_notice_min, run.settings.fmm_notice_min)
    as_scheduled = (now == scheduled) & (scheduled != lagged(scheduled, OFF - 1))
    excused = np.where(now > last, now <= scheduled, as_scheduled | (notice_min > longest_min))
    # The notice of a plant's quickest start is its own, and is checked as any unit's is.
    excused |= (now == OFF) | (last == OFF) & (now == each.moves.quickest_start[:, None])
    unplanned = (now != last) & ~excused & run.on_bids & ~_forced(run, last, now)
    yield from run.resources.at_most("notice", "the notice its transition needs", notice_min, longest_min, unplanned)
    given_min = np.arange(run.grid.count) * run.grid.minutes
    ordered_today = np.isnan(each.pick(history.enters_in_min, now, np.nan))
    yield from run.resources.at_least("notice", "the notice given", given_min, notice_min, unplanned & ordered_today)
