"""Properties of the ledger on random networked markets, cleared by the real engine."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest

from dame_models.analysis.totals import production_cost
from dame_models.arrays import regrid, to_array
from dame_models.day_results import offers, published
from dame_models.day_results.short_starts import released
from dame_models.settlement import settle
from dame_models.verify import check_stage
from dame_models.verify.cleared import Cleared
from dame_models.verify.markets.prices import parts_sum
from schemas.case import Case
from schemas.results.settlement import LEDGER, SETTLEMENT_TABLES
from schemas.table import by_name
from schemas.vocabulary import CAPACITY_PRODUCTS, MARKETS
from tasks.store.derived.in_memory import gains_of
from tests.random_markets import add_noisy_meters, add_price_corrections, random_market

SEEDS = (0, 21, 2, 13, 14)  # One for each design; together they reach what the last test lists.
WITH_MARKET_POWER_RULES = (21, 2)
WITH_SCARCITY_RULES = (13,)
# What an outage costs beyond its market value is meant to hurt: RAAIM, and reserve taken back at the ramp price.
PENALTY = (pl.col("charge") == "raaim") | pl.col("item").is_in(["iru", "ird"]).fill_null(False)
pytestmark = pytest.mark.slow


@cache
def settled(seed):
    """The generators named G* follow dispatch; everything else has noisy meters. Most days have corrected prices."""
    market = random_market(
        seed, market_power=float(seed in WITH_MARKET_POWER_RULES), scarcity=float(seed in WITH_SCARCITY_RULES)
    )
    day = market.run("real_time", verify=False).day
    add_noisy_meters(market, day, seed, exact=[name for name in day.fleet.names if name.startswith("G")])
    if seed != SEEDS[-1]:
        add_price_corrections(market, day, seed)
    day = replace(day, case=market.case())
    return day.after(settle(day))


def bid_costs(day):
    """Each resource's day at the bids the markets used: what it physically did, less capacity that it did not give."""
    fleet, ledger, quarters = day.fleet, day.result("ledger"), day.grid("fmm")
    status = day.result("commitments", "rtd").with_columns(paid=pl.col("start_cost") + pl.col("stop_cost"))
    cost = to_array(status, "resource", fleet.names, day.grid("rtd"), "paid").sum(axis=1)
    cost += published.online(day, "rtd").sum(axis=1) * fleet.min_load_cost_per_h / 12

    def step(market, product, before, after):
        bids, grid = offers.cleared_on(day, market, product), day.grid("rtd" if market == "rtd" else "fmm")
        bids = bids.at(regrid(np.arange(day.grid(market).count), day.grid(market), grid))
        return (bids.cost_per_h(after) - bids.cost_per_h(before)).sum(axis=1) * grid.hours

    dam, fmm = published.schedule_mw(day), published.award_mw(day, "fmm", "energy")
    cost += step("dam", "energy", 0 * dam, dam) + step("fmm", "energy", dam, fmm)
    cost += step("rtd", "energy", fmm.repeat(3, axis=1), published.award_mw(day, "rtd", "energy"))
    dam, fmm = published.schedule_mw(day, "ghg"), published.award_mw(day, "fmm", "ghg")
    cost += step("dam", "ghg", 0 * dam, dam) + step("fmm", "ghg", dam, fmm)
    cost += step("rtd", "ghg", fmm.repeat(3, axis=1), published.award_mw(day, "rtd", "ghg"))
    for product in CAPACITY_PRODUCTS:
        lost = ledger.filter(charge="no_pay", item=product)
        kept = published.schedule_mw(day, product) - 4 * to_array(lost, "resource", fleet.names, quarters, "quantity")
        cost += step("dam", product, 0 * kept, kept)
        if product not in ("iru", "ird", "rcu", "rcd"):
            cost += step("fmm", product, kept, published.award_mw(day, "fmm", product))
    return dict(zip(fleet.names, cost, strict=True))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ledger_sums_to_zero_with_no_plug(seed):
    ledger = settled(seed).result("ledger").with_columns(exact=pl.col("quantity") * pl.col("price"))
    rounding, others = ledger.filter(charge="rounding"), ledger.filter(pl.col("charge") != "rounding")
    assert ledger["amount"].sum() == 0
    assert others["exact"].sum() == pytest.approx(0, abs=0.01)
    moved = others["exact"] - others["amount"].cast(pl.Float64)
    assert float(rounding["amount"].sum()) == pytest.approx(moved.sum(), abs=0.01)
    assert moved.filter(others["resource"].is_not_null()).abs().max() <= 0.005 + 1e-9
    assert not ledger.select("interval_start", "sc", "resource", "charge", "item").is_duplicated().any()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_independent_check_recomputes_the_ledger(seed):
    assert [str(finding) for finding in check_stage(settled(seed), "settlement")] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generator_that_followed_dispatch_never_loses_money(seed):
    day = settled(seed)
    costs = bid_costs(day)
    followers = [name for name, eim in zip(day.fleet.names, day.fleet.eim, strict=True) if name[0] == "G" and not eim]
    for name in followers:
        lines = day.result("ledger").filter(~PENALTY, resource=name)
        assert -(lines["quantity"] * lines["price"]).sum() >= costs[name] - 0.01, name


@pytest.mark.parametrize("seed", SEEDS[:-1])
def test_corrected_prices_are_still_the_sum_of_their_parts_and_laps_the_mean_of_their_nodes(seed):
    day = settled(seed).as_corrected()
    assert day.result("prices")["original_price"].count() > 0
    assert [str(finding) for market in MARKETS for finding in parts_sum(Cleared(day, market))] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_areas_net_costs_sum_to_the_production_cost_of_what_was_metered(seed):
    """One coordinator is given everything, so that each of its pools has to be split among the areas."""
    day = settled(seed)
    markets = {name: rows for name, rows in day.results.items() if name not in by_name(*SETTLEMENT_TABLES)}
    one_owner = day.case["resources"].with_columns(sc=pl.lit("ALL"))
    day = replace(day, case=Case(day.settings, {**day.case.tables, "resources": one_owner}), results=markets)
    day = day.after(settle(day))
    views = gains_of(day)

    metered = day.result("settled_meters").with_columns(market=pl.lit("rtd"), product=pl.lit("energy"), mw="metered_mw")
    others = day.result("awards").filter((pl.col("market") != "rtd") | (pl.col("product") != "energy"))
    delivered = replace(day, results={**day.results, "awards": others}).after({"awards": metered})
    # A unit that was told to run and shows no output has no minimum-load cost.
    idle = (published.award_mw(day, "rtd", "energy") > 1e-4) & (published.award_mw(delivered, "rtd", "energy") <= 0)
    saved = (idle * published.online(day, "rtd")).sum(axis=1) @ day.fleet.min_load_cost_per_h / 12
    due = production_cost(Cleared(delivered, "rtd")) - saved
    assert float(views["area_costs"]["net_cost"].sum()) == pytest.approx(due, abs=0.005 * len(day.fleet))

    parts = views["area_charges"].group_by(LEDGER.key).agg(pl.sum("amount", "basis_mwh"))
    lines = day.result("ledger").join(parts, on=LEDGER.key, nulls_equal=True, how="full", suffix="_of_parts")
    assert lines["amount"].eq_missing(lines["amount_of_parts"]).all()
    # A pool's quantity is the demand that settlement shared it by, so the areas' demand must add up to it.
    pools = lines.filter(
        ~pl.col("charge").str.contains("^crr$|^trade$|_tier1$"), pl.col("resource").is_null(), sc="ALL"
    )
    assert pools["basis_mwh"].to_list() == pytest.approx(pools["quantity"].to_list(), abs=1e-3)


def test_the_limits_rents_are_all_the_congestion_that_day_ahead_energy_pays():
    day = settled(WITH_MARKET_POWER_RULES[-1])
    dam = Cleared(day, "dam")
    congestion = dam.own_price("energy", "congestion")
    collected = -(dam.injection * congestion).sum() * dam.grid.hours
    assert abs(collected) > 100
    assert day.result("congestion_rents", "dam")["rent"].sum() == pytest.approx(collected, abs=0.05)


def test_the_independent_check_misses_no_charge_even_if_an_offset_absorbs_it():
    tried = set()
    for day in map(settled, SEEDS):
        ledger = day.result("ledger")
        for charge in sorted(set(ledger["charge"]) - tried):
            gone, rest = ledger.filter(charge=charge), ledger.filter(pl.col("charge") != charge)
            plug = gone.with_columns(
                charge=pl.lit("rt_loss_offset" if charge != "rt_loss_offset" else "dam_loss_offset")
            )
            forged = replace(day, results={**day.results, "ledger": pl.concat([rest, plug])})
            found = " ".join(map(str, check_stage(forged, "settlement")))
            assert ("rt_loss_offset" if charge == "rounding" else charge) in found, charge
            tried.add(charge)
    assert len(tried) >= 45


def test_the_seeds_reach_what_they_are_meant_to():
    days = [settled(seed) for seed in SEEDS]
    charges = {charge for day in days for charge in day.result("ledger")["charge"].unique()}
    relaxed = {name for day in days for name in day.result("shortfalls")["constraint_name"].unique()}
    assert len({day.settings.design for day in days}) == 5
    assert {"fmm", "rtd"} <= {market for day in days for market in day.result("mitigations")["market"]}
    assert any(released(day).any() for day in days if day.settings.release_short_starts)
    assert {"power_balance_short", "power_balance_surplus"} <= relaxed
    assert {"bid_cost_recovery", "no_pay", "scheduling_penalty", "regulation_energy", "raaim", "crr"} <= charges
    assert {"price_correction_make_whole", "price_correction_cost"} <= charges
    assert {"dam_loss_offset", "rt_congestion_offset", "transfer_offset"} <= charges
    assert {"dam_ghg", "fmm_ghg", "rtd_ghg", "rt_ghg_offset"} <= charges
    assert any(day.case["demand_curves"].height for day in days)
    assert any("fru" in day.result("flows")["scenario"] for day in days)
