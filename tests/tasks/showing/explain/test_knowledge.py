"""Explanations, the report and the ledger of a day with surprises."""

import re
from dataclasses import replace
from decimal import Decimal

import polars as pl
import pytest

from dame_models.verify import check_stage
from dame_models.verify.cleared import Cleared
from tasks.showing.explain import explain_award, explain_charge, explain_price
from tasks.showing.report.surprises import surprises
from tasks.showing.report.view import DayView
from tests.markets import SHORT_HORIZONS, Market
from tests.tasks.showing.explain.markets import missing

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def outcome():
    """A serves all 80 MW at $10. One thing after another goes otherwise than real time expects."""
    market = Market(interval_minutes=60, **SHORT_HORIZONS | {"rtd_intervals": 2}).load(80)
    market.unit("A", 100, 10).unit("B", 200, 50, ramp_mw_per_min=2, initial_mw=0).unit("I", 30, kind="import")
    market.add("outages", name="A", market="rt", start="00:50", end="02:00", known_at="00:50")
    market.bid("I", "energy", (30, 5), market="rt", start="04:00", end="05:00")
    market.add("tags", resource="I", mw=12, start="04:00", end="05:00", known_at="03:30")
    market.add("telemetry", resource="B", measured_at="05:56", mw=230)
    market.forecast("ISO", 90, market="rt", start="10:00", end="11:00", known_at="10:20")
    market.bid("A", "energy", (100, 900), market="rt", start="14:00", end="15:00", known_at="12:46")
    market.bid("A", "energy", (100, 900), market="dam", known_at="-14:04")
    market.forecast("ISO", 95, market="rt", start="17:00", end="19:00")
    market.add("interruptions", kind="fall_back", start="18:00", end="18:30", reason="the solver failed")
    market.add("exceptional_dispatch", resource="B", mw=5, reason="voltage", start="20:00", end="21:00")
    market.add("exceptional_dispatch", resource="B", mw=8, reason="fire", start="20:00", end="21:00", known_at="20:10")
    return market.run()


@pytest.mark.parametrize(
    ("resource", "market", "at", "phrases"),
    [
        ("A", "rtd", "00:50", ["80 MW", "known at 00:47:30", "An outage of A, known at 00:50."]),
        ("A", "rtd", "00:55", ["unavailable", "learnt of an outage of A only at 00:50"]),
        ("I", "rtd", "04:10", ["its tag is 12 MW"]),
        ("B", "rtd", "06:00", ["220 MW", "Telemetry had it at 230 MW", "above its maximum of 200 MW"]),
        ("B", "rtd", "06:05", ["210 MW", "returning to its range"]),
        ("A", "fmm", "14:30", ["bid, known at 12:46, after this hour's bids closed at 12:45"]),
        (
            "A",
            "dam",
            "14:30",
            ["known at 10:00 on 2026-06-24", "known at 10:04 on 2026-06-24, after the market closed"],
        ),
        ("A", "rtd", "18:00", ["95 MW", "fall-back to the last good run's advisory dispatch: the solver failed"]),
        ("A", "rtd", "18:05", ["80 MW", "fall-back to the day-ahead schedule"]),
        ("B", "rtd", "20:05", ["ordered 5 MW (voltage)", "An order for B to be at 8 MW, known at 20:10"]),
        ("B", "rtd", "20:15", ["ordered 8 MW (fire)"]),
    ],
)
def test_an_award(outcome, resource, market, at, phrases):
    assert not missing(explain_award(outcome.day, resource, market, at), *phrases)


def test_a_price(outcome):
    def said(at):
        return explain_price(outcome.day, "rtd", at=at)

    assert not missing(said("10:20"), "A forecast of 90 MW for ISO, known at 10:20.")
    assert not missing(said("00:55"), "$1,000.00", "learnt of an outage of A only at 00:50")
    assert not missing(said("18:10"), "$10.00", "No run cleared this interval")
    assert "known" not in " ".join(said("10:25"))


def test_the_tripped_unit_owes_for_the_interval_that_it_did_not_deliver(outcome):
    assert outcome.amount(charge="uninstructed_energy") == Decimal("66.67")
    said = explain_charge(outcome.day, "uninstructed_energy")
    assert not missing(said, "estimated meter is 0 MW", "as far as its outage allowed", "became known at 00:50")


def test_a_fall_back_that_leaves_load_unserved_still_settles(outcome):
    """From 18:15 to 18:30 load draws 15 MW that nobody was dispatched for. The offset returns what it pays."""
    assert outcome.amount("18:15", charge="load_imbalance") == Decimal("37.50")
    assert outcome.amount("18:15", charge="rt_imbalance_offset") == Decimal("-37.50")
    assert outcome.amount() == 0


def test_a_fall_back_does_not_excuse_a_wrong_meter(outcome):
    during = pl.col("interval_start") == outcome.market.time("18:10")
    meters = outcome.table("settled_meters").with_columns(pl.col("metered_mw") + during)
    spoilt = replace(outcome.day, results={**outcome.day.results, "settled_meters": meters})
    assert "settled_meters.metered_mw" in str(check_stage(spoilt, "settlement")[0])


def test_the_report(outcome):
    html = "".join(surprises(DayView(Cleared(outcome.day, "dam"))))
    text = re.sub("</td><td[^>]*>", " | ", html)
    assert not missing(
        text,
        "5-minute | 18:05 to 18:30 | 5 | fall-back to the day-ahead schedule: the solver failed",
        "5-minute | outages | A | 1 | 00:50 | 00:50",
        "day-ahead | bids | A | 1 | 00:00 | 10:04 on 2026-06-24",
        "1 reading of 1 resource",
    )
