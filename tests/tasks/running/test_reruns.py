import shutil
from decimal import Decimal

import pytest

from schemas.errors import InputError, RunError
from tasks.running import stage_keys
from tasks.showing.run_diff import diff_runs
from tasks.store import load_day, previous_settled_run
from tests.runs import DAY, NEXT_DAY, Desk, three_units, worked_out

pytestmark = pytest.mark.slow

ALL = ["requirements", "day_ahead", "sufficiency", "real_time", "settlement"]


def metered(market):
    """G1 delivers 3 MW less than its dispatch for an hour, and so does the load take."""
    for resource in ("G1", "L"):
        market.add("meters", resource=resource, mw=80).add(
            "meters", resource=resource, mw=77, start="10:00", end="11:00"
        )
    return market


def output_hashes(run):
    return {name: stage.output_hash for name, stage in run.stages.items()}


def test_an_unchanged_day_is_reused_and_adds_no_rows(settled):
    rows = settled.value("SELECT count(*) FROM stored.ledger")
    run = settled.run()
    assert (run.run_id, run.parent_run_id, worked_out(run)) == (3, 1, [])
    assert settled.value("SELECT count(*) FROM stored.ledger") == rows
    assert settled.load_pays() == Decimal("38400.00")
    assert settled.rows("SELECT DISTINCT run_id FROM history.ledger ORDER BY 1") == [(1,), (2,), (3,)]
    assert settled.run(skip_unchanged=True).run_id == 3
    assert previous_settled_run(settled.db, DAY) is None


def test_force_on_stored_inputs_reproduces_every_hash_without_the_folder(settled):
    before = output_hashes(settled.rerun(NEXT_DAY))
    shutil.rmtree(settled.case)
    run = settled.rerun(NEXT_DAY, force=True)
    assert worked_out(run) == ALL
    assert output_hashes(run) == before
    assert diff_runs(settled.db, 2, run.run_id).tables == {}


def test_corrected_meters_resettle_without_solving(settled):
    settled.write(metered(three_units()))
    run = settled.run()
    assert worked_out(run) == ["settlement"]
    assert settled.load_pays() == Decimal("38340.00")
    assert settled.statuses() == ["completed"] * 3
    assert previous_settled_run(settled.db, DAY).run_id == 1
    assert load_day(settled.db, None, 1).result("ledger").filter(sc="L")["amount"].sum() == Decimal("38400.00")

    tables = diff_runs(settled.db, 1, 3).tables
    assert tables["Inputs"].rows() == [("meters", 0, 4)]
    by_coordinator = tables["Dollars by coordinator (positive is owed)"]
    assert by_coordinator.select("sc", "difference").rows() == [("G1", 60), ("L", -60)]
    assert "Prices, $/MWh" not in tables


def test_real_time_conformance_and_settings_leave_the_day_ahead_market_alone(settled):
    entry = {"mw": 40, "reason": "ace", "market": "rtd", "start": "18:00", "end": "18:30"}
    run = settled.rerun(conformance=[entry], overrides={"limiter": "off", "stuc_intervals": 5})
    assert worked_out(run) == ["real_time", "settlement"]
    assert settled.rows("SELECT market, count(*) FROM prices WHERE price > 29 GROUP BY 1") == [("rtd", 6)]
    assert diff_runs(settled.db, 1, 3).tables["Prices, $/MWh"].select("market", "changed", "largest_change").rows() == [
        ("rtd", 6, 10)
    ]
    assert settled.statuses() == ["completed"] * 3, "the day ended as before, so the next is not stale"
    assert settled.faults(DAY) == []


def test_a_new_market_result_never_shows_with_the_old_ledger(settled):
    settled.write(three_units(g1_price=25))
    settled.run(through="day_ahead")
    assert settled.rows(
        "SELECT DISTINCT market, round(price, 2) FROM prices WHERE trade_date = ? AND product = 'energy'", DAY
    ) == [("dam", 25)]
    assert settled.load_pays() is None
    assert settled.value("SELECT sum(amount) FROM history.ledger WHERE run_id = 1 AND sc = 'L'") == 38400


def test_a_repeated_day_ahead_run_does_not_unsettle_the_day(settled):
    assert list(settled.run(through="day_ahead").stages) == ["validate", *ALL]
    assert settled.load_pays() == 38400


def test_a_changed_midnight_makes_the_next_day_stale_until_it_is_rerun_or_changed_back(settled):
    settled.write(three_units(g1_price=35))
    settled.run(through="day_ahead")
    assert settled.rows("SELECT run_id, status FROM runs WHERE stale") == [(2, "stale")]
    assert f"{NEXT_DAY} is stale" in settled.dame("verify", "--date", NEXT_DAY).out

    settled.write(three_units())
    assert worked_out(settled.run(through="day_ahead")) == []
    assert settled.value("SELECT stale FROM runs WHERE run_id = 2"), "real time has yet to be published again"
    assert worked_out(settled.run()) == []
    assert settled.rows("FROM runs WHERE stale") == []

    settled.write(three_units(g1_price=35))
    settled.run(through="day_ahead")
    settled.write(three_units())
    assert "day_ahead" in worked_out(settled.run(NEXT_DAY, through="day_ahead", skip_unchanged=True))
    assert settled.rows("FROM runs WHERE stale") == []


def test_stages_before_the_first_are_kept_even_after_an_upgrade(settled, monkeypatch):
    monkeypatch.setitem(stage_keys.versions(), "code", "a later release")
    assert worked_out(settled.rerun(first="settlement")) == ["settlement"]
    assert worked_out(settled.rerun(through="requirements")) == ["requirements"]


def test_resettling_from_the_folder_takes_its_meters_but_not_its_new_bids(settled):
    settled.write(metered(three_units(g1_price=5, design="sequential")))
    run = settled.rerun(first="settlement", case=settled.case)
    assert worked_out(run) == ["settlement"]
    assert run.settings["design"] == "integrated"
    assert settled.value("SELECT price FROM inputs.bids WHERE resource = 'G1' AND run_id = 3") == 20
    assert settled.load_pays() == 38340
    assert "design" in settled.warnings[0]
    assert "bids" in settled.warnings[1]
    assert settled.faults(DAY) == []


def test_real_time_runs_on_what_became_known_after_the_day_ahead_market(tmp_path):
    def market():
        return three_units(contingency_reserve_share=0.1).bid("G2", "spin", (50, 1))

    desk = Desk(tmp_path, market())
    desk.run(through="day_ahead", overrides={"advisory_days": 1})
    desk.write(market().forecast("ISO", 90, market="rt").add("outages", name="G1", start="12:00"))
    run = desk.rerun(first="real_time", case=desk.case)
    assert worked_out(run) == ["requirements", "sufficiency", "real_time", "settlement"]
    assert run.settings["advisory_days"] == 1
    needs = desk.rows("SELECT DISTINCT market, mw FROM requirements WHERE product = 'spin' ORDER BY 1")
    assert needs == [("dam", 4), ("fmm", 4.5)]
    hours = "SELECT count(*) / 12 FROM awards WHERE resource = 'G1' AND product = 'energy' AND market = 'rtd'"
    assert desk.value(hours) == 12
    assert desk.faults() == []


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"first": "real_time", "overrides": {"design": "edam"}}, "design would have no effect.*from day_ahead"),
        ({"first": "settlement", "overrides": {"limiter": "off"}}, "limiter would have no effect.*from real_time"),
        ({"first": "real_time", "conformance": [{"mw": 1, "reason": "ace", "market": "dam"}]}, "from day_ahead"),
        ({"conformance": [{"mw": 1, "reason": "a hunch"}]}, "reason"),
        ({"conformance": [{"mw": 1, "reason": "ace", "area": "Mars"}]}, "one of the areas ISO"),
        ({"conformance": [{"mw": 1, "reason": "ace", "start": "6pm"}]}, "'6pm' is not a time"),
        ({"conformance": [{"mw": 1, "reason": "ace", "start": "25:00", "end": "26:00"}]}, "lies outside"),
        ({"overrides": {"energy_bid_cap": 40}}, "bids"),
        ({"overrides": {"limitter": "off"}}, "limiter"),
    ],
)
def test_a_bad_rerun_is_refused_and_recorded_and_changes_nothing(settled, fields, message):
    with pytest.raises(InputError, match=f"(?s){message}"):
        settled.rerun(**fields)
    assert settled.rows("SELECT run_id, status, is_current FROM runs WHERE trade_date = ? ORDER BY 1", DAY) == [
        (1, "completed", True),
        (3, "failed", False),
    ]


def test_a_failed_stage_publishes_nothing_and_can_be_rerun_from_its_stored_inputs(tmp_path):
    desk = Desk(tmp_path, three_units())
    with pytest.raises(RunError):
        desk.run(through="day_ahead", overrides={"time_limit_s": 1e-9})
    assert desk.statuses() == ["failed"]
    assert desk.rows("FROM current_runs") == desk.rows("FROM history.prices") == []
    assert list(desk.rerun(overrides={"time_limit_s": 60}).stages)[-1] == "day_ahead"


def test_an_edited_result_is_never_built_on(settled):
    settled.tamper("UPDATE stored.awards SET mw = 1 WHERE market = 'dam' AND run_id = 1")
    with pytest.raises(RunError, match="awards has been edited"):
        settled.rerun(first="settlement")
    assert worked_out(settled.run()) == ["day_ahead"]
    assert settled.value("SELECT min(mw) FROM awards WHERE market = 'dam' AND product = 'energy'") == pytest.approx(80)


def test_a_study_never_becomes_current_and_follows_its_own_days(settled):
    settled.write(three_units(g1_price=35))
    first, second = (settled.run(day, study="dear G1", through="day_ahead") for day in (DAY, NEXT_DAY))
    assert settled.rows("SELECT run_id FROM current_runs ORDER BY 1") == [(1,), (2,)]
    assert settled.statuses() == ["completed"] * 4
    assert settled.warnings == []
    links = "SELECT earlier_run_id FROM stored.stage_links WHERE run_id = ? AND stage = 'day_ahead'"
    assert settled.value(f"{links} AND table_name = 'stored.states'", second.run_id) == first.run_id
