"""The commands of the tutorial and the recipes, taken from the pages, and run on Thursday alone."""

import contextlib
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from tasks import api
from tests.runs import run_command

DOCS = Path(__file__).parents[1] / "docs"
THURSDAY = "2026-08-06"
# These run until they are stopped. tests/flows/console and tests/flows/serving start them.
SERVERS = ("console", "serve")
HERE_DOCUMENT_OR_LINE = re.compile(r'^.*<<END\n(?s:.*?)^END$|^(?:[^"\n]|"[^"]*")+$', re.MULTILINE)


def commands(page):
    """Each section's shell commands, by its heading."""
    sections = re.findall(r"^## (.+?)\n(.*?)(?=^## |\Z)", (DOCS / page).read_text(), re.MULTILINE | re.DOTALL)
    blocks = {heading: "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)) for heading, text in sections}
    return {heading: HERE_DOCUMENT_OR_LINE.findall(text) for heading, text in blocks.items() if text}


def shortened(command):
    command = re.sub(r"(--date|--to) 2026-08-\d\d", rf"\1 {THURSDAY}", command)
    # With one day in the store, Thursday is run 1. The comparison takes runs 2 and 3, and the rerun is 4.
    return re.sub(r"^dame diff \d+ \d+", "dame diff 1 4", command)


def run(command):
    """What a command prints. It must succeed, and with no warning."""
    if not command.startswith("dame "):
        return subprocess.run(command, shell=True, check=True, capture_output=True, text=True).stdout
    arguments = shlex.split(shortened(command), comments=True)[1:]
    if arguments[0] in SERVERS:
        arguments.append("--help")
    said = run_command(*arguments)
    assert (said.status, "Warning" in said.out + said.err) == (0, False), said
    return said.out


def figures(shown, label):
    """The numbers in the first row of a printed table that has this label."""
    row = re.search(rf"^ *{re.escape(label)}  (.*)", shown, re.MULTILINE)
    return [float(cell.replace(",", "")) for cell in re.findall(r"-?\d[\d,.]*", row[1])]


@pytest.fixture(scope="module")
def _sections(tmp_path_factory):
    return tmp_path_factory.mktemp("tutorial"), {}


@pytest.fixture
def follow(_sections, prefect_api):
    """Gives what a section of a page prints. The tutorial's sections are first run in order, as far as is needed."""
    folder, shown = _sections

    def follow(page, heading):
        tutorial = list(commands("tutorial.md").items())
        headings = [each for each, _ in tutorial]
        needed = tutorial[: headings.index(heading) + 1] if page == "tutorial.md" else tutorial
        with contextlib.chdir(folder):
            for each, lines in [*needed, (heading, commands(page)[heading])]:
                if each not in shown:
                    shown[each] = "\n".join(map(run, lines))
        return shown[heading]

    follow.db = folder / "market.duckdb"
    return follow


def test_the_first_run_settles_with_nothing_short(follow):
    shown = follow("tutorial.md", "The first run")
    assert re.search(r"Shortfalls +none\n +Failed tests +none", shown)
    assert re.search(r"coordinators owe (\S+) and are paid \1,", shown)
    assert "At the margin" in shown


def test_desert_gains_by_joining_and_by_more_than_the_gap(follow):
    shown = follow("tutorial.md", "Should DESERT join the day-ahead market?")
    alone, joined, _ = figures(shown, "DESERT")
    assert alone - joined > 5 * max(figures(shown, "Commitment gap, $")[:2])
    assert figures(shown, "Power shortfall, MWh")[:2] == [0, 0]
    steam_costs = dict(re.findall(rf"^{THURSDAY} +(desert-joins)?.*? (\S+)$", shown, re.MULTILINE))
    assert float(steam_costs[""]) > float(steam_costs["desert-joins"]) == 0
    assert "Gain by area" in next(follow.db.parent.glob("market-reports/compare-*.html")).read_text()


def test_the_operator_sees_the_trip_and_corrects_its_meter(follow):
    shown = follow("tutorial.md", "A day as the operator")
    assert "Nothing is overdue" in shown
    assert "An outage that leaves COAST_CC 280 MW, known at 17:40" in shown
    # The meter is 120 MW above the estimate, for five minutes.
    sql = "SELECT price FROM ledger WHERE resource = 'COAST_CC' AND charge = 'uninstructed_energy'"
    refund = 10 * api.query(follow.db, sql).item()
    assert figures(shown, "uninstructed_energy")[2] == pytest.approx(-refund, abs=0.011)
    assert figures(shown, "COAST_UTILITY")[2] == pytest.approx(refund, abs=0.021)


def test_the_auditor_traces_the_line_to_its_dispatch_meter_and_price(follow):
    shown = follow("tutorial.md", "A day as the auditor")
    traced = re.search(r"dispatch_mw +meter_mw +price +amount\n[- ]+\n(.*)", shown)
    dispatch_mw, meter_mw, price, amount = map(float, traced[1].split())
    assert (meter_mw, amount) == (400, pytest.approx((dispatch_mw - 400) / 12 * price, abs=0.005))
    assert f"FLAME_CO owes ${amount:,.2f} for COAST_CC" in shown
    assert "Meter of COAST_CC during its trip" in shown
    assert "Verified" in shown


PRICE = "Day-ahead energy price, $/MWh"
# A figure that each recipe moves, and the sign of its last variant's difference from the one before.
RECIPES = {
    "Another design, or another setting": ("Day-ahead reserve cost, $", -1),
    "Dearer gas": (PRICE, 1),
    "A larger battery": ("DESERT", -1),
    "A new plant": (PRICE, -1),
    "A retirement, or a planned outage": (PRICE, 1),
    "A dry year": (PRICE, 1),
    "A market without virtual bids": (PRICE, 1),
    "A day without the operator's conformance": ("5-minute price, $/MWh", -1),
}
SURPRISES = "A trip, or a forecast that turns out wrong"


def test_every_recipe_with_commands_is_tested():
    assert set(commands("recipes.md")) == {*RECIPES, SURPRISES}


@pytest.mark.parametrize("heading", RECIPES)
def test_a_recipe_moves_the_figure_that_it_says(follow, heading):
    label, sign = RECIPES[heading]
    variants = 1 + max(1, commands("recipes.md")[heading][-1].count("--scenario"))
    before, after = figures(follow("recipes.md", heading), label)[variants - 2 : variants]
    assert (after - before) * sign > 0


def test_the_recipe_for_surprises_shows_rows_that_became_known_late(follow):
    assert follow("recipes.md", SURPRISES).count(",known_at") == 2
