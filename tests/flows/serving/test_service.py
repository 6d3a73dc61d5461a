"""One real server, through one trade day's life. Each fixture is a step of it, so any test can be run alone."""

import os
import re
import signal
import socket
from datetime import date, datetime, time, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import pytest
from filelock import FileLock
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from tasks.case import read_case
from tests.browser import chromium_page, needs_chromium
from tests.flows.processes import alive, eventually, listening_on
from tests.flows.serving.service import Service
from tests.runs import DAY, NEXT_DAY, Desk, three_units
from tests.tasks.intake.drops import bid

pytestmark = pytest.mark.slow


def at(day, hour, minute=0):
    return datetime.combine(day, time(hour, minute), ZoneInfo("America/Los_Angeles"))


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Its user has a SOCKS proxy, which never answers. The service's own traffic must go around it."""
    desk = Desk(tmp_path_factory.mktemp("served"), three_units())
    with (
        socket.create_server(("127.0.0.1", 0)) as proxy,
        Service(desk, proxy=f"socks5://127.0.0.1:{proxy.getsockname()[1]}") as service,
    ):
        yield service


@pytest.fixture(scope="module")
def settled_day(service):
    # 23:00 is already the next date in UTC.
    service.start("day-ahead", at(DAY - timedelta(days=1), 23))
    service.completes("day-ahead", 1)
    service.completes("sufficiency", 1)
    service.start("real-time", at(NEXT_DAY, 0, 15))
    service.completes("real-time", 1)
    service.completes("settlement", 1)
    return service.desk


def test_schedules_and_events_lead_to_a_stored_settlement(service, settled_day):
    runs = settled_day.rows("SELECT trade_date, last_stage, reason, status, flow_run_id FROM runs ORDER BY run_id")[:4]
    assert [run[:4] for run in runs] == [
        (DAY, "day_ahead", "scheduled day-ahead", "completed"),
        (DAY, "sufficiency", "day-ahead cleared", "completed"),
        (DAY, "real_time", "scheduled real time", "completed"),
        (DAY, "settlement", "real time cleared", "completed"),
    ]
    assert settled_day.value("SELECT sum(amount) FROM history.ledger WHERE sc = 'L' AND run_id = 4") == 80 * 24 * 20
    assert settled_day.value("SELECT settings->>'advisory_days' FROM runs WHERE run_id = 1") == "2"
    assert [service.runs_of(name)[0]["created_by"]["type"] for name in ("sufficiency", "settlement")] == [
        "AUTOMATION"
    ] * 2
    assert [service.runs_of(name)[0]["name"] for name in ("day-ahead", "real-time")] == [
        f"day-ahead {DAY}, at 23:00",
        f"real-time at {NEXT_DAY} 00:15",
    ]
    assert not settled_day.faults()
    summary = service.artifact(f"summary-{DAY}")
    assert "coordinators owe" in summary
    assert Path(re.search(r"Report \| (.+) \|", summary)[1].replace("\\", "")).is_file()


def test_a_meter_file_starts_a_resettlement(service, settled_day):
    (settled_day.case / "meters").mkdir()
    with (settled_day.case / "meters" / "first.csv").open("w") as file:
        print(f"resource,mw,start,end\nL,92,{DAY}T00:00,{NEXT_DAY}T00:00", file=file)
        print(f"G1,92,{DAY}T00:00,{NEXT_DAY}T00:00", file=file)
    service.completes("settlement", 2)
    # The 12 MW beyond the schedule is bought at real time's $20.
    assert settled_day.load_pays() == 92 * 24 * 20
    assert settled_day.value("SELECT count(*) FROM runs WHERE reason = 'meter data changed'") == 1
    assert "| L | 38,400.00 | 44,160.00 | 5,760.00 |" in service.artifact(f"changes-{DAY}")


def choose_the_day(page):
    page.get_by_role("button", name="trade_date").click()
    page.get_by_placeholder("yyyy-MM-dd").fill(str(DAY))
    page.keyboard.press("Enter")
    page.keyboard.press("Escape")


@needs_chromium
def test_an_operator_reruns_a_day_from_the_form_and_undoes_it(service, settled_day):
    ledger = "SELECT * EXCLUDE (run_id) FROM ledger ORDER BY ALL"
    earlier_run, earlier_dollars = settled_day.value("SELECT run_id FROM current_runs"), settled_day.rows(ledger)
    reason = "Heat <b>wave</b> | 'late' call"
    with chromium_page(timezone_id="America/Los_Angeles") as page:
        page.goto(service.form_url)
        choose_the_day(page)
        page.get_by_role("textbox", name="reason", exact=True).fill(reason)
        page.get_by_role("textbox", name="requested_by").fill("night desk")
        page.get_by_role("button", name="Select first_stage").click()
        page.get_by_role("option", name="real_time").click()
        page.get_by_role("button", name="Add item").first.click()
        page.get_by_role("tabpanel", name="Form").get_by_role("textbox").last.fill("limiter=legacy")
        page.get_by_role("button", name="Add item").last.click()
        page.get_by_role("spinbutton", name="MW").fill("500")
        page.get_by_role("button", name="Select Reason").click()
        page.get_by_role("option", name="ace", exact=True).click()
        page.get_by_role("textbox", name="Start").fill("18:00")
        page.get_by_role("textbox", name="End").fill("19:00")
        with page.expect_response("**/create_flow_run") as created:
            page.get_by_role("button", name="Submit").click()
        assert created.value.status == 201
        assert page.outside == []
    service.completes("rerun", 1)
    assert settled_day.rows(
        "SELECT trade_date, requested_by, first_stage, settings->>'limiter', is_current FROM runs WHERE reason = ?",
        reason,
    ) == [(DAY, "night desk", "real_time", "legacy", True)]
    assert settled_day.rows("SELECT mw, reason, start FROM inputs.conformance") == [(500, "ace", at(DAY, 18))]
    assert r"Heat \<b\>wave\</b\> \| 'late' call" in service.artifact(f"summary-{DAY}")
    assert "| limiter | enhanced | legacy |" in service.artifact(f"changes-{DAY}")
    # 580 MW is asked of 300, and the conformance is more than the 280 that is lacking.
    for name in ("dame.shortfall.found", "dame.limiter.triggered"):
        (event,) = eventually(lambda name=name: service.events(name))
        assert event["resource"]["prefect.resource.id"] == f"dame.trade-date.{DAY}"
        assert event["payload"]["url"] == f"{service.console_url}/days/{DAY}?run={earlier_run + 1}"

    assert settled_day.rows(ledger) != earlier_dollars
    with chromium_page(timezone_id="America/Los_Angeles") as page:
        # The artifact leads to the console, whose link fills in the form's date and run.
        page.goto(re.search(r"console\]\((.+?)\)", service.artifact(f"changes-{DAY}"))[1])
        page.get_by_role("link", name="History").click()
        page.get_by_role("row", name=f"Run {earlier_run} completed").get_by_role("link", name="Revert to it").click()
        page.get_by_role("textbox", name="reason", exact=True).fill("There was no heat wave")
        page.get_by_role("textbox", name="requested_by").fill("day desk")
        with page.expect_response("**/create_flow_run") as created:
            page.get_by_role("button", name="Submit").click()
        assert created.value.status == 201
    service.completes("revert", 1)
    assert settled_day.rows(ledger) == earlier_dollars
    assert settled_day.rows(
        "SELECT reverted_to, requested_by, overrides->>'limiter', settings->>'limiter' FROM runs WHERE is_current"
    ) == [(earlier_run, "day desk", None, "enhanced")]
    assert settled_day.rows("FROM inputs.conformance") == []
    assert "| limiter | legacy | enhanced |" in service.artifact(f"changes-{DAY}")


@needs_chromium
def test_an_operator_enters_an_outage_from_the_form(service):
    """With no live run, the entry is made at the wall clock's time."""
    with chromium_page() as page:
        page.goto(f"{service.url}/v2/deployments/deployment/{service.deployment('enter-outage')['id']}/run")
        form = page.get_by_role("tabpanel", name="Form")
        for field, text in (("name", "G3 "), ("reason", "Tube leak"), ("entered_by", "night desk")):
            form.get_by_role("textbox", name=field, exact=True).fill(text)
        form.get_by_role("textbox", name=re.compile("^start")).fill("2199-01-01 06:00")
        with page.expect_response("**/create_flow_run") as created:
            page.get_by_role("button", name="Submit").click()
        assert created.value.status == 201
    service.completes("enter-outage", 1)
    outages = read_case(service.desk.case)["outages"]
    assert outages.select("name", "available_mw", "reason", "entered_by").rows() == [
        ("G3", 0, "Tube leak", "night desk")
    ]
    assert outages["start"].item() == at(date(2199, 1, 1), 6)


@pytest.mark.parametrize("reason", [{}, {"reason": " "}])
def test_a_rerun_needs_a_reason(service, reason):
    with pytest.raises(httpx.HTTPStatusError) as refusal:
        service.start("rerun", trade_date=str(DAY), requested_by="night desk", **reason)
    assert "reason" in refusal.value.response.text


def test_other_sites_in_the_browser_are_kept_out(service):
    assert listening_on(service.family()) == {"127.0.0.1"}
    assert service.api.get("/health").status_code == 200
    assert service.api.get("/health", headers={"Host": "site.example"}).status_code == 403
    assert service.api.get("/health", headers={"Origin": "http://site.example"}).status_code == 403
    assert service.api.post("/flows/", json={"name": "x"}, headers={"Prefect-Csrf-Token": "none"}).status_code == 403
    with pytest.raises(InvalidStatus, match="403"):
        connect(f"{service.url.replace('http', 'ws')}/api/events/in", origin="http://site.example", proxy=None)
    settings = service.api.get("/admin/settings").json()
    assert settings["server"]["api"]["cors_allowed_origins"] == service.url
    assert settings["server"]["analytics_enabled"] is False


def test_a_store_has_one_service(service):
    with service.desk.start("serve", service.desk.case, "--port", 0) as second:
        assert "Another `dame serve`" in second.communicate()[1]
    assert second.returncode == 2


def test_status_finds_the_service(service):
    said = service.desk.dame("status")
    assert (said.status, "is served with schedules off" in said.out, service.url in said.out) == (0, True, True)


def test_a_second_store_is_refused_the_same_deployments(service, tmp_path):
    other = Desk(tmp_path, three_units())
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")}
    environment |= {"PREFECT_API_URL": f"{service.url}/api", "PREFECT_HOME": str(tmp_path / "prefect")}
    with other.start("serve", other.case, "--no-schedules", env=environment) as second:
        try:
            error = second.communicate(timeout=120)[1]
        finally:
            second.terminate()
    assert (second.returncode, str(service.desk.db) in error, "--name" in error) == (2, True, True), error
    assert service.deployment("rerun")["tags"] == [f"dame-store:{service.desk.db}"]


def submit(desk, sc, name, text):
    """Returns a function that waits for the file's receipt."""
    folder = desk.case / "submissions" / sc
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text)
    return lambda: eventually(lambda: list(folder.glob(f"receipts/{name}.*")))[0].read_text()


def test_the_market_clears_on_the_good_submission_alone(service, settled_day):
    """The service is on the wall clock, so the market is that of a day still to come."""
    day = datetime.now(ZoneInfo("America/Los_Angeles")).date() + timedelta(days=4)
    ahead, past = f"{day}T00:00,{day + timedelta(days=1)}T00:00", "2020-01-01T00:00,2020-01-02T00:00"
    good = submit(settled_day, "G2", "bids.csv", bid(15, "G2", ahead))
    bad = submit(settled_day, "G3", "bids.csv", bid(1, "G3", ahead) + f"G3,energy,120,1200,{ahead},\n")
    late = submit(settled_day, "G1", "bids.csv", bid(2, "G1", past))
    rival = submit(settled_day, "L", "bids.csv", bid(3, "G1", ahead))
    assert "accepted" in good()
    assert "row 3, column price: G3 bids energy at 1200, above the limit" in bad()
    assert "is late" in late()
    assert "'G1' is not a resource of L" in rival()

    assert service.end_of(service.start("day-ahead", trade_date=str(day), advisory_days=0))["type"] == "COMPLETED"
    assert settled_day.rows("SELECT DISTINCT price FROM prices WHERE product = 'energy' AND trade_date = ?", day) == [
        (15,)
    ]
    statuses = [("G1", "rejected"), ("G2", "accepted"), ("G3", "rejected"), ("L", "rejected")]
    eventually(lambda: settled_day.rows("SELECT sc, status FROM submissions ORDER BY sc") == statuses)
    eventually(lambda: len(service.events("dame.submission.rejected")) == 3)
    assert {event["payload"]["sc"] for event in service.events("dame.submission.rejected")} == {"G1", "G3", "L"}

    service.completes("sufficiency", 2)
    eventually(lambda: not service.under_way())


def test_the_server_dies_mid_run_and_the_next_service_carries_on(service):
    """This ends the shared service, so it comes last."""
    desk = service.desk
    if not desk.db.exists():
        desk.run()
    published = desk.load_pays()
    rerun = {"trade_date": str(DAY), "requested_by": "desk", "first_stage": "settlement", "force": True}
    # While this is held the run cannot finish, so the server is sure to die in the middle of it.
    held = FileLock(desk.folder / "market.duckdb.work" / f"{DAY}.lock")
    held.acquire()
    dying = service.start("rerun", reason="cut short", **rerun)
    eventually(lambda: len(service.under_way()) == 2)
    family = service.family()
    (server,) = [process for process in family if "flows.serving.server" in process.cmdline()]
    os.kill(server.pid, signal.SIGKILL)
    assert service.process.wait(120) == 1
    assert "Prefect's server has stopped" in service.log.read_text()
    eventually(lambda: not alive(family), 30)
    held.release()

    with Service(desk, password="desk:made-up", ui=False) as again:
        assert httpx.post(f"{again.url}/api/flows/filter", trust_env=False).status_code in (401, 403)
        assert again.api.post("/flows/filter", auth=("desk", "wrong")).status_code == 401
        assert again.state(dying)["type"] == "CRASHED"
        assert again.under_way() == []
        once_more = again.start("rerun", reason="once more", **rerun)
        assert again.end_of(once_more)["type"] == "COMPLETED"
        assert again.artifacts_of(once_more) == [f"changes-{DAY}", f"summary-{DAY}"]
        family = again.family()
    assert again.process.returncode == 0
    eventually(lambda: not alive(family), 30)
    assert desk.load_pays() == published
    assert desk.value("SELECT reason FROM runs WHERE is_current AND trade_date = ?", DAY) == "once more"
    assert "running" not in desk.statuses()
    assert not desk.faults()
