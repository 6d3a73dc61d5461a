"""What the console's pages say."""

import json
import lzma
import re
from dataclasses import replace
from datetime import UTC, datetime
from urllib.parse import parse_qs, quote, urlsplit

import pytest

from tasks.operating.service_note import ServiceNote, only_service_of, write_service_note
from tasks.showing.pages import tables
from tasks.showing.summary import summarise
from tasks.store import load_day
from tests.dame_models.hourly import demand
from tests.dame_models.multi_stage.plants import cycle_market
from tests.flows.console.made_up import CHEAP, DAY, DEAR, EAST, FAILED_DAY, LINE, LONG_DAY, NEXT_DAY, SC, WEST, page_of
from tests.flows.console.served import console, crawl, links_of, text_of, without_names
from tests.markets import TRADE_DATE
from tests.runs import Desk
from tests.tasks.showing.explain.markets import missing
from tests.tasks.store.test_released import RELEASED

pytestmark = pytest.mark.slow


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
