"""Coordinators' files that come while the market runs live. G2 offers 50 MW at $30, beside G1's 100 MW at $20."""

import pytest

from tasks.intake.office import Intake
from tests.flows.live.floor import Floor, two_units
from tests.runs import NEXT_DAY

pytestmark = pytest.mark.slow
BID = "resource,product,mw,price,start,end"


@pytest.fixture
def floor(tmp_path):
    floor = Floor(tmp_path, two_units(real_time_close_min=10))
    (floor.case / "submissions").mkdir()
    return floor


def test_files_are_judged_on_the_markets_clock_and_count_from_the_next_run(floor):
    after = {
        "00:00": floor.drop("submissions/G1/outages.csv", "name,available_mw", "G1,60"),
        "00:05": floor.drop("submissions/G2/outages.csv", "name,available_mw", "G1,0"),
        "00:10": floor.drop("submissions/G1/outages.csv", "name,available_mw", "G1,100"),
    }
    floor.live("00:00", "00:20", after)
    assert floor.rtd_prices() == [20, 30, 30, 20]
    received = floor.rows("SELECT sc, status, strftime(received_at, '%H:%M:%S') FROM submissions ORDER BY received_at")
    assert received == [("G1", "accepted", "07:02:30"), ("G2", "rejected", "07:07:30"), ("G1", "accepted", "07:12:30")]
    assert [event.payload["sc"] for event in floor.events if event.name == "dame.submission.rejected"] == ["G2"]
    floor.assert_equals_its_replay()


def test_a_bid_received_before_its_gate_counts_although_it_is_judged_after(floor):
    def receive_at_the_gate():
        floor.drop("submissions/G1/bids.csv", BID, "G1,energy,100,25,@01:00,@02:00")()
        Intake(floor.case, floor.db).receiver.look(lambda: floor.market.time("00:50"), 0)

    floor.live("00:45", "01:05", {"00:50": receive_at_the_gate})
    assert floor.rtd_prices(since="00:55") == [20, 25]
    floor.assert_equals_its_replay()


def test_a_load_with_no_bid_for_tomorrow_is_warned_of_once(tmp_path):
    market = two_units(day_ahead_close="00:30", missing_bid_warning_min=25)
    market.add("resources", resource="L2", kind="load", sc="CITY")
    floor = Floor(tmp_path, market)
    floor.live("00:00", "00:20")
    (warning,) = [event for event in floor.events if event.name == "dame.bids.missing"]
    assert (warning.trade_date, warning.payload, "L2 (a load)" in warning.message) == (NEXT_DAY, {"sc": "CITY"}, True)
