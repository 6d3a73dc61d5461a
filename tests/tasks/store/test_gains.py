"""`margins` and `area_costs`, and the lines behind them."""

import random
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from dame_models.analysis.totals import production_cost
from dame_models.settlement import settle
from dame_models.verify.cleared import Cleared
from schemas.results.gains import GAINS
from schemas.results.settlement import SETTLEMENT_TABLES
from tasks import api
from tasks.store import load_day
from tasks.store.derived.in_memory import gains_of
from tasks.store.transaction import writing
from tests.dame_models.hourly import hourly
from tests.markets import SHORT_HORIZONS
from tests.random_markets import add_noisy_meters, add_price_corrections, random_market
from tests.runs import DAY, NEXT_DAY, Desk
from tests.two_areas import two_areas

LINE = ["interval_start", "sc", "resource", "charge", "item"]


def by_name(rows, name, *columns):
    return {key: [float(value) for value in values] for key, *values in rows.select(name, *columns).rows()}


def settled_again(market, day):
    markets = {name: rows for name, rows in day.results.items() if name not in {t.name for t in SETTLEMENT_TABLES}}
    day = replace(day, case=market.case(), results=markets)
    return day.after(settle(day))


@pytest.mark.slow
def test_each_area_s_net_cost_under_both_roles(tmp_path):
    """`two_areas` has the arithmetic for an hour."""
    desk = Desk(tmp_path)
    hourly_costs = {
        "edam": {"HOME": [3000, 960, 3960], "AWAY": [1800, -960, 840]},
        "eim": {"HOME": [3000, 1140, 4140], "AWAY": [1800, -1140, 660]},
    }
    hourly_margins = {
        "edam": {
            "DEAR": [3000, 3000, 0],
            "CHEAP": [1800, 1800, 0],
            "CITY": [-4500, 0, -4500],
            "FARMS": [-1200, 0, -1200],
        },
        # No market pays for a base schedule, nor charges for one.
        "eim": {"DEAR": [3000, 3000, 0], "CHEAP": [600, 1800, -1200], "CITY": [-4500, 0, -4500], "FARMS": [0, 0, 0]},
    }
    for role in hourly_costs:
        desk.write(two_areas(role))
        desk.run()
        for view, columns, due in (
            ("area_costs", ["area", "bid_cost", "net_payments", "net_cost"], hourly_costs[role]),
            ("margins", ["resource", "revenue", "bid_cost", "margin"], hourly_margins[role]),
        ):
            found = by_name(api.query(desk.db, f"FROM {view} WHERE trade_date = ?", [DAY]), *columns)
            assert found == {name: [24 * value for value in values] for name, values in due.items()}
    assert desk.rows("SELECT net_cost FROM history.area_costs WHERE area = 'AWAY' ORDER BY run_id") == [
        (20160,),
        (15840,),
    ]

    desk.run(NEXT_DAY, through="day_ahead")
    for name, rows in gains_of(load_day(desk.db, DAY)).items():
        assert_frame_equal(GAINS[name].canonical(api.query(desk.db, f"FROM {name}")), rows)


def drawn_market(seed):
    """Two coordinators own everything, so that each has loads and units in both areas. Some bids are revised."""
    market = random_market(seed, plant_rules=0.5, multi_stage=0.6, market_power=0.5, scarcity=0.5, **SHORT_HORIZONS)
    rng = random.Random(seed)
    for resource in market.rows["resources"]:
        resource["sc"] = "ONE" if resource["kind"] == "load" else rng.choice(("ONE", "TWO"))
    for name in sorted({row["resource"] for row in market.rows["bids"] if row["resource"].startswith("G")}):
        curves = [row for row in market.rows["bids"] if (row["resource"], row["product"]) == (name, "energy")]
        known_at, rise = market.time(f"{rng.randint(-20, 20)}:{rng.randint(0, 59)}"), rng.randint(1, 9)
        market.rows["bids"] += [
            row | {"known_at": known_at, "price": row["price"] and row["price"] + rise} for row in curves
        ]
    return market


def check_sums(day):
    views = gains_of(day)
    costs, ledger = views["area_costs"], day.result("ledger")
    assert costs["net_payments"].sum() == 0
    assert costs["net_cost"].sum() == views["margins"]["bid_cost"].sum()

    parts = views["area_charges"].group_by(LINE).agg(pl.sum("amount", "basis_mwh"))
    lines = ledger.join(parts, on=LINE, nulls_equal=True, how="full", suffix="_of_parts")
    assert lines["amount"].eq_missing(lines["amount_of_parts"]).all()
    # A pool's quantity is the demand that settlement shared it by, so the areas' demand must add up to it.
    shared = lines.filter(
        pl.col("resource").is_null(), ~pl.col("charge").is_in(["crr", "trade"]), pl.col("sc") != "ISO"
    )
    pools = shared.filter(~pl.col("charge").str.ends_with("_tier1"))
    assert pools["basis_mwh"].to_list() == pytest.approx(pools["quantity"].to_list(), abs=1e-3)
    assert (shared["basis_mwh"] >= shared["quantity"] - 1e-3).all()
    return float(costs["net_cost"].sum())


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 7])
def test_net_costs_sum_to_the_production_cost(seed):
    market = drawn_market(seed)
    day = market.run(verify=False).day
    half_a_cent_each = 0.005 * len(day.fleet)
    assert check_sums(day) == pytest.approx(production_cost(Cleared(day, "rtd")), abs=half_a_cent_each)

    # Corrected prices and loads' meters move money, and cost nothing to produce.
    physical = day.fleet.frame.filter(day.fleet.physical)["resource"].to_list()
    add_price_corrections(add_noisy_meters(market, day, seed, exact=physical), day, seed)
    assert check_sums(settled_again(market, day)) == check_sums(day)


def test_bid_cost_follows_the_meter_through_the_steps_of_the_bid():
    market = hourly(**SHORT_HORIZONS).load(80)
    market.unit("G", 100, pmin_mw=20, min_load_cost_per_h=600, startup_cost=500).bid("G", "energy", (60, 10), (100, 30))
    market.unit("OUT", 10, 45, kind="export")
    market.add("meters", resource="G", mw=50, start="01:00", end="02:00")
    market.add("meters", resource="G", mw=0, start="02:00", end="03:00")
    views = gains_of(market.run().day)
    costs = views["bid_costs"].group_by("resource", "item", "price").agg(pl.sum("quantity").round(6))
    # For 22 hours G makes 90 MW. It makes 50 MW for one, and nothing for another.
    assert set(costs.rows()) == {
        ("G", "start", 500, 1),
        ("G", "min_load", 600, 23),
        ("G", "energy", 10, 22 * 40 + 30),
        ("G", "energy", 30, 22 * 30),
        ("OUT", "energy", 45, -240),
    }
    margins = by_name(views["margins"], "resource", "revenue", "bid_cost")
    assert margins["G"] == [(22 * 90 + 50) * 30, 500 + 13800 + 9100 + 19800]
    assert margins["OUT"] == [-7200, -10800]


def test_a_tier_1_charge_follows_the_deviation_and_financial_positions_have_no_area():
    market = two_areas("edam").require("iru", 50).bid("DEAR", "iru", (100, 2))
    market.unit("BET", 10, 1, kind="virtual_supply", node="H", sc="UTILITY")
    market.add("meters", resource="FARMS", mw=90, start="00:00", end="00:15")
    market.add("crrs", crr="PATH", sc="UTILITY", source="A", sink="H", mw=5)
    charges = gains_of(market.run().day)["area_charges"]
    first = charges.filter(charge="iru_tier1", interval_start=market.time("00:00"))
    # FARMS took 30 MW too much and BET sold 10 MW, at $2 for a quarter of an hour. CITY had no part in it.
    assert by_name(first, "area", "basis_mwh", "amount") == {"AWAY": [7.5, 15], None: [2.5, 5]}
    financial = charges.filter((pl.col("charge") == "crr") | (pl.col("resource") == "BET"))
    assert set(financial["charge"]) >= {"crr", "dam_energy", "fmm_energy"}
    assert financial["area"].is_null().all()


def test_a_store_from_before_these_views_has_no_fault_and_keeps_its_owner_s_view_of_that_name(settled):
    settled.tamper("; ".join(f"DROP VIEW {schema}.{name}" for name in GAINS for schema in ("main", "history")))
    assert "the view main.margins is missing" in settled.faults(DAY)
    settled.tamper("CREATE VIEW margins AS SELECT 7; UPDATE store_info SET layout_hash = 'earlier'")
    assert settled.faults(DAY) == []
    assert settled.value("SELECT net_cost FROM area_costs WHERE trade_date = ?", DAY) == 38400
    with writing(settled.db):
        pass
    assert settled.value("FROM margins_set_aside") == 7
    assert settled.value("SELECT bid_cost FROM margins WHERE resource = 'G1' AND trade_date = ?", DAY) == 38400
