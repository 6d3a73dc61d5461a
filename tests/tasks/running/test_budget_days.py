"""What is left of an energy budget passes from day to day through the store. All inputs are made up."""

import pytest
from pyomo.core import value

from tasks.api import build_model, load_case
from tests.dame_models.plants.test_energy_budgets import water
from tests.flows.live.floor import Floor
from tests.runs import DAY, NEXT_DAY, Desk

pytestmark = pytest.mark.slow

SCHEDULED = "SELECT round(today_mwh) FROM budget_balances WHERE market = 'dam' ORDER BY trade_date"


def test_a_rerun_that_leaves_more_water_makes_the_next_day_stale_and_then_gives_it_more(tmp_path):
    desk = Desk(tmp_path, water())
    for day in (DAY, NEXT_DAY):
        desk.run(day, through="day_ahead")
    assert desk.rows(SCHEDULED) == [(300,), (300,)]
    desk.write(water().add("outages", name="H", start="02:00", end="24:00"))
    desk.run(DAY, through="day_ahead")
    assert desk.statuses()[1] == "stale"
    desk.run(NEXT_DAY, through="day_ahead")
    assert desk.rows(SCHEDULED) == [(100,), (500,)]
    assert desk.faults() == []


def test_live_real_time_hands_its_balance_across_midnight(tmp_path):
    """The budget ends at 00:10 on the second day, and gives each hour the 50 MWh that H can make."""
    market = water()
    market.rows["energy_budgets"].clear()
    market.add("energy_budgets", name="H", max_mwh=50 * 24 + 50 / 6, start="00:00", end="24:10")
    market.add("exceptional_dispatch", resource="H", mw=0, reason="fish", start="23:50", end="23:55")
    market.unit("B", 1, 900, "storage", energy_mwh=4)
    market.add("storage_targets", resource="B", due_at="40:00", min_mwh=1)
    floor = Floor(tmp_path, market)
    floor.live("23:45", "24:10")
    assert floor.value("SELECT used_mwh FROM budget_balances WHERE market = 'rtd'") == pytest.approx(1200 - 50 / 12)
    assert floor.rows("SELECT round(mw, 3) FROM live.awards WHERE market = 'rtd' AND resource = 'H'") == [(50,), (50,)]
    assert floor.faults() == []


def test_the_exported_model_has_the_rows_of_budgets_and_groups(tmp_path):
    market = water().add("groups", group_name="P", resource="H").add("group_limits", group_name="P", max_mw=40)
    model = build_model(load_case(market.write(tmp_path)), DAY)
    assert (value(model.budget_maximum["H#0", 0].upper), value(model.group_maximum["P", 5].upper)) == (300, 40)
