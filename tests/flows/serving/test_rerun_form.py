"""The rerun form's flow, run in this process on the shared server."""

import logging
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import pytest
from prefect import get_client
from prefect.client.schemas.filters import ArtifactFilter
from prefect.utilities.schema_tools.validation import is_valid

from flows import events
from flows.serving.deployed import is_started_by_hand
from flows.serving.market import ServedMarket
from flows.serving.rerun import rerun
from tasks.operating.too_soon import is_too_soon
from tests.runs import DAY, NEXT_DAY, Desk, three_units

ENTRY = {"mw": 10, "reason": "ace"}


@pytest.fixture
def emitted(monkeypatch):
    said = []
    monkeypatch.setattr(events, "emit_event", lambda event, resource, payload: said.append((event, payload)))
    return said


@pytest.fixture
def submit(prefect_api, monkeypatch):
    """Submits the form for a desk, as on a server that somebody watches, and gives the flow run's final state."""
    monkeypatch.delenv("DAME_TEMPORARY_API_URL")

    def submit(desk, trade_date=DAY, **fields):
        for key, value in ServedMarket(desk.case, desk.db, quiet_s=0).environment().items():
            monkeypatch.setenv(key, value)
        return rerun(trade_date, "a test", "desk", **fields, return_state=True)

    return submit


@pytest.mark.parametrize(
    ("fields", "valid"),
    [
        ({"overrides": ["limiter = legacy ", ""]}, True),
        ({"overrides": ["legacy"]}, False),
        ({"conformance": [ENTRY | {"start": "23:00 ", "end": "00:00"}]}, True),
        ({"conformance": [ENTRY | {"start": "2026-06-25T18:00-07:00", "end": ""}]}, True),
        ({"conformance": [ENTRY | {"start": "6pm"}]}, False),
        ({"conformance": [ENTRY | {"end": "18:75"}]}, False),
    ],
)
def test_the_form_refuses_what_its_schema_can(fields, valid):
    values = {"trade_date": str(DAY), "reason": "a test", "requested_by": "desk", **fields}
    assert is_valid(values, rerun.parameters.model_dump_for_openapi()) == valid


def test_a_slip_fails_with_one_plain_line_and_no_alert(settled, submit, emitted, caplog):
    for fields, words in (
        ({"trade_date": DAY - timedelta(days=9)}, "has no run of 2026-06-16"),
        ({"overrides": ["mip_gapp=0.1"]}, "overrides: 'mip_gapp' is not a setting; the nearest is 'mip_gap'"),
        ({"clear_overrides": "limitter"}, "the nearest is 'limiter'"),
        ({"conformance": [ENTRY | {"start": "19:00", "end": "18:00"}]}, "must end after it starts"),
        ({"overrides": ["energy_bid_cap=40"]}, f"do not fit what is stored for {DAY}"),
    ):
        state = submit(settled, **fields)
        assert state.is_failed()
        assert words in state.message
        assert not any(noise in state.message for noise in ("\n", "--set", "The case", "Error"))
    assert emitted == []
    assert [record for record in caplog.records if record.exc_info] == []


def test_a_bad_file_alerts_once_and_logs_no_traceback(settled, submit, emitted, caplog):
    (settled.case / "outages.csv").write_text("name,available_mw\nG1,lots\n")
    with caplog.at_level(logging.ERROR):
        state = submit(settled, inputs="current case files")
    assert "outages.csv, row 2, column available_mw" in state.message
    assert [event for event, _ in emitted] == ["dame.run.failed"]
    assert 0 < len(caplog.text.splitlines()) < 20


def test_a_reruns_own_page_has_its_summary_its_changes_and_the_stale_days(settled, submit, emitted):
    """150 MW at the day's end leaves G2 running, so the next day no longer follows."""
    entry = ENTRY | {"mw": 70, "start": "23:00", "end": "00:00", "area": "ISO "}
    state = submit(settled, first_stage="real_time", conformance=[entry], overrides=["limiter=legacy"])
    assert state.is_completed()
    with get_client(sync_client=True) as client:
        own = ArtifactFilter(flow_run_id={"any_": [state.state_details.flow_run_id]})
        page = {artifact.key: artifact.data for artifact in client.read_artifacts(artifact_filter=own)}
    assert "| Overrides | limiter=legacy |" in page[f"summary-{DAY}"]
    assert "+70 MW in ISO for rt, 23:00 to 24:00 (ace)" in page[f"summary-{DAY}"]
    assert f"| Stale days | {NEXT_DAY} |" in page[f"summary-{DAY}"]
    assert f"start={DAY} 23:00 PDT" in page[f"changes-{DAY}"]
    assert [payload["trade_date"] for event, payload in emitted if event == "dame.days.stale"] == [str(NEXT_DAY)]

    emitted.clear()
    state = submit(settled, first_stage="settlement", later_days=5, force=True)
    assert (state.is_completed(), state.result()) == (True, [4, 5])
    assert "dame.days.stale" not in dict(emitted)


@pytest.mark.slow
def test_a_day_that_is_not_over_gets_no_real_time_while_schedules_are_on(tmp_path, submit, emitted):
    desk = Desk(tmp_path, three_units())
    tomorrow = datetime.now(ZoneInfo("America/Los_Angeles")).date() + timedelta(days=1)
    desk.run(tomorrow, through="day_ahead")
    market = ServedMarket(desk.case, desk.db)
    market.note_service(scheduled=False)
    assert not is_too_soon(desk.request(tomorrow))
    market.note_service(scheduled=True)
    assert is_too_soon(desk.request(tomorrow))
    for allowed in ({"through": "sufficiency"}, {"through": None, "rerun": True}, {"study": "what if"}):
        assert not is_too_soon(desk.request(tomorrow, **allowed))
    assert not is_too_soon(desk.request(tomorrow - timedelta(days=2)))
    state = submit(desk, tomorrow, first_stage="real_time")
    assert (state.is_failed(), f"{tomorrow} is not over" in state.message) == (True, True)
    assert (desk.statuses(), emitted) == (["completed"], [])


@pytest.mark.parametrize(
    ("fields", "by_hand"),
    [
        ({}, True),
        ({"auto_scheduled": True}, False),
        ({"created_by": SimpleNamespace(type="AUTOMATION")}, False),
        ({"expected_start_time": datetime(2026, 6, 25, 17, tzinfo=UTC)}, False),
    ],
)
def test_a_quick_run_is_told_from_a_scheduled_one(fields, by_hand):
    now = datetime(2026, 6, 25, 9, tzinfo=UTC)
    run = {"auto_scheduled": False, "created_by": None, "created": now, "expected_start_time": now} | fields
    assert is_started_by_hand(SimpleNamespace(**run)) == by_hand
