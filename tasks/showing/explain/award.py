"""An award: why a resource got this much, or did not run."""

import numpy as np
import polars as pl

from dame_models.analysis.limits import limits_reached
from dame_models.analysis.margins import NEAR_PRICE, Margins
from dame_models.day import MarketDay
from dame_models.day_results.published import schedule_mw
from dame_models.market_data import spans
from dame_models.verify.cleared import Cleared
from dame_models.verify.market_rows import AWARDED
from schemas.trade_calendar import Grid
from tasks.showing.explain.configuration import why_configured
from tasks.showing.explain.correction import corrections_at
from tasks.showing.explain.ghg import why_attributed
from tasks.showing.explain.knowledge import fall_back, late_news, returning, starting_point
from tasks.showing.explain.mitigation import lowered_bids
from tasks.showing.explain.phrases import because, energy_worth, product_name
from tasks.showing.explain.plants import held_level, owners_terms
from tasks.showing.explain.reserve import why_reserves
from tasks.showing.explain.status import why_off, why_on
from tasks.showing.explain.subject import in_market, interval_at, known
from tasks.wording import dollars, figure, listed, mw


def explain_award(day: MarketDay, resource: str, market: str = "dam", at: str | None = None) -> list[str]:
    """Without a time, the interval in which the price at the resource was highest."""
    run = Cleared(day, market)
    index = run.fleet.names.index(known(resource, run.fleet.names, "resource", day.trade_date))
    interval = interval_at(run, at) if at else int(run.own_price("energy")[index].round(4).argmax())
    cell = (index, interval)
    if not run.takes_part[index, 0]:
        return [_outside(run, index, interval)]
    held = [product for product in AWARDED if product == "energy" or run.award(product)[cell] > 0]
    awards = listed([f"{mw(run.award(product)[cell])} of {product_name(product)}" for product in held])
    said = [f"{resource} has {awards} {in_market(run, interval)}."]
    if not at:
        made = figure(run.award("energy")[index].sum() * run.grid.hours)
        said[0] += f" That is when its price was highest; over the day it has {made} MWh."
    if corrections := corrections_at(day, resource, market, run.grid.at(interval), run.grid.minutes):
        said += [*corrections, "The award stands, and what follows explains it by the original prices."]
    if fell_back := fall_back(run, interval):
        return said + fell_back
    return (
        said
        + starting_point(run, *cell)
        + _why(run, *cell)
        + owners_terms(run, *cell)
        + late_news(run, interval, resource)
    )


def _why(run: Cleared, index: int, interval: int) -> list[str]:
    cell = (index, interval)
    if not np.isnan(ordered := run.ordered_mw[cell]):
        order = f"An exceptional dispatch ordered {mw(ordered)} ({listed(_order_reasons(run, *cell))})"
        return [f"{order}. It overrides the bid, and sets no price."]
    if said := returning(run, *cell):
        return said
    margins = Margins(run, interval)
    if run.producing[cell] and run.bids("energy").offered[cell]:
        said += [
            *why_on(run, index, interval),
            *_bid_changes(run, index, interval),
        ]
        said += held_level(run, *cell) or [_energy(margins, index)]
    else:
        said += why_off(run, index, interval) + lowered_bids(run, index, interval)
    return said + why_configured(run, index, interval) + why_attributed(margins, index) + why_reserves(margins, index)


def _order_reasons(run: Cleared, index: int, interval: int) -> list[str]:
    """Of the orders that the run knew, leaving out those that a later one replaced."""
    orders = run.case["exceptional_dispatch"]
    minutes = Grid(run.grid.at(interval), 1, run.grid.minutes)
    in_force = spans.at_start(orders, "resource", [run.fleet.names[index]], run.market, minutes)[0]
    held = orders[in_force[in_force >= 0]].filter(pl.col("released").ne_missing(True))
    return held["reason"].unique().sort().to_list()


def _outside(run: Cleared, index: int, interval: int) -> str:
    name = run.fleet.names[index]
    quarter = interval * run.grid.minutes // 15
    scheduled = mw(schedule_mw(run.day.as_revised())[index, quarter])
    if run.day_ahead:
        said = (
            f"{name} is in an area that trades in real time only. It has no award, and a base schedule of {scheduled}."
        )
        ranges = {side: schedule_mw(run.day, f"reg_{side}")[index, quarter] for side in ("up", "down")}
        kept = [f"{mw(held_mw)} of regulation {side}" for side, held_mw in ranges.items() if held_mw > 0]
        return f"{said} It keeps {listed(kept)} for its area." if kept else said
    if run.fleet.kind[index] == "load":
        return f"{name} is a load, and real time serves the forecast in place of load bids. It scheduled {scheduled}."
    return f"{name} is virtual. Its day-ahead award of {scheduled} is reversed at the 15-minute price."


def _bid_changes(run: Cleared, index: int, interval: int) -> list[str]:
    own = {"resource": run.fleet.names[index], "interval_start": run.grid.at(interval)}
    return lowered_bids(run, index, interval) + [
        f"It had no real-time bid, so its day-ahead one was used, up to {mw(top)}."
        for top in run.rows("filled_bids").filter(**own)["mw"]
    ]


def _energy(margins: Margins, index: int) -> str:
    run, at, own = margins.run, margins.interval, margins.position("energy")
    sign, value, above, below = run.fleet.sign[index], own.value[index], own.next_bid[index], own.last_bid[index]
    said = f"A MW of its energy {'earns' if sign > 0 else 'costs'} {energy_worth(margins, index)}."
    if cut := run.short("self_schedule", run.fleet.names)[index, at]:
        return f"{said} Its self-schedule was cut by {mw(cut)}, to keep the balance or another limit."
    if own.inside[index] and abs(value - above) < NEAR_PRICE:
        return f"{said} That equals its bid of {dollars(above)}, so it is marginal: it has as much as was needed."
    top, bottom = (limits_reached(run, index, at, more) for more in (True, False))
    # At the end of its range, that end is the whole reason.
    more, less = because(top[:1] if np.isnan(above) else top), because(bottom[:1] if np.isnan(below) else bottom)
    if sign * (value - above) >= NEAR_PRICE:
        return (
            f"{said} That beats its bid of {dollars(above)} for the next MW, but {more or _elsewhere(margins, index)}."
        )
    if sign * (below - value) >= NEAR_PRICE:
        why = less or _elsewhere(margins, index)
        return f"{said} That does not meet its bid of {dollars(below)} for the last MW, but {why}."
    if np.isnan(above) and np.isnan(below):
        return f"{said} It has no priced range to move in: {', and '.join(filter(None, [less, more]))}."
    if np.isnan(above):
        return f"{said} That meets its bid of {dollars(below)}, so it has all it can: {more}."
    short_of = f"{'only equals' if abs(value - above) < NEAR_PRICE else 'does not meet'} its bid of {dollars(above)}"
    if np.isnan(below):
        return f"{said} That {short_of} for the next MW" + (f", and {less}." if own.mw[index] else ", so it has none.")
    return f"{said} That meets its bid of {dollars(below)} for the last MW, and {short_of} for the next."


def _elsewhere(margins: Margins, index: int) -> str:
    """The reason, when no limit of this interval gives one."""
    run = margins.run
    if run.fleet.storage[index]:
        return "storage is scheduled over the whole horizon, and this MWh is worth more in another interval"
    if traded := [each.trades for each in margins.marginal("energy") if each.resource == index and each.trades]:
        return f"moving would give up as much on {product_name(traded[0])}"
    if run.settings.pricing != "lmp":
        return f"{run.settings.pricing} prices come from a run in which commitment is relaxed, and awards do not"
    relaxed = run.rows("shortfalls").filter(interval_start=run.grid.at(margins.interval))["constraint_name"]
    causes = [f"the scheduling run's penalty on {listed(relaxed.unique().sort().to_list())}"] * len(relaxed[:1])
    causes += ["a limit in another interval" if run.day_ahead else "the advisory intervals, which are not stored"]
    return f"none of its own limits binds in this interval; the cause lies in {' or in '.join(causes)}"
