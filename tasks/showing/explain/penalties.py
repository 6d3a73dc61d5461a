"""The penalties, limiter action and frozen transfers that bore on a price."""

import numpy as np
import polars as pl

from dame_models.analysis.margins import NEAR_MW
from dame_models.arrays import Flags
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.markets.storage import due_mwh
from dame_models.verify.reading.demand_curves import ShortageCost
from schemas.vocabulary import MILEAGE
from tasks.showing.explain.phrases import flows_of, region_name
from tasks.wording import PRODUCT_NAMES, dollars, figure, mw

_MOST_SHORTFALLS = 8
_IN_MWH = ("state_of_charge", "daily_energy_limit", "energy_budget", "storage_minimum")


def interventions(run: Cleared, product: str, interval: int, areas: Flags) -> tuple[list[str], bool]:
    """Paragraphs, and whether a penalty sets the product's price in `areas`."""
    now = pl.col("interval_start") == run.grid.at(interval)
    own = [area for area, here in zip(run.footprint.areas, areas, strict=True) if here]
    rows = run.rows("shortfalls").filter(now).sort("mw", "constraint_name", "location", descending=[True, False, False])
    undelivered = pl.col("constraint_name") == f"{product}_undelivered"
    direct = rows.filter(pl.col("constraint_name").is_in(_sets(product)) | undelivered & pl.col("location").is_in(own))
    said = []
    if not run.day_ahead:
        rows = rows.filter(~pl.col("constraint_name").str.starts_with("power_balance"))
    if product != "energy":
        rows = rows.filter(pl.col("constraint_name").is_in(_sets(product)) | undelivered)
    elif not run.day_ahead:
        tests = run.rows("limiter").filter(now, (pl.col("infeasibility_mw") != 0) | pl.col("area").is_in(own))
        said += [text for row in tests.iter_rows(named=True) for text in _balance(run, row, interval)]
        direct = direct.filter(~pl.col("location").is_in(tests.filter("triggered")["area"].to_list()))
        said += _freezes(run, interval)
    said += [_shortfall(run, row) for row in rows.head(_MOST_SHORTFALLS).iter_rows(named=True)]
    if rows.height > _MOST_SHORTFALLS:
        said.append(f"The `shortfalls` view lists {rows.height - _MOST_SHORTFALLS:,} more in this interval.")
    after_ifm = product == "energy" and run.settings.traits.has_ruc
    if after_ifm and rows["constraint_name"].str.starts_with("reliability").any():
        said.append("RUC buys reliability capacity after energy has cleared, so its penalty is not in this price.")
    if not said:
        said.append(
            f"{'Nothing' if product == 'energy' else 'None of it'} was short in this interval, so no penalty applies."
        )
    return said, not direct.is_empty()


def _sets(product: str) -> tuple[str, ...]:
    """The constraints whose penalty would be the product's price, or part of it."""
    if product in UP_SERVICES:
        return UP_SERVICES[UP_SERVICES.index(product) :]
    return {
        "energy": ("power_balance_short", "power_balance_surplus", "self_schedule"),
        "ren": ("reliability_short", "reliability_surplus"),
    }.get(product, (product,))


def _shortfall(run: Cleared, row: dict) -> str:
    settings, name, amount, where = run.settings, row["constraint_name"], mw(row["mw"]), row["location"]
    if name == "ghg":
        penalty = dollars(settings.line_pricing_penalty)
        return f"{amount} of the import into the ghg areas could not be attributed, at a penalty price of {penalty}."
    if name in PRODUCT_NAMES:
        what = f"{PRODUCT_NAMES[name].capitalize()} in {region_name(run, where)}"
        return f"{what} is {amount} short, at {_reserve_penalty(run, row)}."
    if name.endswith("_undelivered"):
        product = name.removesuffix("_undelivered")
        cost = ShortageCost(run, product).undelivered()[run.grid.starts.index_of(row["interval_start"])]
        what = f"{amount} of {PRODUCT_NAMES[product]} could not be delivered to area {where}"
        return f"{what}, and is short there at a penalty of {dollars(cost.item())}."
    if name == "self_schedule":
        supplies = run.fleet.sign[run.fleet.names.index(where)] > 0
        price = dollars(settings.energy_bid_floor if supplies else settings.energy_bid_cap)
        return f"The self-schedule of {where} was cut by {amount}. Self-scheduled energy is priced as a bid of {price}."
    if name == "storage_target":
        is_due = not np.isnan(
            due_mwh(run)[run.fleet.names.index(where), run.grid.starts.index_of(row["interval_start"])]
        )
        penalty = (
            "which sets no price" if run.day_ahead or is_due else f"at {dollars(settings.storage_target_penalty)} a MWh"
        )
        return f"{where} misses its target state of charge by {figure(row['mw'])} MWh, {penalty}."
    if name.startswith(("power_balance", "reliability")):
        where = region_name(run, where)
    flows = flows_of(row["scenario"] or "energy", row["contingency"])
    prices = {
        "power_balance_short": (f"Power in {where} is {amount} short", settings.shortage_price),
        "power_balance_surplus": (f"Power in {where} is {amount} in surplus", settings.surplus_price),
        "reliability_short": (f"Reliability schedules in {where} are {amount} short", settings.reliability_penalty),
        "reliability_surplus": (f"Reliability schedules in {where} are {amount} over", -settings.reliability_penalty),
        "line_limit": (f"{where} is {amount} over its limit{flows}", settings.line_pricing_penalty),
        "transfer_limit": (f"Area {where} is {amount} over its transfer limit{flows}", settings.line_pricing_penalty),
    }
    if name in prices:
        return f"{prices[name][0]}, at a penalty price of {dollars(prices[name][1])}."
    return f"The {name} constraint of {where} was relaxed by {amount}{'h' * (name in _IN_MWH)}."


def _reserve_penalty(run: Cleared, row: dict) -> str:
    settings, product = run.settings, row["constraint_name"]
    cell = run.footprint.regions.index(row["location"]), int(run.grid.index(pl.Series([row["interval_start"]]))[0])
    cost = ShortageCost(run, product)
    if cost.is_given[cell] or cost.is_estimated[cell]:
        price = cost.at(run.short(product, run.footprint.regions) + NEAR_MW)[cell]
        curve = "demand curve" if cost.is_given[cell] else "estimated demand curve"
        return f"the {dollars(price)} that its {curve} puts on the next MW short"
    if product in ("fru", "iru", "frd", "ird"):
        top = settings.frp_up_penalty if product.endswith("u") else settings.frp_down_penalty
        if product in ("iru", "ird"):
            top = min(top, settings.reserve_penalty_cap)
            return f"a penalty that rises in steps to {dollars(top)}"
        return f"a penalty of {dollars(top)}"
    setting = "mileage_penalty" if product in MILEAGE else f"{product}_penalty"
    return f"a penalty of {dollars(getattr(settings, setting))}"


def _balance(run: Cleared, row: dict, interval: int) -> list[str]:
    """An area's conformance and, if its balance was relaxed, the limiter's test with the numbers filled in."""
    area, entered, short, settings = row["area"], row["conformance_mw"], row["infeasibility_mw"], run.settings
    said = []
    if entered:
        loads = run.rows("area_loads").filter(area=area, interval_start=row["interval_start"])
        reason = loads["conformance_reason"][0] or "other"
        by = f"{'+' * (entered > 0)}{mw(entered)}"
        said.append(f"Operators conformed the load of area {area} by {by}, giving the reason '{reason}'.")
    if not short:
        return [f"{text} Power balanced, so the limiter had nothing to do." for text in said]
    penalty = dollars(settings.shortage_price if short > 0 else settings.surplus_price)
    said.append(f"The scheduling run left area {area} {mw(abs(short))} {'short' if short > 0 else 'in surplus'}.")
    if settings.limiter == "off":
        return [" ".join(said), f"The limiter is off, so the {penalty} penalty sets the price."]
    test = f"The {settings.limiter} limiter's test gives {_test(run, row, interval)}"
    if not row["triggered"]:
        verdict = f"That is not {'below' if short > 0 else 'above'} zero, so conformance does not account for it"
        return [
            " ".join(said),
            f"{test}. {verdict}: the limiter did not trigger, and the {penalty} penalty sets the price.",
        ]
    moved = f"{'lowered' if short > 0 else 'raised'} the load by {mw(abs(short) + settings.pricing_slack_mw)}"
    return [
        " ".join(said),
        f"{test}. That is {'below' if short > 0 else 'above'} zero, so conformance accounts for it and the limiter "
        f"triggered. The pricing run {moved}, and the last economic bid sets the price, not the {penalty} penalty.",
    ]


def _test(run: Cleared, row: dict, interval: int) -> str:
    short, entered, result = row["infeasibility_mw"], row["conformance_mw"], mw(row["capability_mw"])
    if run.settings.limiter == "legacy":
        return f"{result}: the infeasibility ({figure(short)}) less the conformance ({figure(entered)})"
    earlier = run.rows("limiter") if interval else run.day.earlier_result("limiter").filter(market=run.market)
    last = earlier.filter(area=row["area"], interval_start=run.grid.at(interval - 1))
    short_before, entered_before = (
        last.select("infeasibility_mw", "conformance_mw").row(0) if last.height else (0, entered)
    )
    carried = row["capability_mw"] - (short - short_before) + (entered - entered_before)
    return (
        f"{result}: the change in infeasibility ({figure(short - short_before)}), less the change in conformance "
        f"({figure(entered - entered_before)}), plus what the last interval carried over ({figure(carried)})"
    )


def _freezes(run: Cleared, interval: int) -> list[str]:
    quarter = run.day.grid("fmm").at(interval * run.grid.minutes // 15)
    bound = run.rows("binding_transfers").filter(interval_start=run.grid.at(interval))
    bound = bound.select(
        "area", direction=pl.when(pl.col("binding_side") > 0).then(pl.lit("up")).otherwise(pl.lit("down"))
    ).unique(maintain_order=True)
    failed = run.day.result("sufficiency").filter(~pl.col("passed"), test="ramping", interval_start=quarter)
    return [
        f"Area {area} failed its {way}ward ramping test, so its net {'import' if way == 'up' else 'export'} was frozen."
        for area, way in bound.join(failed, on=["area", "direction"], how="semi").sort("area").iter_rows()
    ]
