"""Checks of what the day-ahead and real-time markets publish."""

from collections.abc import Callable

from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Findings
from dame_models.verify.markets import (
    awards,
    budgets,
    capacity,
    commitment,
    completeness,
    configurations,
    fall_backs,
    flows,
    ghg,
    groups,
    held_levels,
    limiter,
    mitigation,
    network,
    prices,
    ramping,
    real_time,
    requirements,
    solves,
    storage,
)

Check = Callable[[Cleared], Findings]

_EVERY_MARKET: tuple[Check, ...] = (
    completeness.awards_are_priced,
    completeness.loads_match_inputs,
    awards.who_may_hold,
    capacity.within_capacity,
    awards.offline_reserve,
    awards.within_bids,
    awards.mileage,
    capacity.hourly_blocks,
    capacity.daily_limits,
    budgets.energy_budgets,
    groups.group_limits,
    ramping.reserve_windows,
    ramping.between_intervals,
    ramping.start_and_stop_levels,
    commitment.minimum_times,
    commitment.status_follows_inputs,
    commitment.start_and_stop_costs,
    commitment.state_at_midnight,
    configurations.within_configuration,
    configurations.moves_are_allowed,
    configurations.transition_costs,
    configurations.configurations_at_midnight,
    storage.state_of_charge,
    requirements.requirements_are_met,
    network.network,
    flows.corrective_capacity,
    prices.parts_sum,
    prices.congestion,
    ghg.attributions,
    ghg.ghg_part,
    prices.reserve_prices,
    mitigation.mitigations,
    solves.gaps,
)
_DAY_AHEAD: tuple[Check, ...] = (
    awards.self_provision,
    commitment.changes_on_time,
    requirements.firm_headroom,
    solves.supply_cost,
)
_REAL_TIME: tuple[Check, ...] = (
    awards.services_are_kept,
    commitment.notice,
    commitment.day_ahead_stands,
    configurations.follows_plan,
    real_time.flexible_ramp,
    real_time.exceptional_dispatch,
    real_time.filled_bids,
    held_levels.held_levels,
    limiter.limiter,
    fall_backs.fall_backs,
)
_IN_FALL_BACKS_TOO: tuple[Check, ...] = (completeness.rows_are_sound, fall_backs.fall_backs)


def check_markets(day: MarketDay, *markets: str, also: tuple[Check, ...] = ()) -> Findings:
    """Rows that are malformed or missing are reported alone, since no arithmetic on them would mean anything."""
    first = Cleared(day, markets[0])
    runs = [first.of(market) for market in markets]
    for gate in (completeness.rows_are_sound, completeness.nothing_is_missing, configurations.configurations_are_named):
        if faults := [finding for run in runs for finding in judged(run, gate)]:
            yield from faults
            return
    for run in runs:
        for check in (*_EVERY_MARKET, *(_DAY_AHEAD if run.day_ahead else _REAL_TIME), *also):
            yield from judged(run, check)


def judged(run: Cleared, check: Check) -> Findings:
    """A check's findings, but for those on intervals that it does not apply to."""
    passed_over = run.out_of_scope if check in _IN_FALL_BACKS_TOO else run.passed_over
    starts = set(run.grid.starts.filter(passed_over))
    return (finding for finding in check(run) if finding.interval_start not in starts)
