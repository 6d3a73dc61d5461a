"""Each opportunity cost in real time has its cause in a limit of the resource's own, and flexible ramp pays for it."""

import numpy as np

from dame_models.arrays import Flags, Floats, regrid
from dame_models.day_results import published
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import PRICE, Findings
from dame_models.verify.support.dispatch import Dispatch, relaxed_units
from dame_models.verify.support.earnings import TIE


def costs_have_causes(dispatch: Dispatch) -> Findings:
    run = dispatch.run
    judged = ~run.exempt & ~relaxed_units(run)
    for side in ("up", "down"):
        yield from _ramp(dispatch, side, judged)
    yield from _stored_energy(dispatch, judged)
    yield from _daily_limit(run, judged)
    limit_mw = run.pricing.opportunity("stop_limit_mw", np.inf)
    least_mw = run.fleet.shutdown_mw[:, None]
    yield from run.resources.at_least("opportunity_cost", "stop_limit_mw", limit_mw, least_mw, judged)


def _ramp(dispatch: Dispatch, side: str, judged: Flags) -> Findings:
    """Ramp has a price only if movement and reserve use it all. Flexible ramp that uses it must earn that price."""
    run, cells, stated = dispatch.run, dispatch.run.resources, dispatch.run.pricing
    direction = 1 if side == "up" else -1
    rate = run.configured("ramp_mw_per_min" if side == "up" else "ramp_down_mw_per_min")
    price, reserve_mw = stated.opportunity(f"ramp_{side}_price"), stated.opportunity(f"next_reserve_{side}_mw")
    yield from cells.at_least("opportunity_cost", f"ramp_{side}_price", price, 0, judged, PRICE)
    most_mw = rate * run.settings.ancillary_window_min if run.market == "fmm" else 0
    yield from cells.at_most("opportunity_cost", f"next_reserve_{side}_mw", reserve_mw, most_mw, judged)

    injects_more = run.sign * direction > 0
    flexible_mw = np.where(injects_more, dispatch.award("fru"), dispatch.award("frd"))
    used_mw = direction * (run.by_resource("movements") + stated.change("movement")) + flexible_mw + reserve_mw
    what = f"the use of a ramp {side} that has a price"
    yield from cells.at_least("opportunity_cost", what, used_mw, rate * run.grid.minutes, judged & (price > PRICE))

    paid = np.where(injects_more, run.own_price("fru"), run.own_price("frd"))
    what = f"the price of flexible ramp that moves it {side}, against its opportunity cost,"
    yield from cells.at_least("price_support", what, paid, price, judged & (flexible_mw > dispatch.near_mw), TIE)
    yield from cells.at_most(
        "price_support", what, paid, price, judged & (stated.opportunity(f"has_room_{side}") > 0), TIE
    )


def _stored_energy(dispatch: Dispatch, judged: Flags) -> Findings:
    """Only storage has any. It is a burden only to a store that could fill up within the horizon."""
    run, fleet = dispatch.run, dispatch.run.fleet
    price = run.pricing.opportunity("stored_energy_price")
    what = "stored_energy_price"
    yield from run.resources.equal("opportunity_cost", what, price, 0, judged & ~fleet.storage[:, None], PRICE)
    backing_mwh = (fleet.pmax_mw - fleet.pmin_mw) * run.settings.storage_backing_min / 60
    reach_mwh = dispatch.level_mwh("energy") + (backing_mwh - fleet.pmin_mw * _horizon_hours(run))[:, None]
    has_room = judged & (reach_mwh < fleet.energy_mwh[:, None] - dispatch.near_mwh)
    yield from run.resources.at_least("opportunity_cost", what + " with room to spare", price, 0, has_room, PRICE)


def _daily_limit(run: Cleared, judged: Flags) -> Findings:
    """The limit has a price only if the horizon could use all that the rest of the day's schedule leaves of it."""
    fleet, cells, price = run.fleet, run.resources, run.pricing.opportunity("daily_limit_price")
    if not price.any():
        return
    yield from cells.at_least("opportunity_cost", "daily_limit_price", price, 0, judged, PRICE)
    rtd, limit_mwh = run.of("rtd"), fleet.daily_limit_mwh[:, None]
    scheduled_mw = regrid(published.schedule_mw(run.day), run.day.grid("fmm"), rtd.grid).clip(0)
    day_mw = _before(rtd.award("energy").clip(0)) + scheduled_mw.sum(axis=1, keepdims=True) - _before(scheduled_mw)
    most_mwh = day_mw[:, :: run.grid.minutes // rtd.grid.minutes] * rtd.grid.hours
    most_mwh += fleet.pmax_mw[:, None] * _horizon_hours(run)
    what = "the most that it could use of a daily limit that has a price"
    yield from cells.at_least("opportunity_cost", what, most_mwh, limit_mwh, judged & (price > PRICE))
    yield from cells.equal("opportunity_cost", "daily_limit_price", price, 0, judged & np.isinf(limit_mwh), PRICE)


def _before(mw: Floats) -> Floats:
    return np.cumsum(mw, axis=1) - mw


def _horizon_hours(run: Cleared) -> float:
    return float(getattr(run.settings, f"{run.market}_intervals") * run.grid.hours)
