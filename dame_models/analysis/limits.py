"""The limits of its own that keep a resource from more, or less, energy in one interval."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dame_models.analysis.margins import NEAR_MW
from dame_models.market_data import series
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.markets import capacity, ramping, reach
from dame_models.verify.markets.owners_costs import budget_cost, group_cost
from dame_models.verify.markets.storage import due_mwh

ACROSS_INTERVALS = ("ramp_from", "ramp_to", "hourly_block", "daily_limit", "energy_budget", "empty", "full", "target")


class Limit(NamedTuple):
    """`level` is the limit, in MW or MWh, and `used` what else bears on it: reserve held, or a neighbouring level."""

    name: str
    level: float = 0.0
    used: float = 0.0


def limits_reached(run: Cleared, resource: int, interval: int, more: bool) -> list[Limit]:
    """`more` is in the resource's own direction: more output, or for demand more consumption."""
    cell = (resource, interval)
    rising = more == bool(run.fleet.sign[resource] > 0)
    found = [*(_top(run, cell) if more else _bottom(run, cell)), *_ramp(run, cell, rising)]
    if run.fleet.hourly_block[resource] and run.grid.minutes < 60:
        found.append(Limit("hourly_block"))
    made_mwh = run.award("energy")[resource].clip(0).sum() * run.grid.hours
    if more and made_mwh >= run.fleet.daily_limit_mwh[resource] - 1:
        found.append(Limit("daily_limit", run.fleet.daily_limit_mwh[resource]))
    found += _owners_limits(run, cell, more)
    return found + (list(_storage(run, cell, rising)) if run.fleet.storage[resource] else [])


def maximum(run: Cleared, resource: int, interval: int) -> Limit:
    """The resource's maximum, named for what sets it."""
    cell = (resource, interval)
    most = run.max_mw[cell]
    causes = {
        "pmax": run.fleet.pmax_mw[resource],
        "configuration": run.configured("pmax_mw")[cell],
        "outage": series.outage_limit_mw(run.case, run.fleet, run.market, run.grid)[cell],
        "tag": series.tagged_limit_mw(run.case, run.fleet, run.market, run.grid)[cell],
        "forecast": run.available_mw[cell],
        "bid_top": run.bids("energy").top_mw[cell],
    }
    return Limit(next((name for name, mw in causes.items() if mw <= most + NEAR_MW), "hourly_block"), most)


def _owners_limits(run: Cleared, cell: tuple[int, int], more: bool) -> list[Limit]:
    """Each one's level is what its shadow price adds to the cost of that move, in $/MWh."""
    pass_name = "ifm" if run.day_ahead else run.market
    costs = {
        "group_limit": group_cost(run, "energy", pass_name)[cell],
        "energy_budget": sum(budget_cost(run, path, pass_name)[cell] for path in ("energy", "ren")),
    }
    return [Limit(name, abs(cost)) for name, cost in costs.items() if (cost if more else -cost) > 0]


def _held_mw(run: Cleared, cell: tuple[int, int]) -> tuple[float, float]:
    above, below = np.add(capacity.held_mw(run), capacity.redispatch_range_mw(run))
    return above[cell], below[cell]


def _top(run: Cleared, cell: tuple[int, int]) -> Iterator[Limit]:
    mw, held = run.award("energy")[cell], _held_mw(run, cell)[0]
    if mw + held >= run.max_mw[cell] - NEAR_MW:
        yield Limit("reserve_above", run.max_mw[cell], held) if held > NEAR_MW else maximum(run, *cell)
    level = ramping.start_and_stop_limits_mw(run, run.online)[cell]
    if mw + held * (run.market != "rtd") >= level - NEAR_MW:
        yield Limit("shutdown" if run.before.online[cell] else "startup", level)


def _bottom(run: Cleared, cell: tuple[int, int]) -> Iterator[Limit]:
    mw, held = run.award("energy")[cell], _held_mw(run, cell)[1]
    own, least = min(run.bids("energy").self_mw[cell], run.max_mw[cell]), run.min_mw[cell]
    if mw - held <= max(own, least) + NEAR_MW:
        name = "self_schedule" if own > least + NEAR_MW else "pmin"
        yield Limit("reserve_below" if held > NEAR_MW else name, max(own, least), held)


def _ramp(run: Cleared, cell: tuple[int, int], rising: bool) -> Iterator[Limit]:
    """A higher injection is held back by the climb from the interval before, or by the descent to the one after."""
    resource, at = cell
    limits = dict(zip((1, -1), ramping.step_limits_mw(run), strict=True))
    reserves = {1: run.award("iru", *UP_SERVICES), -1: run.award("ird", "reg_down")}
    side, sign = (1 if rising else -1), run.fleet.sign[resource]
    found = {}
    for _, mw, last_mw, status in reversed(ramping.paths(run)):
        step = (mw - last_mw)[resource]
        if status[cell] and side * step[at] + reserves[side][cell] >= limits[side][cell] - NEAR_MW:
            found["ramp_from"] = Limit("ramp_from", limits[side][cell], sign * last_mw[cell])
        if run.day_ahead:
            after = (resource, at + 1)
            if at + 1 == run.grid.count or not status[resource, at + 2]:
                continue
            move, held, limit = step[at + 1], reserves[-side][after], limits[-side][after]
        else:
            move, held = sign * run.by_resource("movements")[cell], run.award("frd" if rising else "fru")[cell]
            up, down = reach.rates(run)
            limit = (down if rising else up)[cell] * run.grid.minutes
        # A move larger than the ramp is a transition, to which the limit does not apply.
        is_transition = run.fleet.multi_stage[resource] and abs(move) > limit + NEAR_MW
        if -side * move + held >= limit - NEAR_MW and not is_transition:
            found["ramp_to"] = Limit("ramp_to", limit, sign * (mw[cell] + move))
    yield from sorted(found.values())[:1]


def _storage(run: Cleared, cell: tuple[int, int], rising: bool) -> Iterator[Limit]:
    fleet, (resource, _) = run.fleet, cell
    stored = run.by_resource("storage_levels", "soc_mwh")[cell]
    above, below = (mw * run.settings.storage_backing_min / 60 for mw in _held_mw(run, cell))
    spare = stored - fleet.min_mwh[resource]
    if rising and spare * fleet.discharge_efficiency[resource] <= above + NEAR_MW:
        yield Limit("empty", stored)
    if rising and stored <= due_mwh(run)[cell] + NEAR_MW:
        yield Limit("target", due_mwh(run)[cell])
    if not rising and fleet.energy_mwh[resource] - stored <= below * fleet.charge_efficiency[resource] + NEAR_MW:
        yield Limit("full", stored)
