"""The console in Chromium, by keyboard and at the width of a phone."""

import pytest

from tests.browser import chromium_page, needs_chromium
from tests.flows.console.made_up import CHEAP, EAST, LINE, SC
from tests.flows.console.served import console
from tests.tasks.showing.explain.markets import missing

pytestmark = pytest.mark.slow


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
