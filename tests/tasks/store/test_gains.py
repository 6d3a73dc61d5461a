"""`margins` and `area_costs`, and the lines behind them. The random settled days also check them."""

import json
import random

import duckdb
import polars as pl
import pytest

from dame_models.analysis.totals import production_cost
from dame_models.verify.cleared import Cleared
from schemas.results import RESULTS
from schemas.results.gains import GAINS
from tasks.showing.compare.gains import gain_totals
from tasks.store.derived.in_memory import gains_of
from tasks.store.transaction import writing
from tests.dame_models.settlement.stated import Stated
from tests.random_markets import random_market
from tests.runs import DAY, NEXT_DAY
from tests.two_areas import settled_day


def by_name(rows, name, *columns, hours=1):
    return {key: [float(value) / hours for value in values] for key, *values in rows.select(name, *columns).rows()}


@pytest.mark.parametrize(
    ("role", "home", "away", "cheap"),
    [
        ("edam", [3000, 960, 3960], [1800, -960, 840], [1800, 1800, 0]),
        # No market pays for the 60 MW of CHEAP's base schedule.
        ("eim", [3000, 1140, 4140], [1800, -1140, 660], [600, 1800, -1200]),
    ],
)
def test_each_area_s_net_cost_under_both_roles(role, home, away, cheap):
    """`two_areas` has the arithmetic for an hour. One coordinator has both loads, so its pools must be split."""
    views = gains_of(settled_day(role))
    costs = by_name(views["area_costs"], "area", "bid_cost", "net_payments", "net_cost", hours=24)
    assert costs == {"HOME": home, "AWAY": away}
    margins = by_name(views["margins"], "resource", "revenue", "bid_cost", "margin", hours=24)
    assert (margins["DEAR"], margins["CHEAP"]) == ([3000, 3000, 0], cheap)


def with_revised_bids(market, rng):
    """Overlapping curves for every scope of market, on spans and with times that fall between intervals."""

    def clock(first_hour, last_hour):
        return f"{rng.randint(first_hour, last_hour)}:{rng.choice((0, 0, 7, 45))}"

    for unit in (row for row in market.rows["resources"] if row["kind"] in ("generator", "storage", "export")):
        name, least_mw = unit["resource"], unit.get("pmin_mw") or 0
        own = [row["configuration"] for row in market.rows["configurations"] if row["resource"] == name]
        for _ in range(6):
            levels = sorted(rng.uniform(least_mw, unit.get("pmax_mw") or 50) for _ in range(3))
            prices = sorted((rng.uniform(-10, 90) for _ in levels), reverse=unit["kind"] == "export")
            prices[0] = rng.choice((None, prices[0]))
            span = {"start": clock(0, 11), "end": clock(12, 24), "known_at": rng.choice((None, clock(-20, 15)))}
            product = "ghg" if unit["kind"] == "generator" and rng.random() < 0.3 else "energy"
            span["market"] = rng.choice((None, "dam", "rt", "fmm", "rtd"))
            configuration = rng.choice((None, *own)) if product == "energy" else None
            market.bid(name, product, *zip(levels, prices, strict=True), configuration=configuration, **span)
        if unit["kind"] == "generator":
            for _ in range(2):
                update = {"configuration": rng.choice((None, *own)), "known_at": clock(-20, -10)}
                market.add("resource_updates", resource=name, min_load_cost_per_h=rng.uniform(0, 900), **update)
    return market


def dispatched_at_random(market, rng):
    """Any dispatch has a cost, feasible or not, so no solver is needed. Every meter reads its dispatch."""
    day, rows = market.day(), []
    for unit in day.fleet.frame.filter(day.fleet.physical).iter_rows(named=True):
        own = day.case["configurations"].filter(resource=unit["resource"])["configuration"].to_list()
        for start in day.grid("rtd").starts:
            online, most_mw = rng.random() < 0.8, unit["pmax_mw"] or 50
            rows.append(
                {
                    "interval_start": start,
                    "resource": unit["resource"],
                    "online": online,
                    "configuration": rng.choice(own) if own and online else None,
                    "mw": online * rng.uniform(min(unit["pmin_mw"], 0), most_mw),
                    "filled_mw": rng.uniform(0, most_mw) if rng.random() < 0.2 else None,
                    **{f"{event}_cost": rng.choice((0.0, 0.0, 7.0)) for event in ("start", "stop", "transition")},
                }
            )
    cells = pl.DataFrame(rows, infer_schema_length=None).with_columns(market=pl.lit("rtd"))
    attributed = cells.with_columns(product=pl.lit("ghg"), mw=pl.col("mw").abs() / 2)
    return day.after(
        {
            "commitments": cells,
            "awards": pl.concat([cells.with_columns(product=pl.lit("energy")), attributed]),
            "settled_meters": cells.rename({"mw": "metered_mw"}),
            "filled_bids": cells.with_columns(mw="filled_mw").drop_nulls("mw"),
        }
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_views_price_a_dispatch_as_the_market_s_own_curves_do(seed):
    rng = random.Random(seed)
    market = with_revised_bids(random_market(seed, plant_rules=0.7, multi_stage=0.6), rng)
    day = dispatched_at_random(market, rng)
    views = gains_of(day)
    assert views["bid_costs"]["cost"].sum() == pytest.approx(production_cost(Cleared(day, "rtd")), abs=1e-4)
    assert set(views["bid_costs"]["item"]) == {"energy", "ghg", "min_load", "start", "stop", "transition"}


def test_bid_cost_follows_the_meter_through_the_steps_of_the_bid():
    market = Stated().load(80).unit("OUT", 10, 45, kind="export")
    market.unit("G", 100, pmin_mw=20, min_load_cost_per_h=600).bid("G", "energy", (60, 10), (100, 30))
    market.award("G", 90).award("OUT", 10).award("L", 80).area_load(80).price(30)
    market.status("G", True).status("G", True, "rtd", start_cost=500, end="00:05")
    market.meter("G", 50, start="01:00", end="02:00").meter("G", 0, start="02:00", end="03:00")
    views = gains_of(market.settled().day)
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
    assert margins["G"][1] == 500 + 13800 + 9100 + 19800
    assert margins["OUT"] == [-7200, -10800]


def test_a_tier_1_charge_follows_the_deviation_and_financial_positions_have_no_area():
    market = Stated(design="edam").node("H", area="HOME").node("A", area="AWAY").unit("G", 200, 20, node="H")
    market.load(90, name="CITY", area="HOME", node="H", sc="ALL").load(
        60, name="FARMS", area="AWAY", node="A", sc="ALL"
    )
    market.unit("BET", 10, 1, kind="virtual_supply", node="H", sc="ALL")
    market.add("trades", trade="T", seller="G", buyer="ALL", location="H", mw=5)
    market.award("CITY", 90).award("FARMS", 60).award("BET", 10).award("G", 150).award("G", 140, markets="dam")
    market.award("G", 50, "iru", "dam").area_load(90, area="HOME").area_load(60, area="AWAY")
    for node in "HA":
        market.price(30, location=node).price(31, markets="dam", location=node).price(2, "iru", "dam", node)
    views = gains_of(market.meter("FARMS", 90, start="00:00", end="00:15").settled().day)
    first = views["area_charges"].filter(charge="iru_tier1", interval_start=market.time("00:00"))
    # FARMS took 30 MW too much and BET sold 10 MW, at $2 for a quarter of an hour. CITY had no part in it.
    assert by_name(first, "area", "basis_mwh", "amount") == {"AWAY": [7.5, 15], None: [2.5, 5]}
    # BET makes $1 a MWh on the spread and pays $2 for reserve. The two sides of the trade cancel.
    assert gain_totals(views)["virtual_profit"] == -240
    assert by_name(views["area_costs"], "area", "bid_cost", "net_cost")[None] == [0, 240]


def test_only_current_and_settled_runs_have_rows(settled):
    settled.rerun(NEXT_DAY, through="day_ahead", overrides={"design": "sequential"})
    assert settled.rows("SELECT DISTINCT trade_date FROM margins") == [(DAY,)]
    assert settled.rows("SELECT run_id, net_cost FROM history.area_costs ORDER BY run_id") == [(1, 38400), (2, 38400)]


def scans(step):
    if "Table" in step.get("extra_info", {}):
        yield step["extra_info"]["Table"].rpartition(".")[2], str(step["extra_info"].get("Filters"))
    for child in step["children"]:
        yield from scans(child)


def test_a_query_for_one_date_reads_no_other_date_s_results(settled):
    """The views are read from the file, since DuckDB saves them without their hints to the planner."""
    with duckdb.connect(settled.db, read_only=True) as connection:
        [(_, plan)] = connection.sql(f"EXPLAIN (FORMAT json) FROM area_costs WHERE trade_date = '{DAY}'").fetchall()
    found = [(table, filters) for table, filters in scans(json.loads(plan)[0]) if table in RESULTS]
    assert {"awards", "commitments", "ledger", "settled_meters"} <= {table for table, _ in found}
    assert [table for table, filters in found if "trade_date" not in filters] == []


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


def test_a_coordinator_s_export_has_its_own_margins_and_no_area_s_costs(settled):
    out = settled.folder / "out"
    assert settled.dame("export", "--sc", "G1", "--date", DAY, "--out", out).status == 0
    margins = pl.read_parquet(out / "margins.parquet")
    assert margins.select("resource", "area", "revenue", "bid_cost", "margin").rows() == [
        ("G1", "ISO", 38400, 38400, 0)
    ]
    assert not list(out.glob("area_c*"))
