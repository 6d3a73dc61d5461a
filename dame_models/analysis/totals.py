"""The sums by which a day is judged. Each adds up over days; a mean price is its `_price_h` over `hours`."""

import numpy as np
import polars as pl

from dame_models.analysis.prices import area_price, load_price, system_price
from dame_models.arrays import Flags, regrid
from dame_models.day import MarketDay
from dame_models.day_results import offers
from dame_models.verify.cleared import Cleared
from schemas.results.sufficiency import ADVISORY_TESTS
from schemas.vocabulary import (
    ANCILLARY_SERVICES,
    CAPACITY_PRODUCTS,
    FLEXIBLE_RAMP,
    FMM_PRODUCTS,
    IMBALANCE_RESERVE,
    RELIABILITY_CAPACITY,
)

Totals = dict[str, float]

SPIKE_PRICE = 250.0
_RESERVES = {
    "ancillary": FMM_PRODUCTS,
    "imbalance_reserve": IMBALANCE_RESERVE,
    "reliability_capacity": RELIABILITY_CAPACITY,
    "flexible_ramp": FLEXIBLE_RAMP,
}


def day_totals(dam: Cleared, spike_price: float = SPIKE_PRICE) -> Totals:
    """Those of the stages that the day has."""
    day = dam.day
    totals: Totals = {}
    if day.result("prices", "dam").height:
        totals |= _day_ahead(dam)
    if "sufficiency" in day.results:
        totals |= _sufficiency(day)
    if day.result("prices", "rtd").height:
        totals |= _real_time(dam, spike_price)
    if "ledger" in day.results or "settled_meters" in day.results:
        totals |= _settlement(day)
    return {name: float(value) for name, value in totals.items()}


def production_cost(run: Cleared) -> float:
    """Physical energy and attribution at unmitigated bids, less what exports and charging bid, plus commitment."""
    curves = offers.unmitigated(run.day, run.market, "energy")
    if len(run.fleet.configurations):
        curves = curves.configured(
            offers.unmitigated(run.day, run.market, "energy", configured=True), run.configuration
        )
    mw = run.award("energy")
    energy_per_h = run.sign * (curves.cost_per_h(mw) - curves.cost_per_h(np.zeros(mw.shape)))
    energy_per_h += run.bids("ghg").cost_per_h(run.award("ghg"))
    running_per_h = run.by_resource("commitments", "online") * run.after_ruc.configured("min_load_cost_per_h")
    events = (
        run.rows("commitments").select(pl.sum("start_cost") + pl.sum("stop_cost") + pl.sum("transition_cost")).item()
    )
    return (energy_per_h + running_per_h)[run.fleet.physical].sum() * run.grid.hours + events


def spiking(run: Cleared, spike_price: float = SPIKE_PRICE) -> Flags:
    """[interval]: whether any area's price is a spike."""
    return area_price(run).max(axis=0) >= spike_price - 0.005


def paid_by_load(day: MarketDay, among: Flags | bool = True) -> pl.DataFrame:
    """The ledger lines of loads, and the pools and tier 1 charges of the coordinators that have one."""
    loads = day.fleet.frame.filter(day.fleet.of_kind("load") & among)
    shared = pl.col("resource").is_null() & ~pl.col("charge").is_in(["crr", "trade"])
    own = pl.col("resource").is_in(loads["resource"].to_list()).fill_null(False)
    return day.result("ledger").filter(own | (shared & pl.col("sc").is_in(loads["sc"].to_list())))


def _day_ahead(dam: Cleared) -> Totals:
    hours, load_mw = dam.grid.hours, dam.award("energy") * dam.fleet.of_kind("load")[:, None]
    reserve_per_h = sum((dam.award(product) * dam.own_price(product)).sum() for product in CAPACITY_PRODUCTS)
    return {
        "hours": dam.grid.count * hours,
        "dam_production_cost": production_cost(dam),
        "dam_load_cost": (load_mw * load_price(dam)).sum() * hours,
        "dam_load_mwh": load_mw.sum() * hours,
        "dam_reserve_cost": reserve_per_h * hours,
        "dam_price_h": system_price(dam).sum() * hours,
        "dam_gap_h": float(dam.rows("solves").filter(pass_name="ifm")["gap"].sum()) * dam.grid.count * hours,
        "dam_gap": _gap_dollars(dam),
        "dam_solve_s": float(dam.rows("solves")["seconds"].sum()),
        "dam_reserve_short_mwh": _short_mwh(dam, *CAPACITY_PRODUCTS, "reliability_short", "reliability_surplus"),
    }


def _gap_dollars(dam: Cleared) -> float:
    """How far the commitments may lie above the least cost: the market's, and those that `eim` areas make alone."""
    passes = dam.rows("solves").filter(pl.col("pass_name").is_in(["ifm", "base_schedule"]))
    return float((passes["objective"] - passes["bound"]).clip(0).sum())


def _sufficiency(day: MarketDay) -> Totals:
    failed = day.result("sufficiency").filter(~pl.col("passed"))
    return {
        "failed_tests": failed.height,
        "failed_flow_tests": failed.filter(pl.col("test").is_in(ADVISORY_TESTS)).height,
        # Failing the capacity test fails the ramping test too, so each freeze counts once.
        "freezes": failed.filter(test="ramping").height,
    }


def _real_time(dam: Cleared, spike_price: float) -> Totals:
    fmm, rtd = dam.of("fmm"), dam.of("rtd")
    hours, price = rtd.grid.hours, system_price(rtd)
    curtailed_mw = (rtd.max_mw - rtd.award("energy")).clip(0)[rtd.fleet.of_kind("ver")]
    return {
        "production_cost": production_cost(rtd),
        "starts": (rtd.online & ~rtd.before.online[:, :-1])[rtd.fleet.committed].sum(),
        "curtailed_mwh": curtailed_mw.sum() * hours,
        "short_mwh": _short_mwh(rtd, "power_balance_short"),
        "surplus_mwh": _short_mwh(rtd, "power_balance_surplus"),
        "ramp_short_mwh": _short_mwh(rtd, *FLEXIBLE_RAMP),
        "ancillary_short_mwh": _short_mwh(fmm, *ANCILLARY_SERVICES),
        "real_time_solve_s": float(dam.day.result("solves").filter(pl.col("market") != "dam")["seconds"].sum()),
        "spikes": spiking(rtd, spike_price).sum(),
        "limiter_triggers": dam.day.result("limiter")["triggered"].sum(),
        "fmm_price_h": system_price(fmm).sum() * fmm.grid.hours,
        "rtd_price_h": price.sum() * hours,
        "spread_size_h": np.abs(price - regrid(system_price(dam), dam.grid, rtd.grid)).sum() * hours,
    }


def _settlement(day: MarketDay) -> Totals:
    ledger = day.result("ledger")
    product = (
        pl.when(pl.col("charge") == "no_pay").then("item").otherwise(pl.col("charge").str.replace("^(dam|fmm)_", ""))
    )
    reserves = {f"{name}_cost": -_dollars(ledger.filter(product.is_in(some))) for name, some in _RESERVES.items()}
    # An `eim` load settles only its imbalance, so it would dilute a price per MWh.
    loads = day.fleet.frame.filter(day.fleet.of_kind("load") & ~day.fleet.eim)["resource"].to_list()
    metered = day.result("measured_demand").filter(pl.col("resource").is_in(loads))
    return {
        "load_paid": _dollars(paid_by_load(day)),
        "market_load_paid": _dollars(paid_by_load(day, ~day.fleet.eim)),
        "market_load_mwh": float(metered["demand_mwh"].sum()),
        "uplift": -_dollars(ledger.filter(pl.col("charge") == "bid_cost_recovery")),
        "reserve_cost": sum(reserves.values()),
        **reserves,
    }


def _short_mwh(run: Cleared, *constraints: str) -> float:
    return (
        float(run.rows("shortfalls").filter(pl.col("constraint_name").is_in(constraints))["mw"].sum()) * run.grid.hours
    )


def _dollars(lines: pl.DataFrame) -> float:
    return float(lines["amount"].sum())
