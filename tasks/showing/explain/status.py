"""Why a unit is on, or off."""

from math import isfinite

from dame_models.analysis.commitment import best_stint
from dame_models.analysis.limits import limits_reached, maximum
from dame_models.day_results.short_starts import released
from dame_models.verify.cleared import Cleared
from dame_models.verify.markets.owners_costs import is_budgeted
from tasks.showing.explain.phrases import because
from tasks.showing.explain.plants import no_room_in_group
from tasks.showing.explain.subject import period
from tasks.wording import dollars, figure, listed, mw

_COMMITTED_BY = {
    "ifm": "The day-ahead market committed it",
    "ruc": "Residual unit commitment (RUC) committed it",
    "base": "Its base schedule has it on",
    "stuc": "Short-term unit commitment (STUC) committed it",
    "fmm": "The 15-minute market committed it",
    "exceptional": "An exceptional dispatch has it on",
}


def why_on(run: Cleared, resource: int, interval: int) -> list[str]:
    fleet, cell = run.fleet, (resource, interval)
    rows = run.rows("commitments").filter(resource=fleet.names[resource], interval_start=run.grid.at(interval))
    if rows.is_empty() or not fleet.committed[resource]:
        return []
    if rows["self_committed"][0]:
        return [f"It is on because it is {'must-run' if fleet.must_run[resource] else 'self-scheduled'}."]
    said = _COMMITTED_BY.get(rows["committed_by"][0], "It is on")
    on_min = run.before.status_min[cell] if run.before.online[cell] else 0
    if 0 < on_min < fleet.min_up_min[resource]:
        said += f", and it has run {figure(on_min)} of its minimum {figure(fleet.min_up_min[resource])} minutes"
    return [f"{said}.", *_release(run, *cell)]


def why_off(run: Cleared, resource: int, interval: int) -> list[str]:
    fleet, cell, before = run.fleet, (resource, interval), run.before
    if not run.bids("energy").offered[cell]:
        return ["It has no energy bid in this interval, so it is unavailable."]
    if run.max_mw[cell] <= 0:
        return [f"It is unavailable: {because([maximum(run, *cell)])}."]
    if run.online[cell]:
        ruc = "RUC committed it after energy had cleared, to cover the forecast. Its minimum output counts as rcu."
        return [ruc, *_release(run, *cell)]
    off_min, down_min = before.status_min[cell], fleet.min_down_min[resource]
    said = _release(run, *cell)
    if not before.online[cell] and off_min < down_min:
        said.append(f"It could not start: it had been off {figure(off_min)} of its minimum {figure(down_min)} minutes.")
    elif not run.day_ahead:
        said.append(_notice(run, fleet.start_time_min[resource]))
    stint = best_stint(run, resource, interval)
    if stint is None:
        return said or ["Its minimum up and down times leave no room to run here, between its other hours."]
    when = period(run.day, run.grid.at(stint.first), (stint.end - stint.first) * run.grid.minutes)
    sums = (
        f"At the published prices its best run around now is {when}. That would earn {dollars(stint.revenue)} "
        f"for energy, against {dollars(stint.bid_cost)} of bids, {dollars(stint.min_load_cost)} of minimum-load cost "
        f"and {dollars(stint.start_cost)} in start costs"
    )
    if stint.profit < 0.005:
        return [*said, f"{sums}: a loss of {dollars(-stint.profit)}. So it was left off."]
    if spent := [limit for limit in limits_reached(run, *cell, more=True) if limit.name == "daily_limit"]:
        return [*said, f"Running would pay, but {because(spent)} in other intervals."]
    least_mw = run.configured("pmin_mw")[cell]
    if no_room := no_room_in_group(run, *cell, least_mw):
        return [*said, f"Running would pay, but it must make at least {mw(least_mw)}, and {no_room}."]
    foresight = "" if run.day_ahead else ", real time commits on forecasts before it knows these prices"
    limit_mwh = fleet.daily_limit_mwh[resource]
    aside = ["ramp limits"]
    if isfinite(limit_mwh):
        aside.append(f"its daily limit of {figure(limit_mwh)} MWh")
    if is_budgeted(run)[resource]:
        aside.append("its energy budget")
    return [
        *said,
        f"{sums}: a gain of {dollars(stint.profit)}, leaving {listed(aside)} aside. It can be left off all the same: "
        f"running it would lower these prices{foresight}, and the search for a commitment stops within "
        f"{figure(100 * run.settings.mip_gap)}% of the least cost.",
    ]


def _release(run: Cleared, resource: int, interval: int) -> list[str]:
    day_ahead = interval * run.grid.minutes // run.settings.interval_minutes
    if not run.settings.release_short_starts or not released(run.day)[resource, day_ahead]:
        return []
    return [
        "Its day-ahead commitment has no energy award and STUC can start it, so it is released: it runs only if real "
        "time needs it, and keeps its capacity payment either way."
    ]


def _notice(run: Cleared, notice_min: float) -> str:
    settings, needs = run.settings, f"It needs {figure(notice_min)} minutes' notice"
    if notice_min > settings.stuc_notice_min:
        return f"{needs}, more than real time can give, and the day-ahead market did not commit it for this interval."
    starter = "STUC" if notice_min > settings.fmm_notice_min else "STUC or the 15-minute market"
    return f"{needs}, so {starter} could have started it. The 5-minute market starts nothing."
