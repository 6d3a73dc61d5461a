import pytest

from tasks.showing.explain import explain_award, explain_price
from tests.dame_models.first_hours import first_hours
from tests.dame_models.hourly import clear, hourly
from tests.tasks.showing.explain.markets import missing


@pytest.fixture(scope="module")
def day():
    """Energy is $40. Non-spin and regulation down are short, so they are paid their $500 penalties."""
    market = hourly().load(300).unit("MARGIN", 1000, 40).require("non_spin", 100).require("reg_down", 100)
    cold = {"pmin_mw": 10, "startup_cost": 1e7, "ramp_mw_per_min": 1}
    market.unit("QUICK", 50, 90, start_time_min=5, **cold).bid("QUICK", "non_spin", (50, 1))
    market.unit("SLOW", 50, 90, start_time_min=30, **cold).bid("SLOW", "non_spin", (50, 1))
    market.unit("FIXED", 20, None).bid("FIXED", "non_spin", (20, 1))
    market.unit("DEAR", 20, 900).bid("DEAR", "reg_down", (20, 1))
    market.unit("REG", 50, 10).bid("REG", "reg_down", (10, 2)).bid("REG", "mileage_down", (30, 3))
    return clear(market.require("mileage_down", 5)).day


@pytest.mark.parametrize(
    ("resource", "phrase"),
    [
        ("QUICK", "it is offline, and can reach only 15 MW in the 10 minutes allowed"),
        ("SLOW", "It has none, because it is offline, and cannot start in the 10 minutes allowed"),
        ("FIXED", "because it is at its maximum of 20 MW, and it self-scheduled 20 MW"),
        ("DEAR", "it would gain $499.00 a MW and lose $860.00 on energy"),
        ("REG", "below its bid of $3.00. It has 10 MW all the same: each MW of its regulation comes with"),
    ],
)
def test_reserve_is_traced_to_the_one_thing_that_holds_it(day, resource, phrase):
    assert not missing(explain_award(day, resource, at="12:00"), phrase)


def test_self_provision_beyond_the_need_is_not_called_taken():
    market = hourly().load(50).unit("G", 100, 20).bid("G", "spin", (20, None)).require("spin", 5)
    assert not missing(explain_award(clear(market).day, "G"), "It has 5 MW of the 20 MW that it self-provided")


def test_mileage_is_tied_to_regulation():
    """20 MW of mileage needs 10 of regulation, of which only 4 are required: $3 plus half of the $2 bid."""
    market = hourly().load(50).unit("G", 100, 20, mileage_multiplier=2).require("reg_up", 4).require("mileage_up", 20)
    day = clear(market.bid("G", "reg_up", (30, 2)).bid("G", "mileage_up", (60, 3))).day
    assert not missing(
        explain_award(day, "G"),
        "It has 10 MW all the same: it is paid for the mileage that comes with it",
        "because mileage is at most 2 times its regulation, of which it has 10 MW",
    )
    assert not missing(explain_price(day, product="mileage_up"), "is $4.00/MW", "Mileage comes only with regulation")


def test_an_eim_resource_is_not_said_to_be_paid_the_footprints_price():
    market = hourly().add("areas", area="ISO").add("areas", area="X", role="eim").require("spin", 10)
    market.node("A", area="ISO").node("B", area="X").line("A", "B").load(50, node="A").load(
        10, None, "M", 10, "X", node="B"
    )
    market.unit("G", 100, 20, node="A").unit("E", 100, 30, node="B").bid("E", "spin", (20, 1))
    said = explain_award(first_hours(market).day, "E", "fmm", "00:00")
    assert not missing(said, "It offered spin, but its area trades in real time only")
    assert "is paid" not in " ".join(said)
