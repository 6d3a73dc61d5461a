"""The figures at the top of the report."""

from markupsafe import Markup

from dame_models.analysis.totals import SPIKE_PRICE, Totals, day_totals
from tasks.showing.pages import note, tile, tiles
from tasks.showing.report.view import DayView
from tasks.wording import count, dollars, figure


def headline(view: DayView) -> Markup:
    day, totals = view.day, day_totals(view.dam)
    settings, case = day.settings, day.case
    sizes = ", ".join(count(case[f"{name}s"].height, name) for name in ("resource", "node", "area"))
    about = note(
        f"{sizes}. Design {settings.design}, with {settings.interval_minutes}-minute day-ahead intervals. "
        f"Times are market time, {settings.timezone} ({_offsets(view)})."
    )
    if "hours" not in totals:
        return about
    shown = _settled(totals, bool(day.footprint.eim.any())) if "load_paid" in totals else _unsettled(totals)
    later = f"15-minute price {_mean(totals, 'fmm')}" if "spikes" in totals else "weighted by load across nodes"
    shown.append(tile("Mean day-ahead price", _mean(totals, "dam"), later))
    if "spikes" in totals:
        shown += _real_time(totals)
    if "failed_tests" in totals:
        freezes = int(totals["freezes"])
        detail = f"of {day.result('sufficiency').height:,}; {count(freezes, 'transfer freeze')}"
        shown.append(tile("Sufficiency tests failed", f"{totals['failed_tests']:,.0f}", detail, alert=freezes > 0))
    return about + tiles(shown)


def _offsets(view: DayView) -> str:
    """A zone's name can mislead: Etc/GMT+8 is eight hours behind UTC."""
    offsets = view.day.grid("fmm").starts.dt.convert_time_zone(view.timezone).dt.strftime("UTC%:z")
    return ", then ".join(offsets.unique(maintain_order=True))


def _settled(totals: Totals, has_eim: bool) -> list[Markup]:
    per_mwh = _per_mwh(totals["market_load_paid"], totals["market_load_mwh"], "outside eim areas" * has_eim)
    return [
        tile("Load paid", dollars(totals["load_paid"], 0), per_mwh),
        tile("Production cost", dollars(totals["production_cost"], 0), "5-minute dispatch and starts, as bid"),
        tile("Reserve cost", dollars(totals["reserve_cost"], 0), "all capacity products, less no-pay"),
        tile("Uplift", dollars(totals["uplift"], 0), "bid cost recovery"),
    ]


def _real_time(totals: Totals) -> list[Markup]:
    spikes = f"{count(int(totals['spikes']), 'spike')} of {dollars(SPIKE_PRICE, 0)} or more"
    short, surplus = (f"{figure(totals[name], 1)} MWh" for name in ("short_mwh", "surplus_mwh"))
    triggers = count(int(totals["limiter_triggers"]), "limiter trigger")
    return [
        tile("Mean 5-minute price", _mean(totals, "rtd"), spikes),
        tile("Power short in real time", short, f"{surplus} surplus; {triggers}", alert=totals["short_mwh"] > 0),
    ]


def _unsettled(totals: Totals) -> list[Markup]:
    cost, mwh = totals["dam_load_cost"], totals["dam_load_mwh"]
    return [
        tile("Load pays day-ahead (not yet settled)", dollars(cost, 0), _per_mwh(cost, mwh)),
        tile("Day-ahead production cost", dollars(totals["dam_production_cost"], 0), "energy and starts, as bid"),
        tile("Day-ahead reserve cost", dollars(totals["dam_reserve_cost"], 0), "capacity awards at their prices"),
    ]


def _mean(totals: Totals, market: str) -> str:
    return f"{dollars(totals[f'{market}_price_h'] / totals['hours'])}/MWh"


def _per_mwh(amount: float, mwh: float, where: str = "") -> str:
    return f"{dollars(amount / mwh)}/MWh {where or f'for {figure(mwh, 0)} MWh'}" if mwh > 0 else where
