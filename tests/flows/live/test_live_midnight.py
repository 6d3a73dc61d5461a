"""A live day becomes a stored run, and the next begins."""

from datetime import date

import pytest

from tasks.store import find_run, live
from tests.flows.live.floor import Floor, two_units
from tests.runs import DAY, NEXT_DAY, worked_out
from tests.tasks.running.test_price_corrections import CORRECTED, correct

pytestmark = pytest.mark.slow


def test_the_day_is_stored_settled_and_kept_and_the_next_follows_without_a_gap(tmp_path):
    floor = Floor(tmp_path)
    after = {
        "23:30": floor.drop("forecasts/revision.csv", "name,mw", "ISO,120"),
        "23:35": lambda: correct(floor),
        "23:40": floor.drop("outages/bad.csv", "name", "G9"),
    }
    floor.live("23:30", "24:10", after)
    assert floor.rtd_prices("23:30", "prices") == [20, 30, 30, 30, 30, 30]
    assert floor.rtd_prices() == [30, 30]
    assert live.dates_under_way(floor.db) == [NEXT_DAY]
    assert floor.faults() == []
    assert [event.name for event in floor.events if "failed" in event.name or "unverified" in event.name] == []
    dispatched = find_run(floor.db, DAY)
    assert list(dispatched.stages)[-1] == "settlement"
    arrived = floor.rows("SELECT known_at FROM inputs.forecasts WHERE trade_date = ? AND mw = 120", DAY)
    assert arrived == [(floor.market.time("23:32").replace(second=30),)]

    assert worked_out(floor.rerun()) == []
    replayed = floor.rerun(first="real_time", force=True)
    assert replayed.stages["real_time"].output_hash == dispatched.stages["real_time"].output_hash

    (floor.case / "outages" / "bad.csv").unlink()
    paid = floor.load_pays()
    floor.drop("meters.csv", "resource,mw,start,end", "L,81,@01:00,@02:00")()
    floor.drop("outages.csv", "name", "G1")()
    late = floor.run()
    assert worked_out(late) == ["settlement"]
    assert late.stages["real_time"].output_hash == dispatched.stages["real_time"].output_hash
    assert floor.load_pays() != paid
    assert floor.rows(CORRECTED) == [("dam", 50, 50, 20)]
    assert floor.rows("SELECT known_at FROM inputs.forecasts WHERE trade_date = ? AND mw = 120", DAY) == arrived
    assert any("was dispatched live" in warning for warning in floor.warnings)

    floor.rerun(first="real_time", conformance=[{"mw": 5, "reason": "ace"}])
    assert "differs from what was dispatched live" in floor.warnings[-1]


def test_a_day_ahead_market_that_lacked_its_forecast_clears_when_that_arrives(tmp_path):
    market = two_units()
    market.rows["forecasts"][0]["end"] = market.time("24:00")
    floor = Floor(tmp_path, market)
    floor.live("23:55", "24:05", {"23:55": floor.drop("forecasts/late.csv", "name,mw,start", "ISO,120,@24:00")})
    assert floor.rtd_prices() == [30]
    said = {event.name: event.message for event in floor.events if event.trade_date == NEXT_DAY}
    assert "has no forecast" in said["dame.run.failed"]
    assert "dame.day-ahead.cleared" in said


@pytest.mark.parametrize(("trade_date", "intervals"), [(date(2026, 3, 8), 276), (date(2026, 11, 1), 300)])
def test_a_day_on_which_the_clocks_change_is_finished_by_a_process_that_starts_on_the_next(
    tmp_path, trade_date, intervals
):
    floor = Floor(tmp_path, two_units(trade_date))
    floor.live("00:00", "00:05")
    floor.live("24:00", "24:05")
    assert floor.rtd_prices(view="prices") == [20] * intervals
    assert len([market for market, _ in floor.fall_backs("solves") if market == "rtd"]) == intervals - 1
    assert floor.load_pays(trade_date) == 80 * 20 * intervals // 12
    assert floor.rows("SELECT interval_start FROM live.solves WHERE market = 'rtd'") == [(floor.market.time("24:00"),)]
    assert floor.faults() == []
