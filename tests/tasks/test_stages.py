import sys
from datetime import date, timedelta
from pkgutil import resolve_name

import polars as pl
import pytest

from schemas.errors import RunError
from schemas.inputs import INPUTS
from schemas.results import RESULTS
from schemas.settings import Settings
from schemas.stages import MARKET_STAGES, STAGE_OUTLINES
from tasks import stages
from tasks.stages import STAGES
from tasks.store import load_day
from tasks.store.hashing import content_hash
from tests.markets import Market
from tests.runs import DAY, Desk, three_units


@pytest.mark.parametrize("name", MARKET_STAGES)
def test_a_stage_that_works_something_out_is_checked(name):
    outline = STAGE_OUTLINES[name]
    assert callable(resolve_name(outline.function))
    assert callable(resolve_name(outline.check))


def test_every_table_has_a_stage():
    assert {table.name for stage in STAGES.values() for table in stage.writes} == set(RESULTS)
    assert {name for stage in list(STAGES.values())[1:] for name in stage.inputs} == set(INPUTS) - {"published_prices"}


def two_areas():
    """Rows for real time alone beside day-ahead ones, and an `eim` area that has only the former."""
    market = Market(rtd_intervals=2, fmm_intervals=2, stuc_intervals=4, interval_minutes=60, lookahead_hours=2)
    market.add("areas", area="ISO").add("areas", area="E", role="eim")
    market.node("A", area="ISO").node("B", area="E").line("A", "B", 30)
    market.unit("G1", 100, 20, node="A").bid("G1", "energy", (100, 22), market="rt").bid("G1", "iru", (20, 1))
    market.unit("G2", 100, node="B").bid("G2", "energy", (100, 15), market="rt")
    market.load(60, node="A").forecast("ISO", 65, market="rtd").forecast("E", 40, market="rt")
    market.require("iru", 5).require("fru", 3).add("conformance", area="ISO", mw=4, reason="ace", market="dam")
    market.add("exceptional_dispatch", resource="G1", mw=50, reason="test", start="03:00", end="04:00")
    market.add("default_bids", resource="G1", product="energy", mw=100, price=18)
    market.add("crrs", crr="R", sc="X", source="B", sink="A", mw=5).add("meters", resource="G2", mw=69)
    return market


@pytest.mark.slow
def test_the_declaration_hides_nothing_that_a_stage_reads(tmp_path, monkeypatch):
    read, look_up, function = {}, Settings.__getattribute__, stages.stage_function

    def watched(name):
        def record(settings, key):
            # Settings look at themselves whenever they are copied.
            if sys._getframe(1).f_globals["__name__"].startswith("dame_models"):
                read.setdefault(name, set()).add(key)
            return look_up(settings, key)

        def run(day):
            with monkeypatch.context() as patch:
                patch.setattr(Settings, "__getattribute__", record)
                return function(name)(day)

        return run

    monkeypatch.setattr(stages, "stage_function", watched)
    desk = Desk(tmp_path, two_areas())
    desk.run()
    stored, in_memory = load_day(desk.db, DAY), two_areas().run(verify=False).day
    for name in RESULTS:
        assert content_hash(stored.result(name)) == content_hash(in_memory.result(name)), name
    assert list(read) == list(STAGES)[1:]
    for name, keys in read.items():
        assert keys & set(Settings.model_fields) <= set(STAGES[name].setting_names), name


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frames: frames | {"awards": frames["awards"].with_columns(pl.col("mw") + 1)}, "fail verification"),
        (lambda frames: frames | {"prices": frames["prices"].with_columns(price=float("nan"))}, "prices .* malformed"),
        (lambda frames: frames | {"ledger": RESULTS["ledger"].empty()}, "does not declare: ledger"),
    ],
)
def test_a_wrong_result_is_not_stored(settled, monkeypatch, spoil, message):
    function = stages.stage_function
    monkeypatch.setattr(stages, "stage_function", lambda name: lambda day: spoil(function(name)(day)))
    with pytest.raises(RunError, match=message):
        settled.rerun(first="day_ahead", force=True)
    assert settled.rows("SELECT stage FROM stage_runs WHERE run_id = 3 ORDER BY 1") == [
        ("requirements",),
        ("validate",),
    ]


def test_earlier_days_are_read_only_when_a_rule_needs_them():
    def wanted(stage, day, **settings):
        return STAGES[stage].wanted(three_units(trade_date=day, **settings).day())

    assert wanted("settlement", date(2026, 6, 29)) == []
    assert {day for day, _, _ in wanted("settlement", date(2026, 6, 30))} == {date(2026, 6, n) for n in range(1, 30)}
    assert wanted("day_ahead", DAY) == [
        (DAY - timedelta(days=1), "day_ahead", name) for name in ("states", "configuration_states")
    ]
    assert len(wanted("day_ahead", DAY, performance_threshold=0.5, performance_days=7)) == 9
