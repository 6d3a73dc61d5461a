import json
import re
from datetime import date
from decimal import Decimal
from html import unescape

import polars as pl
import pytest

from dame_models.verify.cleared import Cleared
from schemas.errors import InputError
from tasks.showing.report import report_path, write_report
from tasks.showing.report.links import NO_LINKS
from tasks.showing.report.money import ledger_parts
from tasks.showing.report.prices import prices
from tasks.showing.report.view import DayView
from tasks.showing.uncertainty.page import write_page
from tests.browser import chromium_page, needs_chromium
from tests.dame_models.hourly import clear, hourly
from tests.markets import SHORT_HORIZONS, Market
from tests.runs import DAY, Desk, three_units

pytestmark = pytest.mark.slow

LONG_DAY = date(2026, 11, 1)
AREA, LINE = "<i>N&S</i>", "</script><b>line"
TECHNOLOGY, SC = '<a href="x">%{y}</a>', "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """A congested 25-hour day with markup for names. From 18:00, 350 MW meets 250.5 of supply."""
    market = Market(LONG_DAY, interval_minutes=60, **SHORT_HORIZONS)
    market.node("A", area=AREA).node("B", area=AREA).line("A", "B", 60, branch=LINE)
    market.unit("GA", 60.5, 20, node="A", technology=TECHNOLOGY, sc=SC).unit("GB", 200, 50, node="B", technology="gas")
    market.load(100, node="B", area=AREA).bid("GB", "spin", (20, 3)).require("spin", 10)
    market.add("conformance", area=AREA, mw=250, reason="ace", market="rtd", start="18:00", end="18:10")
    market.forecast(AREA, 255, market="fmm", start="20:00", end="20:15")
    desk = Desk(tmp_path_factory.mktemp("awkward"), market)
    return write_report(desk.db, desk.run(LONG_DAY, reason="<u>why</u>").run_id)


def text_of(file):
    """What a reader sees without scripts."""
    html = re.sub(r"<(script|style).*?</\1>", "", file.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def test_headline_figures_come_first_as_plain_html_with_dollars_in_full(settled):
    file = write_report(settled.db, 1)
    assert file == report_path(settled.db, DAY, 1) == settled.folder / "market-reports" / "2026-06-25-run-1.html"
    text = text_of(file)
    assert 0 < text.index("Load paid $38,400 $20.00/MWh for 1,920 MWh Production cost $38,400") < text.index("Prices")
    assert "dam_energy $38,400.00 -$38,400.00 $0.00" in text
    assert "Earlier days used 2026-06-25 (run 1)" in text_of(write_report(settled.db, 2))


def test_every_section_says_what_happened(awkward):
    text = text_of(awkward)
    for phrase in (
        "America/Los_Angeles (UTC-07:00, then UTC-08:00)",
        "Power short in real time 16.6 MWh",
        "Spinning reserve day-ahead footprint 10.0 10.0 0.0 $3.00",
        f"{LINE} day-ahead 25 60 $30.00 $45,000",
        f"Area {AREA}",
        "capacity 1 failed",
        f"18:00 5-minute {AREA} 250.0 99.5 -150.5 triggered",
        "18:00 to 18:10 250.0 ace",
        f"{SC} $",
        "Reason <u>why</u>",
    ):
        assert phrase in text
    assert awkward.stat().st_size < 8_000_000


def test_no_coordinator_is_left_out_of_the_charges_and_each_has_a_subtotal():
    lines = [(f"SC{n:03}", charge, Decimal(n + more)) for n in range(250) for charge, more in (("a", 1), ("b", 2))]
    ledger = pl.DataFrame(lines, schema=["sc", "charge", "amount"], orient="row")
    text = " ".join(re.sub("<[^>]*>", " ", str(ledger_parts(ledger, NO_LINKS)[-1])).split())
    assert text.count("Subtotal") == 250
    assert "SC249 Subtotal $501.00 $0.00 $501.00" in text


def test_a_star_that_marks_a_price_off_the_scale_lies_on_the_scale():
    """At $33.33 the axis would end at 38.3295, and a star drawn at 38.33 be hidden."""
    market = hourly(interval_minutes=15).unit("G", 100, 33.33).load(80)
    market.bid("G", "energy", (100, 900), start="18:00", end="18:15")
    drawn = json.loads(re.search(r'json">(.*?)</script>', prices(DayView(Cleared(clear(market).day, "dam")))[0])[1])
    assert drawn["data"][-1]["y"] == [drawn["layout"]["yaxis"]["range"][1]] == [38.33]


@pytest.mark.parametrize(("name", "message"), [("x" * 300, "too long"), ("market.duckdb/a/b.html", "is not a folder")])
def test_a_file_that_cannot_be_made_is_bad_input(settled, name, message):
    with pytest.raises(InputError, match=message):
        write_report(settled.db, 1, settled.folder / name)


def test_a_tables_name_in_a_note_of_an_uncertainty_page_is_code(tmp_path):
    write_page(tmp_path / "a.html", "Title", ["`ensembles` has <0 days"], {"Overall": pl.DataFrame({"a": [1]})}, {})
    assert "<code>ensembles</code> has &lt;0 days" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("through", "phrase"),
    [("validate", "4 resources, 1 node"), ("day_ahead", "Load pays day-ahead (not yet settled) $38,400")],
)
def test_a_run_that_stopped_early_reports_what_it_has(tmp_path, through, phrase):
    desk = Desk(tmp_path, three_units())
    text = text_of(write_report(desk.db, desk.run(through=through).run_id))
    assert phrase in text
    assert "This run stopped before it had:" in text


def test_a_run_that_is_not_current_says_so(settled):
    settled.rerun(first="settlement")
    assert "was not the date's current run" in text_of(write_report(settled.db, 1))
    assert "day_ahead run 1" in text_of(write_report(settled.db, 3))


@needs_chromium
def test_in_chromium_it_draws_offline_without_errors_and_names_stay_text(awkward):
    with chromium_page() as page:
        complaints, requests = [], []
        page.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(awkward.as_uri())
        page.wait_for_selector(".chart .main-svg")
        charts = page.eval_on_selector_all(
            ".chart",
            "all => all.map(c => ({drawn: !!c.querySelector('.trace'), data: c.data,"
            " axes: [...c.querySelectorAll('.xtitle, .ytitle')].map(t => t.textContent)}))",
        )
        labels = page.locator(".legendtext, .ytick text").all_text_contents()
        injected = page.locator("main img, main b, main u, main svg a").count()
        overflow = page.evaluate("document.documentElement.scrollWidth - innerWidth")
        buttons_clear_of_text = page.eval_on_selector_all(
            ".chart",
            "all => all.map(c => [...c.querySelectorAll('.legendtext, .xtick, .xtitle')].every(text => {"
            " const a = text.getBoundingClientRect(), b = c.querySelector('.modebar').getBoundingClientRect();"
            " return a.right <= b.left || a.bottom <= b.top || b.bottom <= a.top }))",
        )
    assert (complaints, requests, injected) == ([], [awkward.as_uri()], 0)
    assert overflow <= 0
    assert all(buttons_clear_of_text)
    assert len(charts) >= 8
    assert all(chart["drawn"] and {"MW", "$/MWh", "$"} & set(chart["axes"]) for chart in charts)
    assert {TECHNOLOGY, SC} <= {label.strip() for label in labels}
    prices = {trace["name"]: dict(zip(trace["x"], trace["y"], strict=True)) for trace in charts[0]["data"]}
    assert len(prices["5-minute"]) == 25 * 12 + 1
    assert [prices[market]["01:30 PST"] for market in ("day-ahead", "15-minute", "5-minute")] == [50, 50, 50]
    assert prices["15-minute"]["20:05"] == 20 + 1000
