import pytest

from schemas.errors import InputError
from tasks.showing.explain import explain_charge
from tests.dame_models.hourly import hourly
from tests.markets import SHORT_HORIZONS
from tests.tasks.showing.explain.markets import missing


@pytest.fixture(scope="module")
def day():
    """Prices are $20 at A and $50 at B. From 18:00 the real-time forecast is more than can be met."""
    market = hourly(**SHORT_HORIZONS).node("A").node("B").line("A", "B", 60)
    market.unit("GA", 70, 20, node="A", sc="GEN").unit("GB", 150, 50, node="B", startup_cost=480, sc="GEN")
    market.load(75, node="B", forecast=100, sc="BIG").load(25, name="M", node="B", forecast=None, sc="SMALL")
    market.add("meters", resource="GA", mw=54, start="09:00", end="09:05")
    market.add("crrs", crr="R", sc="BIG", source="A", sink="B", mw=10)
    market.add("trades", trade="T", seller="GEN", buyer="BIG", location="B", mw=2)
    return market.forecast("ISO", 250, market="rt", start="18:00", end="18:15").run().day


@pytest.mark.parametrize(
    ("charge", "which", "phrases"),
    [
        (
            "dam_energy",
            {"resource": "GA", "at": "03:30"},
            ["Energy award x energy price", "GEN is paid $1,200.00 for GA, which is 60 MWh x $20.00", "is 60 MW"],
        ),
        ("dam_energy", {}, ["96 lines", "$120,000.00 owed and $76,800.00 paid out, or $43,200.00 net", "12 largest"]),
        (
            "uninstructed_energy",
            {"sc": "GEN"},
            ["09:00 to 09:05: GEN owes $10.00", "0.5 MWh x $20.00", "award of energy is 60 MW and its meter is 54 MW"],
        ),
        ("crr", {"at": "00:00"}, ["BIG is paid $300.00 (R)", "$0.00 at the obligation's sink, B, and -$30.00 at its"]),
        ("trade", {"sc": "BIG", "at": "00:00"}, ["BIG is paid $100.00", "GEN sells to BIG"]),
        (
            "bid_cost_recovery",
            {"resource": "GB"},
            ["$480.00 of commitment costs plus $48,000.00 of bid costs, less $48,000.00 of market revenue"],
        ),
        (
            "dam_congestion_offset",
            {"sc": "SMALL", "at": "01:00"},
            [
                "SMALL is paid $93.75",
                "pool of -$375.00 is shared over 25 MWh of measured demand, of which SMALL has 6.25",
            ],
        ),
        ("raaim", {}, ["has no lines on 2026-06-25"]),
    ],
)
def test_a_charge_shows_its_rule_quantities_and_prices(day, charge, which, phrases):
    assert not missing(explain_charge(day, charge, **which), *phrases)


def test_every_charge_of_the_day_can_be_explained(day):
    for charge in day.result("ledger")["charge"].unique():
        assert not missing(explain_charge(day, charge), f"The rule of {charge}", ", which is ")


def test_unknown_names_are_refused(day):
    with pytest.raises(InputError, match="the nearest is 'dam_energy'"):
        explain_charge(day, "dam energy")
    with pytest.raises(InputError, match="no coordinator 'big' on 2026-06-25; the nearest is 'BIG'"):
        explain_charge(day, "dam_energy", sc="big")
