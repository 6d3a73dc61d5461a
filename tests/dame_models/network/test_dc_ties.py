"""Islands that DC lines join have one price reference, and a full line has a shadow price."""

from dataclasses import replace

import polars as pl
import pytest

from dame_models.verify import check_stage
from tasks.showing.explain.price import explain_price
from tests.dame_models.first_hours import settled_hours
from tests.dame_models.hourly import clear, flow, two_buses
from tests.markets import SHORT_HORIZONS
from tests.random_markets import DESIGNS


def tied(limit_mw=60, **settings):
    return two_buses(None, **settings).line("A", "B", limit_mw, kind="dc")


def parts(out, location, **where):
    return [out.price(location=location, part=part, **where) for part in ("energy", "congestion")]


@pytest.mark.slow
def test_a_full_tie_earns_congestion_rent_that_pays_its_right():
    market = tied(**SHORT_HORIZONS).add("crrs", crr="R", sc="holder", source="A", sink="B", mw=60)
    out = settled_hours(market, 2)
    for name in ("dam", "fmm", "rtd"):
        assert (parts(out, "A", market=name), parts(out, "B", market=name)) == ([50, -30], [50, 0])
        assert flow(out, "AB", market=name, column="shadow_price") == 30
    assert out.amount(charge="crr") == -60 * 30 * 2
    assert out.amount(charge="dam_imbalance_offset") == out.amount(charge="dam_congestion_offset") == 0
    said = " ".join(explain_price(out.day, location="A", at="00:00"))
    assert "DC line AB carries 60 MW from A to B: shadow price $30.00, shift factor 1.0000, so it takes off $30" in said


@pytest.mark.parametrize("design", DESIGNS)
def test_the_gap_across_a_tie_is_the_sum_of_its_shadow_prices(design):
    market = tied(design=design).require("iru", 10).bid("GA", "iru", (50, 1)).bid("GB", "iru", (50, 1))
    out = clear(market)
    products = ("energy", "ren") if design == "integrated" else ("energy",)
    assert sum(out.price(each, "A", part="congestion") for each in products) == pytest.approx(-30, abs=0.01)


def test_a_tie_that_is_out_leaves_each_island_its_own_reference():
    out = clear(tied().add("outages", name="AB", start="01:00"))
    assert (parts(out, "A"), parts(out, "A", at="01:00")) == ([50, -30], [20, 0])


def test_a_dc_line_beside_an_ac_one_has_a_shadow_price_too():
    out = clear(two_buses(30).line("B", "A", 45, kind="dc"))
    assert [flow(out, "BA", column=column) for column in ("shadow_price", "binding_side")] == [30, -1]


def test_a_gap_with_no_shadow_price_behind_it_is_a_finding():
    day = clear(tied()).day
    spoilt = day.result("flows").with_columns(shadow_price=pl.col("shadow_price") / 2)
    findings = check_stage(replace(day, results={**day.results, "flows": spoilt}), "day_ahead")
    assert {(each.check, each.subject) for each in findings} == {("congestion", "AB")}
