"""One made-up store with markup for names, read over HTTP and in Chromium.

On the 25-hour day, CHEAP ($20) sends the line's 60 MW to the 100 MW load, and DEAR ($50) makes the other 40.
For ten minutes of the repeated hour the load is 300 MW, which takes DEAR onto its $900 step.
At 20:00 FMM buys half a MW more from CHEAP for 2 x $2.50, and RTD sells it back for 6 x $0.83, which leaves it 2 cents.
"""

import csv
import json
import lzma
import re
import shutil
import signal
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal
from urllib.parse import parse_qs, quote, urlsplit

import duckdb
import httpx
import pytest

from schemas.errors import InputError
from tasks.operating.service_note import ServiceNote, only_service_of, write_service_note
from tasks.running.correction_entries import correction_request
from tasks.running.request import PriceCorrection
from tasks.showing.compare import make_variants
from tasks.showing.pages import tables
from tasks.showing.summary import summarise
from tasks.store import load_day
from tasks.store.submissions import store_submissions
from tests.browser import chromium_page, needs_chromium
from tests.dame_models.hourly import demand
from tests.dame_models.multi_stage.plants import cycle_market
from tests.flows.console.served import console, crawl, links_of, text_of, without_names
from tests.flows.live.floor import Floor, two_units
from tests.markets import SHORT_HORIZONS, TRADE_DATE, Market
from tests.runs import Desk, run_request
from tests.tasks.showing.explain.markets import missing
from tests.tasks.store.test_released import RELEASED

pytestmark = pytest.mark.slow

LONG_DAY, NEXT_DAY, FAILED_DAY = date(2026, 11, 1), date(2026, 11, 2), date(2026, 11, 3)
DAY = f"/days/{LONG_DAY}"
WEST, EAST, LINE = "W/<b>1", "=E&?#%20", "</script><u>line"
CHEAP, DEAR, SC = '<a href="x">%{y}</a>', "{{ 7*7 }}", "<img src=x onerror=alert(1)>"
SECOND_HALF_PAST_ONE = datetime(2026, 11, 1, 9, 30, tzinfo=UTC)


def page_of(kind, name):
    return f"{DAY}/{kind}/{quote(name, safe='')}"


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """Run 1 is invoiced, 2 corrects a price, 3 clears the next day, 4 and 5 are studies, and 6 fails."""
    market = Market(LONG_DAY, interval_minutes=60, **SHORT_HORIZONS)
    market.node(WEST).node(EAST).line(WEST, EAST, 60, branch=LINE).load(100, node=EAST)
    market.unit(CHEAP, 60.5, 20, node=WEST, sc=SC).unit(DEAR, 300, node=EAST, technology="gas")
    market.bid(DEAR, "energy", (200, 50), (300, 900))
    market.forecast("ISO", 300, market="rtd", start=SECOND_HALF_PAST_ONE, end=SECOND_HALF_PAST_ONE.replace(minute=40))
    market.forecast("ISO", 370, market="fmm", start="20:00", end="20:30")
    desk = Desk(tmp_path_factory.mktemp("console"), market)
    desk.run(LONG_DAY, reason="<u>why</u>", requested_by="<i>who</i>")
    assert desk.dame("invoice", "--from", LONG_DAY, "--to", LONG_DAY, "--issue").status == 0
    correction = PriceCorrection(market="dam", at="12:00", location=WEST, price=25, reason="a wrong limit")
    run_request(correction_request(desk.db, LONG_DAY, correction, "desk"))
    desk.run(NEXT_DAY, through="day_ahead", overrides={"mip_gap": 0.002})
    for variant in make_variants(desk.case, ["integrated", "sequential"], [], []):
        run_request(*variant.requests(desk.db, desk.case, [NEXT_DAY], "sufficiency"))
    (desk.case / "outages.csv").write_text("name,available_mw\nnobody,0\n")
    with pytest.raises(InputError):
        desk.run(FAILED_DAY)
    times = dict.fromkeys(["received_at", "judged_at"], SECOND_HALF_PAST_ONE)
    sent = {"sc": SC, "file": "<b>bids.csv", "table_name": "bids", "status": "rejected", "message": "row 2: <late>"}
    store_submissions(desk.db, [sent | times | {"submission_id": "1", "time_stated": False}])
    return desk


@pytest.fixture(scope="module")
def site(desk):
    with console(desk.db) as client:
        yield client


@pytest.mark.parametrize(
    ("address", "phrases"),
    [
        ("/", ["1 thing needs attention", "2026-11-01 settled", "2026-11-02 cleared", "2026-11-03 failed", "nobody"]),
        (
            DAY,
            [
                f"5-minute $55.67 $20.00 {WEST}, 00:00 to 24:00 $900.00 {EAST}, 01:30 PST to 01:40 PST",
                f"{DEAR} at {EAST} has 240 MW of energy, part-way along a step bid at $900.00",
                "20:00 to 20:30 ISO capacity up 9.50 Required: 270 MW, being 370 MW of forecast, less 100 MW",
                "net import was frozen for those quarter-hours. Its limit was 0 MW.",
                f"{SC} Subtotal",
            ],
        ),
        (f"{DAY}?run=1", ["Run 1 (completed) is not the date's current run", "Reason <u>why</u>"]),
        (f"/days/{FAILED_DAY}", ["Run 6 failed", "nobody"]),
        (page_of("nodes", WEST), ["11:00 $20.00 $50.00 -$30.00 $0.00 12:00 $25.00 $55.00 -$30.00 $0.00 $20.00"]),
        (page_of("nodes", EAST), ["01:30 PDT $50.00", "01:30 PST $900.00", f"{DEAR} gas"]),
        (
            page_of("resources", CHEAP) + "?run=1",
            ["Day-ahead energy 1,500 MWh", "Is paid $30,000.02", "60.5 MW at $20.00", "01:30 PST 60.00 $20.00 60.00"],
        ),
        (page_of("lines", LINE), [f"From {WEST} to {EAST}", "00:00 day-ahead energy 60.0 60 $30.00"]),
        (
            page_of("coordinators", SC),
            [
                "dam_energy -$30,000.00 -$30,300.00 -$300.00",
                "dam_energy 1 -$30,000.00 $0.00 -$30,000.00",
                "<b>bids.csv bids rejected row 2: <late>",
            ],
        ),
        (f"{DAY}/explain/price?at=12:00&location={quote(WEST)}", ["is $25.00/MWh", "original price of $20.00"]),
        (f"{DAY}/explain/award?resource={quote(DEAR)}&at=03:00", [f"{DEAR} has 40 MW of energy"]),
        (
            f"{DAY}/explain/charge?charge=dam_energy&sc=L",
            ["$125,000.00 owed", "02:00 to 03:00 L L 100.0000 50.0000"],
        ),
        (f"{DAY}/explain/test?test=capacity", ["That is 9.5 MW short"]),
        (f"{DAY}/history", ["<i>who</i> <u>why</u>", "Changes from run 1", "a wrong limit", "dame revert --date"]),
        (f"/days/{NEXT_DAY}/history", ["mip_gap=0.002", "completed, a study"]),
        (f"{DAY}/changes?before=1&after=2", ["price_corrections 0 1", f"{SC} -$30,000.02 -$30,300.02 -$300.00 1"]),
        (f"/search?date={LONG_DAY}&q=IMG", [f"{SC} coordinator"]),
        ("/search?q=2026-11-02", ["2026-11-02 trade day"]),
        (
            f"/range?from={LONG_DAY}&to={FAILED_DAY}",
            ["3 days, 2 cleared day-ahead and 1 settled", "2026-11-02 3 $50.00 $50.00 2,400", "gas 1,993"],
        ),
        ("/comparisons", ["Comparison 4 2026-11-02 integrated; sequential"]),
        ("/comparisons/4", ["integrated sequential Difference", "Failed sufficiency tests 0 0 0"]),
        (f"{DAY}/nodes?run=", ["2026-11-01, run 2"]),
        ("/api", ["/api/prices", "location Only rows with this location"]),
    ],
)
def test_a_page_says(site, address, phrases):
    assert not missing(text_of(site.get(address)), *phrases)


def test_one_link_of_every_kind_leads_to_a_page_on_which_names_are_text(site):
    pages = crawl(site)
    kinds = {f"{DAY}/{kind}/" for kind in ("nodes", "resources", "lines", "coordinators")}
    assert kinds | {"/comparisons/4"} <= {*map(without_names, pages)}
    assert [path for path, html in pages.items() if re.search(r'<img|<u>|<i>who|<b>(1|bids)|href="x"', html)] == []


@pytest.mark.parametrize(
    ("address", "status", "phrase"),
    [
        ("/days/2026-11-09", 404, "the nearest is 2026-11-03"),
        ("/days/tomorrow", 404, "not a date"),
        (f"{DAY}?run=3", 404, "Run 3 is of 2026-11-02"),
        (f"{DAY}?run={10**30}", 422, "run:"),
        (f"{DAY}/nodes/W%2F<b>2", 404, f"the nearest is '{WEST}'"),
        (f"{DAY}/coordinators/<script>", 404, "There is no coordinator '<script>'"),
        (f"{DAY}/units", 404, "It has nodes, resources"),
        (f"{DAY}/explain/price?at=01:30", 404, "occurs twice"),
        (f"{DAY}/explain/price?market=x", 404, "There is no market"),
        (f"/days/{NEXT_DAY}/explain/charge?charge=dam_energy", 404, "has no settlement result"),
        (f"/days/{FAILED_DAY}/nodes/A", 404, "has stored nothing"),
        ("/range?from=2020-01-01&to=2020-01-02", 404, "It has days from 2026-11-01"),
        ("/comparisons/9", 404, "It has 4"),
        ("/static/..%2Fapp.py", 404, "There is nothing at"),
        (f"/api/awards?date={LONG_DAY}&resource=nobody", 404, "There is no resource 'nobody'"),
        (f"/api/prices?date={LONG_DAY}&market=' OR 1=1 --", 404, "There is no market"),
        ("/api/prices?limit=0", 422, "limit:"),
        ("/api/prices?node=A", 422, "there is no parameter 'node'"),
        ("/api/awards?sc=nobody", 404, "There is no coordinator 'nobody'"),
        (f"/api/prices?date={FAILED_DAY}", 404, "has no completed run. Its last is run 6 (failed)"),
    ],
)
def test_what_cannot_be_shown_is_refused_with_help(site, address, status, phrase):
    assert phrase in text_of(site.get(address), status)


def test_the_api_gives_a_views_rows_as_json_or_csv(site, desk):
    asked = {"date": str(LONG_DAY), "market": "dam", "location": WEST, "product": "energy"}
    rows = site.get("/api/prices", params=asked).json()
    assert list(rows[0]) == [name for name, *_ in desk.rows("DESCRIBE prices")]
    assert [(row["price"], row["original_price"]) for row in rows] == [(20, None)] * 13 + [(25, 20)] + [(20, None)] * 11
    assert rows[0]["interval_start"] == "2026-11-01T07:00:00+00:00"
    assert {row["price"] for row in site.get("/api/prices", params=asked | {"run": 1}).json()} == {20}
    late = site.get("/api/prices", params=asked | {"location": EAST, "since": "2026-11-01T23:00", "format": "csv"})
    assert [(row["location"], row["price"]) for row in csv.DictReader(late.text.splitlines())] == [("'" + EAST, "50.0")]
    assert site.get(f"/api/awards?date={LONG_DAY}&market=&resource=L&product=spin").json() == []
    lines = site.get("/api/ledger", params={"date": str(LONG_DAY), "sc": SC}).json()
    assert sum(Decimal(line["amount"]) for line in lines) == Decimal("-30300.02")
    assert site.get("/api/status").json()["days"] == json.loads(desk.dame("status", "--format", "json").out)["days"]
    described = site.get("/openapi.json").json()
    assert list(described["components"]["schemas"]["PricesRow"]["properties"]) == list(rows[0])
    assert set(asked) <= {each["name"] for each in described["paths"]["/api/prices"]["get"]["parameters"]}


def test_a_coordinator_gets_its_own_rows_of_the_latest_day_that_has_any(site):
    """The next day has cleared, and has not been dispatched or settled."""
    for route, day in {"awards": NEXT_DAY, "commitments": NEXT_DAY, "dispatch": LONG_DAY, "ledger": LONG_DAY}.items():
        rows = site.get(f"/api/{route}", params={"sc": SC, "date": "", "run": "", "format": ""}).json()
        assert {(row["trade_date"], row["resource"] or CHEAP) for row in rows} == {(str(day), CHEAP)}


def test_a_plants_page_has_its_configurations_and_the_limit_of_its_group(tmp_path):
    """S and H could give 150 MW, and their group allows 120. By day the last MW is the $60 peaker's, and H bids $10."""
    market = demand(cycle_market(200), 450, "08:00", "20:00").unit("S", 100, 0).unit("H", 50, 10)
    for name in "SH":
        market.add("groups", group_name="<u>P", resource=name)
    desk = Desk(tmp_path, market.add("group_limits", group_name="<u>P", max_mw=120))
    desk.run(through="day_ahead")
    bound = "<u>P: maximum MW H, S day-ahead 00:00 24 $50.00"
    with console(desk.db) as site:
        day, member, plant = (
            text_of(site.get(f"/days/{TRADE_DATE}{end}")) for end in ("", "/resources/H", "/resources/CC")
        )
    assert (bound in day, bound in member, "<u>P" in plant) == (True, True, False)
    assert "group_limits of its groups" in member
    assert not missing(plant, "00:00 to 08:00 1x1, by ifm", "08:00 to 20:00 2x1, by ifm", "energy in 2x1")


def test_the_pages_of_a_long_reply_or_table_hold_every_row_once(site, desk, monkeypatch):
    address, rows = f"/api/awards?date={LONG_DAY}&market=dam&product=energy&limit=30", []
    while address:
        reply = site.get(address)
        rows += [(row["interval_start"], row["resource"]) for row in reply.json()]
        address = reply.links.get("next", {}).get("url")
    assert len(rows) == len(set(rows)) == int(reply.headers["X-Total-Count"]) == 3 * 25

    monkeypatch.setattr(tables, "PAGE_ROWS", 2)
    first = site.get(f"{DAY}/resources?run=1")
    (onward,) = {address for address in links_of(first) if "page1" in address}
    pages = [text_of(first), text_of(site.get(f"{DAY}/resources{onward}"))]
    assert [("Rows 1 to 2 of 3" in text, CHEAP in text, f"{DEAR} gas" in text) for text in pages] == [
        (True, True, False),
        (False, False, True),
    ]
    assert "run 1" in pages[1]


def test_it_only_reads_and_only_for_its_own_host_or_the_password(site, desk):
    assert site.post("/api/prices").status_code == 405
    for headers in ({"Host": "market.example"}, {"Origin": "http://market.example"}):
        assert site.get("/api/status", headers=headers).status_code == 403
    with console(desk.db, "desk:s3cret") as locked:
        for address in ("/", "/api/status", "/openapi.json", "/static/page.js"):
            replies = [locked.get(address, auth=auth) for auth in (None, ("desk", "wrong"), ("desk", "s3cret"))]
            assert [reply.status_code for reply in replies] == [401, 401, 200]
    said = desk.dame("console", "--host", "0.0.0.0")
    assert (said.status, "needs a password" in said.err) == (2, True)


def test_the_command_lets_go_of_the_store_between_requests_and_says_when_it_is_held(desk, tmp_path, monkeypatch):
    copy = Desk(tmp_path)
    assert "There is no store" in copy.dame("console", "--port", 0).err
    shutil.copy(desk.db, copy.db)
    monkeypatch.setenv("DAME_STORE_WAIT_S", "0.1")
    with copy.start("console", "--port", 0) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())[0]
            with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:
                assert "Trade day" in text_of(client.get(DAY))
                with duckdb.connect(copy.db):
                    assert "is held open by" in text_of(client.get("/"), 503)
                assert client.get("/").status_code == 200
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0


def test_while_it_is_served_history_links_to_the_forms_with_the_date_filled_in(site, desk):
    forms = {name: f"http://127.0.0.1:4200/{name}" for name in ("rerun", "revert", "correct-price")}
    note = ServiceNote(desk.case, "America/Los_Angeles", False, False, 7, datetime.now(UTC))
    write_service_note(desk.db, replace(note, forms=forms))
    with only_service_of(desk.db):
        found = [urlsplit(address) for address in links_of(site.get(f"{DAY}/history")) if ":4200" in address]
    filled = [(each.path, json.loads(parse_qs(each.query)["parameters"][0])) for each in found]
    dated = {"trade_date": str(LONG_DAY)}
    assert filled == [("/revert", dated | {"to_run": 1}), *((f"/{name}", dated) for name in forms)]
    assert not any(":4200" in address for address in links_of(site.get(f"{DAY}/history")))


def test_the_summary_the_report_and_the_changes_give_one_mean_price(site, desk):
    """All the load is at EAST, whose price a correction at WEST leaves alone. A plain mean over nodes would be $35."""
    assert ("Day-ahead price", "$50.00/MWh on average, from $20.00 to $50.00") in summarise(load_day(desk.db, LONG_DAY))
    assert "Mean day-ahead price $50.00/MWh" in text_of(site.get(DAY))
    assert "dam energy 1 50 50 50 5" in text_of(site.get(f"{DAY}/changes?before=1&after=2"))


def test_a_store_of_the_first_release_is_shown_and_left_as_it_was(tmp_path):
    as_released = lzma.decompress((RELEASED / "store.xz").read_bytes())
    (db := tmp_path / "market.duckdb").write_bytes(as_released)
    with console(db) as site:
        kinds = {path.split("/")[3] for path in crawl(site) if path.count("/") == 4}
    assert {"nodes", "resources", "coordinators", "explain"} <= kinds
    assert db.read_bytes() == as_released


def test_with_every_day_settled_the_market_is_all_right(settled):
    with console(settled.db) as site:
        assert not missing(text_of(site.get("/")), "The market is all right", "2026-06-25 settled 2026-06-26 settled")


def test_a_range_is_also_a_file(desk):
    said = desk.dame("report", "--date", LONG_DAY, "--to", NEXT_DAY)
    page = (desk.folder / "market-reports" / f"{LONG_DAY}-to-{NEXT_DAY}.html").read_text(encoding="utf-8")
    assert (said.status, "$125,000.00" in page, 'href="/' in page[: page.index("</main>")]) == (0, True, False)
    assert "--to needs --date" in desk.dame("report", "--to", NEXT_DAY).err


@pytest.fixture
def floor(tmp_path):
    """From 00:05 the load is 10 MW more than G1, G2 and the battery have. Two intervals have been dispatched."""
    market = two_units().forecast("ISO", 165, market="rtd", start="00:05", end="00:15")
    market.unit("B", 5, kind="storage", pmin_mw=-5, energy_mwh=20, initial_mwh=12).bid("B", "energy", (0, 1), (5, 90))
    floor = Floor(tmp_path, market)
    floor.live("00:00", "00:05")
    return floor


def test_the_day_under_way_is_on_the_pages_and_in_the_api(floor):
    day = f"/days/{TRADE_DATE}"
    with console(floor.db) as site:
        assert "00:00 to 00:05 on 2026-06-25, market time 5-minute price $20.00/MWh" in text_of(site.get("/"))
        assert not missing(text_of(site.get("/")), "Real time has 1 alarm", "B storage_target by 0.42 MWh")
        floor.live("00:05", "00:10")
        assert not missing(text_of(site.get("/")), "$1,000.00/MWh", "power_balance_short by 10 MW", "2026-06-25 live")
        assert "The market now" in text_of(site.get(day))
        # The battery charges for five minutes ahead of the shortage, and its table ends where the day has got to.
        assert "00:00 -5.00 $20.00 12.42 00:05 5.00 $1,000.00 12.00 These" in text_of(site.get(f"{day}/resources/B"))
        assert "Mean 5-minute price $510.00" in text_of(site.get(f"{day}/nodes/SYSTEM"))
        assert "left area ISO 10 MW short" in text_of(site.get(f"{day}/explain/price?market=rtd"))
        assert "has not been dispatched" in text_of(
            site.get(f"{day}/explain/award?market=rtd&resource=B&at=12:00"), 404
        )
        prices = site.get("/api/prices?market=rtd&product=energy").json()
        assert [(row["run_id"], row["price"]) for row in prices] == [(None, 20), (None, 1000)]
        assert {row["resource"]: row["mw"] for row in site.get("/api/dispatch").json()} == {"B": 5, "G1": 100, "G2": 50}


@needs_chromium
def test_in_chromium_links_lead_from_home_to_a_spikes_cause_a_units_money_and_a_statement(site, floor):
    with chromium_page() as page:
        complaints = []
        page.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("dialog", lambda dialog: complaints.append(dialog.message))

        def follow(name):
            page.get_by_role("link", name=name).first.press("Enter")
            page.wait_for_load_state()

        def shows(*phrases):
            page.get_by_text(phrases[0]).first.wait_for()
            page.wait_for_load_state()
            assert not missing(" ".join(page.inner_text("main").split()), *phrases)
            assert page.locator("main img, main u, main svg a").count() == 0
            assert page.locator(".chart").count() == page.locator(".chart:has(.trace)").count()
            # On a phone nothing scrolls sideways, and the keyboard stops at every figure.
            assert page.evaluate(_SIDEWAYS) == []
            assert page.locator(":is(.chart, .strip, .table):not([tabindex='0'])").count() == 0

        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(str(site.base_url))
        shows("Market status")
        follow("settled")
        shows("Trade day 2026-11-01")
        assert page.evaluate(_STARS_BEFORE_AND_AFTER_ZOOMING) == [True, False]
        page.locator(".strip", has=page.locator(".up")).first.press("ArrowRight")
        assert page.inner_text(".strips .readout:not(:empty)") == "20:00 to 20:30: failed upward, by up to 9.5 MW"
        chart = page.locator(".chart").first
        for key in ["PageDown"] * 2 + ["ArrowRight"] * 6:
            chart.press(key)
        assert page.locator(".readout").first.inner_text().startswith("01:30 PST · day-ahead 50 · 15-minute 50")
        follow("5-minute 900")
        shows("Why this price", f"at {EAST} in the 5-minute market, 01:30 PST to 01:35 PST", "a step bid at $900.00")
        follow(f"Line {LINE}")
        shows("Flow against the limit")
        page.get_by_role("searchbox").fill("%{y}")
        page.keyboard.press("Enter")
        shows("Search for")
        follow(CHEAP)
        shows(f"Resource {CHEAP}", "dam_energy", "-$30,300.00")
        follow(SC)
        shows(f"Coordinator {SC}", "Is paid $30,300.02", "run 2 replaces run 1")
        follow("dam_energy")
        shows("Why this charge", "60 MWh x $25.00")

        with console(floor.db) as live_site:
            page.clock.install()
            page.goto(str(live_site.base_url))
            page.get_by_text("Every resource's dispatch").click()
            floor.live("00:05", "00:10")
            page.clock.fast_forward(6000)
            shows("00:05 to 00:10", "power_balance_short by 10 MW", "G1 100.0 $1,000.00")
            assert (complaints, page.outside) == ([], [])
        page.clock.fast_forward(6000)
        page.get_by_text("could not be refreshed").wait_for()


_SIDEWAYS = """() => [document.documentElement, ...document.querySelectorAll(".table")]
    .filter(each => each.scrollWidth > each.clientWidth + 1).map(each => each.textContent.slice(0, 80))"""
_STARS_BEFORE_AND_AFTER_ZOOMING = """async () => {
    const chart = document.querySelector(".chart"), shown = () => chart.data.at(-1).visible ?? true, before = shown();
    await Plotly.relayout(chart, {"yaxis.autorange": true});
    return [before && chart.data.at(-1).name == "off the scale", shown()];
}"""
