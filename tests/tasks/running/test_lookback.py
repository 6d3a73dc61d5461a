import shutil
from datetime import timedelta

import pytest

from schemas.errors import InputError
from tasks.case.blocks import CaseReader
from tasks.running import lookback
from tasks.running.run_context import RunContext
from tests.dame_models.uncertainty.histories import Past, ladder
from tests.markets import Market
from tests.runs import DAY, Desk, run_request, worked_out

pytestmark = pytest.mark.slow

SETTINGS = {"uncertainty_method": "histogram", "history_days": 3, "min_history_days": 3, "interval_minutes": 60}


def on(offset):
    return DAY + timedelta(days=offset)


def drop(desk, offset, error_mw):
    """A day's file, in which real time exceeds the day-ahead forecast by a constant."""
    span = f"{on(offset)}T00:00,{on(offset + 1)}T00:00"
    rows = f"name,mw,market,start,end\nISO,80,dam,{span}\nISO,{80 + error_mw},rt,{span}\n"
    (desk.case / "forecasts" / f"{on(offset)}.csv").write_text(rows)


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path, Market(**SETTINGS).unit("G1", 200, 20).load(80, forecast=None))
    (desk.case / "forecasts").mkdir()
    for offset in range(-5, 3):
        drop(desk, offset, 10)
    return desk


@pytest.fixture
def condensed(monkeypatch):
    """The dates whose raw rows get worked through."""
    dates, condense = [], lookback.condense_history
    monkeypatch.setattr(lookback, "condense_history", lambda case, days: dates.extend(days) or condense(case, days))
    return dates


def iru_mw(desk, offset=0):
    return desk.value("SELECT max(mw) FROM requirements WHERE product = 'iru' AND trade_date = ?", on(offset))


def test_each_date_is_read_and_stored_once_across_separate_runs(desk, condensed):
    desk.run(on(0), through="requirements")
    drop(desk, 3, 10)
    desk.run(on(1), through="requirements")
    assert condensed == [on(-4), on(-3), on(-2), on(-1)]
    assert desk.value("SELECT count(*) FROM stored_inputs.net_load_history") == 4 * 288
    assert desk.value("SELECT min(start) FROM stored_inputs.forecasts").date() == DAY
    assert iru_mw(desk, 1) == pytest.approx(10)
    assert desk.faults() == []


def test_a_range_reads_its_history_in_one_go(desk, monkeypatch):
    reads, read = [], lookback.read_history
    monkeypatch.setattr(lookback, "read_history", lambda *given, **named: reads.append(1) or read(*given, **named))
    context = RunContext(CaseReader(on(2)))
    for offset in range(3):
        run_request(desk.request(on(offset), through="requirements"), context)
    assert len(reads) == 1
    assert desk.value("SELECT count(*) FROM stored_inputs.net_load_history") == 5 * 288


def test_a_corrected_file_is_read_again_and_one_past_the_cut_off_moves_nothing(desk, condensed):
    desk.run(through="requirements")
    condensed.clear()
    drop(desk, -1, 70)
    assert worked_out(desk.run(through="requirements")) == []
    drop(desk, -3, 30)
    assert worked_out(desk.run(through="requirements")) == ["requirements"]
    assert condensed == [on(-3)]
    assert iru_mw(desk) == pytest.approx(30)


def test_a_rerun_needs_no_folder(desk):
    first = desk.run(through="requirements")
    shutil.rmtree(desk.case)
    again = desk.rerun(force=True)
    assert worked_out(again) == ["requirements"]
    assert again.stages["requirements"].output_hash == first.stages["requirements"].output_hash


def test_history_that_has_left_the_folder_comes_from_the_store(desk):
    drop(desk, -1, 25)
    desk.run(on(-1), through="validate", overrides={"uncertainty_method": "none"})
    desk.run(on(0), through="requirements")
    for offset in range(-5, 1):
        (desk.case / "forecasts" / f"{on(offset)}.csv").unlink()
    desk.run(on(1), through="requirements")
    assert iru_mw(desk, 1) == pytest.approx(25)


def test_too_little_history_is_an_error(desk):
    with pytest.raises(InputError, match="history"):
        desk.run(on(-4), through="requirements")


def test_stored_history_gives_the_same_estimate_once_the_case_has_lost_it(tmp_path):
    past = Past(days=43, history_days=41).load(500, forecast=None).unit("G", 999, 20)
    desk = Desk(tmp_path, past.errors("ISO", 500, ladder(past)))
    sql = "SELECT DISTINCT mw FROM requirements WHERE product = 'iru' AND trade_date = ?"
    day_before = past.trade_date - timedelta(days=1)
    desk.run(day_before, through="requirements")
    assert desk.value(sql, day_before) == 19
    desk.run(through="requirements")
    assert desk.value(sql, past.trade_date) == 20
    (desk.case / "forecasts.csv").write_text("name,mw\nISO,500\n")
    desk.rerun(case=desk.case, through="requirements", force=True)
    assert desk.value(sql, past.trade_date) == 20


def revise(desk, offset, market, mw, known_at):
    rows = f"name,mw,market,start,end,known_at\nISO,{mw},{market},{on(offset)},{on(offset + 1)},{known_at}\n"
    (desk.case / "forecasts" / f"revised-{market}-{on(offset)}.csv").write_text(rows)


def test_an_actual_counts_from_the_first_close_that_knows_it(desk, condensed):
    desk.run(through="requirements")
    revise(desk, -2, "rt", 110, f"{on(-1)}T10:01")
    assert worked_out(desk.run(through="requirements")) == []
    desk.run(on(1), through="requirements")
    assert iru_mw(desk, 1) == pytest.approx(30)
    condensed.clear()
    desk.run(on(2), through="requirements")
    assert condensed == [on(0)]
    desk.run(through="requirements", force=True)
    assert iru_mw(desk) == pytest.approx(10)


def test_a_stored_run_gives_each_close_the_history_that_it_knew(desk):
    revise(desk, -2, "rt", 110, f"{on(-1)}T10:01")
    desk.run(on(-2), through="validate", overrides={"uncertainty_method": "none"})
    for file in (desk.case / "forecasts").glob(f"*{on(-2)}.csv"):
        file.unlink()
    for offset, mw in ((1, 30), (0, 10)):
        desk.run(on(offset), through="requirements")
        assert iru_mw(desk, offset) == pytest.approx(mw)
