"""Why a multi-stage generator is in the configuration that it is in."""

import numpy as np

from dame_models.analysis.configurations import hourly_margins
from dame_models.day_results import configurations
from dame_models.market_data.configurations import OFF
from dame_models.verify.cleared import Cleared
from schemas.trade_calendar import FMM_MINUTES
from tasks.showing.explain.plants import no_room_in_group
from tasks.wording import dollars, figure, mw


def why_configured(run: Cleared, resource: int, interval: int) -> list[str]:
    """Empty for any other resource, and for a plant that is off."""
    each, cell = run.fleet.configurations, (resource, interval)
    now, final = run.configuration[cell], run.after_ruc.configuration[cell]
    said = []
    if now != OFF:
        said.append(" ".join([_what(run, now), *_how_it_came(run, resource, interval)]))
        others = [other for other in np.flatnonzero(each.plant == resource).tolist() if other != now]
        said += [_why_not(run, resource, interval, other) for other in others]
    if final != now:
        said.append(f"RUC has it in {each.names[final]}, to cover the forecast. Its rcu takes it into that range.")
    return said


def _what(run: Cleared, now: int) -> str:
    each = run.fleet.configurations
    return (
        f"It is in configuration {each.names[now]}, which runs from {figure(each.pmin_mw[now])} to "
        f"{mw(each.pmax_mw[now])} and has a minimum-load cost of {dollars(each.min_load_cost_per_h[now])} an hour."
    )


def _how_it_came(run: Cleared, resource: int, interval: int) -> list[str]:
    each, cell, history = run.fleet.configurations, (resource, interval), run.plants.history
    now, last = run.configuration[cell], history.configuration[cell]
    if now == last:
        lasted_min, least_min = history.status_min[now, interval], each.min_up_min[now]
        served = f"It has been in it for {figure(lasted_min)} of its minimum {figure(least_min)} minutes."
        return [served] if lasted_min < least_min else []
    if last == OFF:
        return ["It started into it in this interval."]
    if not run.plants.usable[last, interval]:
        return [f"It had to leave {each.names[last]} in this interval, which its limits or a missing bid rule out."]
    cost = dollars(each.moves.cost[each.moves.index(resource, last, now)])
    return [f"It moved there from {each.names[last]} in this interval, which costs {cost} and lifts its ramp limit."]


def _why_not(run: Cleared, resource: int, interval: int, other: int) -> str:
    each, cell, history = run.fleet.configurations, (resource, interval), run.plants.history
    now, last, name = run.configuration[cell], history.configuration[cell], each.names[other]
    move = each.moves.index(resource, last, other)
    if not run.plants.usable[other, interval]:
        most_mw = min(each.pmax_mw[other], run.fleet.column("pmax_mw", np.inf)[resource])
        if most_mw < each.pmin_mw[other]:
            return f"Today's pmax_mw of {figure(most_mw)} rules out {name}, whose minimum is {mw(each.pmin_mw[other])}."
        if run.available_mw[cell] < each.pmin_mw[other]:
            return f"An outage rules out {name}, whose minimum is {mw(each.pmin_mw[other])}."
        return f"It has no bid for {name}."
    if not run.day_ahead:
        scheduled = configurations.scheduled(run.day)[resource, interval * run.grid.minutes // FMM_MINUTES]
        if other < scheduled:
            return f"Real time may not take it down to {name}, since it is scheduled in {each.names[scheduled]}."
    if other != last:
        out_min, least_min = history.status_min[other, interval], each.min_down_min[other]
        if not each.moves.listed[move]:
            return f"It has no transition from {'off' if last == OFF else each.names[last]} to {name}."
        if out_min < least_min:
            return f"It has been out of {name} for {figure(out_min)} of its minimum {figure(least_min)} minutes."
    if no_room := no_room_in_group(run, *cell, each.pmin_mw[other]):
        return f"In {name} it must make at least {mw(each.pmin_mw[other])}, and {no_room}."
    margins = hourly_margins(run, resource, interval)
    said = f"At these prices its energy margin would be at best {dollars(margins[other])} an hour in {name}"
    said += f", against {dollars(margins[now])} in {each.names[now]}."
    if other != last:
        notice_min = each.moves.notice_min[move] * (not run.day_ahead)
        needs = f", and needs {figure(notice_min)} minutes' notice" if notice_min else ""
        said += f" The move costs {dollars(each.moves.cost[move])}{needs}."
    if margins[other] > margins[now] + 0.005:
        said += f" That margin leaves aside that {name} must make at least {mw(each.pmin_mw[other])}"
        said += ", and that running in it would change these prices."
    return said
