"""Greenhouse-gas attribution. Every input is made up."""

from functools import cache

import polars as pl
import pytest

from dame_models.analysis.totals import production_cost
from dame_models.verify.cleared import Cleared
from tasks.showing.explain import explain_award, explain_charge, explain_price
from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import clear, hourly, objective, shortfalls
from tests.dame_models.scarcity.days import checks_failed, settled_hour, with_results
from tests.markets import SHORT_HORIZONS
from tests.random_markets import DESIGNS

UNITS = ("G1", "G2", "G3")
# G3's size and price; then the dispatch, G2's and G3's attributions, the price and ghg part outside, and the cost.
EXAMPLES = [
    ((200, 30), [100, 100, 50], [100, 0], 30, -5, 10_000),
    ((200, 28), [100, 0, 150], [0, 100], 28, -6, 9_800),
    ((75, 28), [100, 75, 75], [75, 25], 29, -6, 9_875),
]


def border(design="sequential", role="edam", g1_mw=300, **settings):
    """G1 and 200 MW of load inside, 50 MW of load outside, and a tie of 100 MW."""
    market = hourly(design, **SHORT_HORIZONS | settings)
    market.add("areas", area="ISO", ghg=True).add("areas", area="EAST", role=role)
    market.node("IN", area="ISO").node("OUT", area="EAST").line("OUT", "IN", 100)
    market.unit("G1", g1_mw, 50, node="IN").load(200, node="IN")
    return market.load(50, name="L_OUT", node="OUT", area="EAST")


def example(g3=(75, 28), **more):
    market = border(**more).unit("G2", 200, 35, node="OUT").bid("G2", "ghg", (200, 0))
    return market.unit("G3", *g3, node="OUT").bid("G3", "ghg", (g3[0], 6))


@cache
def settled(g3=(75, 28)):
    return settled_hour(example(g3))


@pytest.mark.parametrize(("g3", "energy_mw", "ghg_mw", "price", "part", "cost"), EXAMPLES)
def test_the_worked_examples_hold_in_every_market(g3, energy_mw, ghg_mw, price, part, cost):
    outcome = settled(g3)
    for market in ("dam", "fmm", "rtd"):
        assert [outcome.award(name, market=market) for name in UNITS] == energy_mw
        assert [outcome.award(name, "ghg", market) for name in UNITS[1:]] == ghg_mw
        assert [outcome.price("energy", node, market) for node in ("IN", "OUT")] == [50, price]
        assert [outcome.price("energy", node, market, part="ghg") for node in ("IN", "OUT")] == [0, part]
        assert production_cost(Cleared(outcome.day, market)) == pytest.approx(cost, abs=0.005)
    assert objective(outcome) == 24 * cost
    for name, mw in zip(UNITS[1:], ghg_mw, strict=True):
        assert outcome.amount(charge="dam_ghg", resource=name) == mw * part
    # The tie's rent is what is left of the gap between the prices. Nothing else is over or short.
    assert outcome.amount(charge="dam_congestion_offset") == -100 * (50 - price + part)
    assert set(outcome.table("ledger")["charge"]) == {"dam_energy", "dam_ghg", "dam_congestion_offset"}


@pytest.mark.parametrize("design", [name for name in DESIGNS if name != "sequential"])
def test_every_design_attributes_alike(design):
    outcome = clear(example(design=design))
    assert [outcome.award(name, "ghg") for name in UNITS[1:]] == [75, 25]
    assert outcome.price("energy", "OUT", part="ghg") == -6


def test_each_market_settles_its_change_from_the_last():
    """The tie is cut to 80 MW in FMM and 70 in RTD. G3 makes all of the import, at a ghg bid of $6."""
    market = example((200, 28))
    market.add("outages", name="OUTIN", available_mw=80, market="fmm")
    outcome = settled_hour(market.add("outages", name="OUTIN", available_mw=70, market="rtd"))
    assert [outcome.award("G3", "ghg", name) for name in ("dam", "fmm", "rtd")] == [100, 80, 70]
    paid = [outcome.amount(charge=f"{name}_ghg", resource="G3") for name in ("dam", "fmm", "rtd")]
    assert paid == [-600, 120, 60]
    assert outcome.amount(charge="rt_ghg_offset") == outcome.amount(charge="bid_cost_recovery") == 0
    assert "its 15-minute award of ghg is 80 MW" in " ".join(explain_charge(outcome.day, "rtd_ghg"))


def test_an_eim_area_is_attributed_in_real_time_and_the_ghg_area_pays_for_its_base_transfer():
    """EAST plans to export 30 MW. No energy charge collects the $6 on those, so the offset does."""
    market = example((200, 28), role="eim").add("base_transfers", area="EAST", import_mw=-30)
    outcome = settled_hour(market)
    assert [outcome.award("G3", "ghg", name) for name in ("dam", "fmm")] == [0, 100]
    assert outcome.amount(charge="fmm_ghg") == -600
    assert outcome.amount(charge="rt_ghg_offset", sc="L") == 30 * 6


def test_with_no_bid_nothing_is_imported():
    outcome = clear(border().unit("G2", 200, 35, node="OUT"))
    assert (outcome.award("G1"), outcome.price("energy", "OUT", part="ghg")) == (200, -15)


def test_an_export_needs_no_attribution():
    outcome = clear(border().unit("G2", 200, 70, node="OUT").bid("G2", "ghg", (200, 4)))
    assert (outcome.award("G1"), outcome.award("G2", "ghg")) == (250, 0)
    assert (outcome.price(), outcome.price(part="ghg")) == (50, 0)


def test_real_time_imports_without_attribution_rather_than_shed_load():
    market = border().unit("G2", 200, 35, node="OUT").bid("G2", "ghg", (20, 2))
    outcome = first_hours(market.add("outages", name="G1", available_mw=150, market="rtd"))
    assert shortfalls(outcome, market="rtd") == {"ghg": 30}
    assert outcome.price("energy", "OUT", "rtd", part="ghg") == -1000
    assert "30 MW of the import into the ghg areas could not be" in " ".join(explain_price(outcome.day, "rtd"))


def test_what_is_collected_on_an_unattributed_import_goes_to_demand_inside():
    """G2 must export 30 MW and bids ghg for 20. It goes without $1,000 on all 30, and is paid that on 20."""
    market = border().unit("G2", 80, 35, node="OUT", pmin_mw=80, must_run=True).bid("G2", "ghg", (20, 2))
    outcome = settled_hour(market, hours=2)
    assert shortfalls(outcome) == {"ghg": 10}
    assert outcome.amount(charge="dam_ghg") == -2 * 20_000
    assert outcome.amount(charge="dam_ghg_offset", sc="L") == -2 * 10_000


def test_storage_is_attributed_only_what_it_discharges():
    """G2's attribution costs $6, so the battery's free one is worth having, even by charging at the same time."""
    market = border(mip_gap=0).unit("G2", 400, 20, node="OUT").bid("G2", "ghg", (400, 6))
    market.unit("B", 10, kind="storage", node="OUT", pmin_mw=-10, energy_mwh=40)
    outcome = clear(market.bid("B", "energy", (0, 19), (10, 21)).bid("B", "ghg", (10, 0), end="04:00"))
    hours = [(outcome.award("B", at=f"{hour}:00"), outcome.award("B", "ghg", at=f"{hour}:00")) for hour in range(4)]
    assert {attributed_mw - max(mw, 0) for mw, attributed_mw in hours} == {0}
    assert sorted(hours) == [(-10, 0), (10, 10), (10, 10), (10, 10)]


def test_a_multi_stage_plant_bids_as_a_whole():
    market = border().add("resources", resource="CC", kind="generator", node="OUT", pmax_mw=200)
    market.add("configurations", resource="CC", configuration="1x1", pmin_mw=20, pmax_mw=200)
    market.add("transitions", resource="CC", to_configuration="1x1")
    outcome = clear(market.bid("CC", "energy", (200, 30)).bid("CC", "ghg", (200, 6)))
    assert (outcome.award("CC", "ghg"), outcome.price("energy", "OUT", part="ghg")) == (100, -6)


def test_a_fall_back_keeps_the_attribution_and_its_price():
    market = example(rtd_intervals=2).add("interruptions", kind="fall_back", start="00:30")
    outcome = settled_hour(market)
    for name, at in (("rtd", "00:30"), ("rtd", "00:50"), ("fmm", "00:45")):
        assert outcome.table("solves", at, market=name)["status"].item() == "fall_back"
        assert (outcome.award("G3", "ghg", name, at), outcome.price("energy", "OUT", name, at, "ghg")) == (25, -6)
    assert outcome.amount(charge="fmm_ghg") == outcome.amount(charge="rtd_ghg") == 0


def test_a_corrected_price_keeps_its_ghg_part_and_recovery_counts_attribution():
    """At $27 outside, G2 earns $33 on each MWh that it bid at $35. G3 is $1 short on 75 MW, and even on attribution."""
    market = example().add("price_corrections", market="dam", location="OUT", price=27, reason="test")
    outcome = settled_hour(market, hours=2)
    assert outcome.amount(charge="dam_ghg") == -2 * 600
    assert [outcome.amount(charge="bid_cost_recovery", resource=name) for name in UNITS[1:]] == [-2 * 150, -2 * 75]


@pytest.mark.parametrize(
    ("table", "where", "edit", "check"),
    [
        ("awards", {"product": "ghg", "resource": "G3"}, {"mw": 20.0}, "ghg"),
        ("awards", {"product": "ghg"}, {"mw": 50.0}, "price_support"),
        ("prices", {"location": "OUT"}, {"ghg": -7.0, "congestion": pl.col("congestion") + 1}, "price_support"),
        ("prices", {"location": "IN"}, {"ghg": -1.0, "congestion": pl.col("congestion") + 1}, "ghg"),
    ],
)
def test_verification_finds_a_wrong_attribution_or_part(table, where, edit, check):
    chosen = pl.all_horizontal(pl.col(name) == value for name, value in where.items())
    day = with_results(settled().day, table, chosen, **edit)
    assert check in checks_failed(day, "real_time")


def test_explanations_name_the_part_and_who_sets_it():
    price = " ".join(explain_price(settled().day, "dam", "energy", "OUT", "00:00"))
    assert "-$6.00 of greenhouse-gas attribution" in price
    assert "That is the ghg bid of G3." in price
    assert "$35.00 - $6.00 = $29.00" in price
    award = " ".join(explain_award(settled().day, "G2", "rtd", "00:00"))
    assert "so it is marginal" in award
    assert "It has 75 MW, and no output left to attribute." in award
    first = " ".join(explain_price(settled((200, 30)).day, "dam", "ghg", "OUT", "00:00"))
    assert "its energy bid of $35.00 and ghg bid of $0.00, less the energy price there" in first
