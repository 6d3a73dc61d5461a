"""A charge: its rule, its lines, and the quantities and prices behind one of them."""

from datetime import datetime, timedelta
from textwrap import indent

import polars as pl

from dame_models.analysis.hindsight import fall_backs, unseen_rows
from dame_models.day import MarketDay
from dame_models.settlement import CHARGES
from schemas.case import touches
from schemas.vocabulary import MARKETS
from tasks.showing.explain.correction import corrections_at, make_whole_workings
from tasks.showing.explain.revenue import delivery, limits_behind
from tasks.showing.explain.subject import known, moment_of, period
from tasks.showing.text_table import text_table
from tasks.wording import count, dollars, figure, listed, moment, mw

_MOST_LINES = 12
# The levels whose difference, or own size, is the quantity of each energy charge.
_LEVELS = {
    "dam_energy": ("dam",),
    "dam_ren_energy": ("dam",),
    "dam_firm_capacity": ("dam",),
    "fmm_energy": ("dam", "fmm"),
    "rtd_energy": ("fmm", "rtd"),
    "regulation_energy": ("rtd", "meter"),
    "uninstructed_energy": ("rtd", "meter"),
    "load_imbalance": ("dam", "meter"),
    "scheduling_penalty": ("dam", "meter"),
    "intertie_reversal": ("dam", "fmm"),
}
_LEVEL_NAMES = {"dam": "day-ahead award", "fmm": "15-minute award", "rtd": "5-minute award"}


def explain_charge(
    day: MarketDay, charge: str, sc: str | None = None, resource: str | None = None, at: str | None = None
) -> list[str]:
    """The lines of a charge that match, with the workings of the largest."""
    day = day.as_revised()
    rules, ledger = {each.name: each for each in CHARGES}, day.result("ledger")
    rule, lines = rules[known(charge, rules, "charge")], ledger.filter(charge=charge)
    if sc is not None:
        coordinators = {*ledger["sc"].unique(), *day.case["resources"]["sc"]}
        lines = lines.filter(sc=known(sc, coordinators, "coordinator", day.trade_date))
    if resource is not None:
        lines = lines.filter(resource=known(resource, day.fleet.names, "resource", day.trade_date))
    if at is not None:
        asked, start = moment_of(day, at), pl.col("interval_start")
        lines = lines.filter(start <= asked, start + pl.duration(minutes="interval_minutes") > asked)
    said = [f"The rule of {charge}: {rule.rule}. On the other side: {rule.counterparty}.".replace("`", "")]
    whose = "".join(f" {word} {name}" for word, name in (("for", resource), ("of", sc), ("at", at)) if name)
    if lines.is_empty():
        return [*said, f"It has no lines{whose} on {day.trade_date}."]
    amount = lines["amount"]
    said.append(
        f"On {day.trade_date} it has {count(lines.height, 'line')}{whose}: {dollars(amount.filter(amount > 0).sum())} "
        f"owed and {dollars(-amount.filter(amount < 0).sum())} paid out, or {dollars(amount.sum())} net. "
        "Each is quantity x price, to the cent; a negative quantity is sold, and a negative amount is paid out."
    )
    largest = lines.sort(-pl.col("amount").abs(), "interval_start", "sc", "resource", "item").head(_MOST_LINES)
    if lines.height > _MOST_LINES:
        said.append(f"These are the {_MOST_LINES} largest. --sc, --resource and --at narrow them down.")
    if lines.height > 1:
        said.append(_table(day, largest))
    line = largest.row(0, named=True)
    said.append(_line(day, line, "The largest" if lines.height > 1 else "That line"))
    return [*said, *_workings(day, line), *limits_behind(day, line), *delivery(day, line), *_corrections(day, line)]


def _corrections(day: MarketDay, line: dict) -> list[str]:
    """The corrected prices at a line's resource, in the markets whose prices the line reads."""
    charge, resource = line["charge"], line["resource"]
    if resource not in day.fleet.names or charge == "raaim":
        return []
    named = [market for market in MARKETS if charge.startswith(f"{market}_") or line["item"] == market]
    markets = named or (MARKETS if charge in ("no_pay", "intertie_reversal") else ("fmm", "rtd"))
    start, minutes = line["interval_start"], line["interval_minutes"]
    return [text for market in markets for text in corrections_at(day, resource, market, start, minutes)]


def _table(day: MarketDay, lines: pl.DataFrame) -> str:
    shown = lines.select(
        pl.Series("time", [period(day, *each) for each in lines.select("interval_start", "interval_minutes").rows()]),
        *(name for name in ("sc", "resource", "item") if lines[name].null_count() < lines.height),
        pl.col("quantity", "price").round(4).cast(pl.Decimal(24, 4)),
        "amount",
    )
    return indent(text_table(shown.columns, shown.rows()), "  ")


def _line(day: MarketDay, line: dict, which: str) -> str:
    unit = {"bid_cost_recovery": "", "raaim": " MW"}.get(line["charge"], " MWh")
    price = dollars(line["price"], 2 if round(line["price"], 2) == round(line["price"], 6) else 6)
    whose = (f" for {line['resource']}" if line["resource"] else "") + (f" ({line['item']})" if line["item"] else "")
    return (
        f"{which}, {period(day, line['interval_start'], line['interval_minutes'])}: {line['sc']} "
        f"{'owes' if line['amount'] >= 0 else 'is paid'} {dollars(abs(line['amount']))}{whose}, which is "
        f"{figure(abs(line['quantity']), 4)}{unit} x {price}."
    )


def _workings(day: MarketDay, line: dict) -> list[str]:
    charge, resource, start, minutes = (line[k] for k in ("charge", "resource", "interval_start", "interval_minutes"))
    if charge == "bid_cost_recovery":
        terms = day.result("cost_recovery").filter(resource=resource, item=line["item"]).row(0, named=True)
        costs = (
            f"{dollars(terms['commitment_cost'])} of commitment costs plus {dollars(terms['bid_cost'])} of bid costs"
        )
        return [f"That is the day's {costs}, less {dollars(terms['revenue'])} of market revenue."]
    if charge == "price_correction_make_whole":
        return make_whole_workings(day, line)
    if charge in ("crr", "trade"):
        return [_right(day, line)]
    if resource is None:
        return [_share(day, line)]
    if charge in _LEVELS:
        levels = [_level(day, resource, source, "energy", start, minutes) for source in _LEVELS[charge]]
    elif charge == "rtd_ghg":
        levels = [_level(day, resource, source, "ghg", start, minutes) for source in ("fmm", "rtd")]
    elif charge.startswith(("dam_", "fmm_")) or charge == "no_pay":
        sources = ("dam", "fmm") if charge.startswith("fmm_") else ("dam",)
        levels = [_level(day, resource, source, line["item"] or charge[4:], start, minutes) for source in sources]
    elif charge in ("fru", "frd"):
        levels = [
            _level(day, resource, source, charge, start, minutes) for source in ("fmm", "rtd")[: 1 + (minutes < 15)]
        ]
    else:
        return []
    said = [f"Over those {minutes} minutes, {listed(levels)}."]
    if charge in ("regulation_energy", "uninstructed_energy"):
        said += _cut_by_outage(day, resource, start)
    if charge in ("fmm_energy", "rtd_energy"):
        fell_back = fall_backs(day, charge[:3]).filter(pass_name=charge[:3], interval_start=start)
        said += [f"That interval's award and price are a {notes}." for notes in fell_back["notes"]]
    return said


def _cut_by_outage(day: MarketDay, resource: str, start: datetime) -> list[str]:
    """An estimated meter leaves dispatch for no other reason."""
    if not day.result("settled_meters").filter(resource=resource, interval_start=start)["estimated"].any():
        return []
    outages = unseen_rows(day, "rtd", "outages", start, start + timedelta(minutes=5)).filter(name=resource)
    times = [
        moment(known_at, day.trade_date, day.settings.timezone) for known_at in outages["known_at"].unique().sort()
    ]
    late = f" That became known at {listed(times)}, after the run's cut-off." if times else ""
    return [f"With no meter, it is taken to have followed dispatch only as far as its outage allowed.{late}"]


def _level(day: MarketDay, resource: str, source: str, product: str, start: datetime, minutes: int) -> str:
    def during(rows: pl.DataFrame, row_minutes: int) -> pl.DataFrame:
        first, end = start - timedelta(minutes=row_minutes), start + timedelta(minutes=minutes)
        return rows.filter(pl.col("interval_start").is_between(first, end, closed="none"), resource=resource)

    if source == "meter":
        rows = during(day.result("settled_meters"), 5)
        return (
            f"its {'estimated ' * rows['estimated'].any()}meter is {mw(rows.select(pl.mean('metered_mw')).item() or 0)}"
        )
    if source == "dam" and product == "energy" and (base := during(day.result("eim_schedules"), 15)).height:
        return f"its base schedule is {mw(base['mw'][0])}"
    rows = during(day.result("awards", source).filter(product=product), day.grid(source).minutes)
    return f"its {_LEVEL_NAMES[source]} of {product} is {mw(float(rows['mw'].sum()))}"


def _share(day: MarketDay, line: dict) -> str:
    same = (pl.col(name).eq_missing(line[name]) for name in ("charge", "interval_start", "item"))
    total, quantity = day.result("ledger").filter(*same).select(pl.sum("amount", "quantity")).row(0)
    own = f"{line['sc']} has {figure(line['quantity'], 4)}"
    if line["charge"].endswith("_tier1"):
        return f"Net deviations in that direction sum to {figure(quantity, 4)} MWh and owe {dollars(total)}; {own}."
    if line["charge"] == "price_correction_cost" and day.result("measured_demand").filter(sc=line["sc"]).height:
        return (
            f"A pool of {dollars(total)} is shared over the {figure(quantity, 4)} MWh not made whole, of which {own}."
        )
    if day.result("measured_demand").filter(sc=line["sc"]).is_empty():
        return f"There is no measured demand to share it, so {line['sc']} takes the whole pool."
    return f"A pool of {dollars(total)} is shared over {figure(quantity, 4)} MWh of measured demand, of which {own}."


def _right(day: MarketDay, line: dict) -> str:
    kind, start = line["charge"], line["interval_start"]
    rows = day.case[f"{kind}s"].filter(pl.col(kind) == line["item"])
    end = start + timedelta(minutes=line["interval_minutes"])
    row = (
        rows.filter(touches(start, end))
        .sort("known_at", descending=True, nulls_last=True, maintain_order=True)
        .row(0, named=True)
    )
    if kind == "trade":
        return f"In that trade {row['seller']} sells to {row['buyer']} at the day-ahead price of {row['location']}."
    products = day.settings.traits.energy_products
    prices = day.result("prices", "dam").filter(pl.col("product").is_in(products), interval_start=start)
    source, sink = (dollars(prices.filter(location=row[name])["congestion"].sum()) for name in ("source", "sink"))
    return (
        f"Congestion is {sink} at the {row['kind']}'s sink, {row['sink']}, and {source} at its source, {row['source']}."
    )
