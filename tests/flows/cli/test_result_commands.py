"""`dame report`, `dame explain` and `dame compare`, from a store alone."""

import csv
import json
import shutil

import pytest

from tests.dame_models.hourly import two_buses
from tests.dame_models.published_markets import caiso_example
from tests.markets import SHORT_HORIZONS
from tests.runs import DAY, NEXT_DAY, Desk, three_units
from tests.tasks.showing.explain.markets import limiter_example, missing

pytestmark = pytest.mark.slow


def stored(folder, market):
    desk = Desk(folder, market)
    desk.run(through="day_ahead")
    shutil.rmtree(desk.case)
    return desk


def test_explain_accounts_for_23_and_2(tmp_path):
    desk = stored(tmp_path, caiso_example())
    assert not missing(desk.dame("explain", "price", "--date", DAY).out, "$25.00 - $2.00 = $23.00", "From run 1.")
    assert not missing(desk.dame("explain", "price", "--product", "ren").out, "is $2.00/MWh", "G3 has 30 MW")
    assert not missing(desk.dame("explain", "award", "G1", "--at", "08:00").out, "at its maximum of 100 MW")
    said = desk.dame("explain", "charge", "dam_energy")
    assert (said.status, "has no settlement result" in said.err) == (2, True)


def test_explain_accounts_for_a_congested_price(tmp_path):
    said = stored(tmp_path, two_buses()).dame("explain", "price", "--location", "A")
    assert not missing(said.out, "is $20.00/MWh", "shadow price $30.00, shift factor 1.0000, so it takes off $30.00")


def test_explain_uses_the_bids_that_a_kept_stage_cleared_on(tmp_path):
    desk = Desk(tmp_path, three_units())
    desk.run(through="day_ahead")
    desk.write(three_units(g1_price=27))
    desk.rerun(case=desk.case, first="sufficiency", through="sufficiency")
    assert desk.value("SELECT price FROM inputs.bids WHERE resource = 'G1'") == 27
    assert not missing(desk.dame("explain", "price").out, "step bid at $20.00", "worked out by run 1")


def test_a_limited_interval_is_explained_and_the_two_limiters_compared(tmp_path, prefect_api):
    desk = Desk(tmp_path, limiter_example(**SHORT_HORIZONS))
    desk.run()
    said = desk.dame("explain", "price", "--market", "rtd", "--at", "00:05")
    assert not missing(said.out, "is $30.00/MWh", "gives -170 MW", "the limiter triggered")

    said = desk.dame("compare", desk.case, "--date", DAY, "--vary", "limiter=enhanced,legacy", "--format", "json")
    rows = {row.pop("measure"): list(row.values()) for row in json.loads(said.out)}
    assert rows["5-minute price spikes"] == [0, 1]
    assert rows["Limiter triggers"] == [1, 0]
    assert rows["Power shortfall, MWh"] == [6.7, 6.7]
    assert rows["Spread, 5-minute less day-ahead, $/MWh"] == [0, round(970 / 288, 2)]
    assert desk.rows("SELECT run_id FROM current_runs") == [(1,)]
    assert desk.value("SELECT max(price) FROM prices WHERE market = 'rtd'") == pytest.approx(30)
    said = desk.dame("explain", "price", "--market", "rtd", "--run", 3)
    assert not missing(said.out, "is $1,000.00/MWh", "not the date's current run")
    page = (tmp_path / "market-reports" / f"compare-{DAY}.html").read_text(encoding="utf-8")
    assert not missing(page[: page.index("</main>")], "limiter=legacy", "5-minute price spikes")


def test_compare_sums_a_range_and_makes_no_run_current(tmp_path, prefect_api):
    desk = Desk(tmp_path, caiso_example())
    arguments = ["compare", desk.case, "--date", DAY, "--to", NEXT_DAY, "--through", "day_ahead"]
    arguments += ["--design", "integrated", "--design", "sequential"]
    said = desk.dame(*arguments, "--format", "csv")
    assert (said.err.count("(compare integrated)"), said.err.count("(compare sequential)")) == (2, 2)
    rows = {name: values for name, *values in csv.reader(said.out.splitlines())}
    assert rows["measure"] == ["integrated", "sequential"]
    assert rows["Day-ahead energy price, $/MWh"] == ["23.0", "25.0"]
    assert rows["Day-ahead cost to load, $"] == [str(48 * 125 * 25)] * 2
    assert rows["Day-ahead reserve cost, $"] == [str(48 * 30 * 2)] * 2
    assert "Load pays, $" not in rows
    assert desk.rows("SELECT * FROM current_runs") == []
    assert desk.rows(
        "SELECT DISTINCT run_id, earlier_run_id FROM stored.stage_links WHERE earlier_run_id > 0 ORDER BY 1"
    ) == [
        (2, 1),
        (4, 3),
    ]
    assert "has no current run" in desk.dame("report").err


def test_report_takes_the_latest_date_and_never_overwrites_the_store(settled):
    assert f"{NEXT_DAY}-run-2.html" in settled.dame("report").out
    assert settled.dame("report", "--date", DAY, "--out", settled.folder / "new" / "day.html").status == 0
    assert "Trade day 2026-06-25" in (settled.folder / "new" / "day.html").read_text(encoding="utf-8")
    for arguments, message in (
        (["--out", settled.db], "is not an HTML file"),
        (["--out", settled.folder], "it is a folder"),
        (["--date", "2020-01-01"], "no completed run of 2020-01-01"),
    ):
        said = settled.dame("report", *arguments)
        assert (said.status, message in said.err) == (2, True)
    assert settled.load_pays() == 38_400


def test_explain_charge_and_test_read_the_store(settled):
    said = settled.dame("explain", "charge", "dam_energy", "--date", DAY, "--sc", "L")
    assert not missing(said.out, "$38,400.00 owed", "80 MWh x $20.00")
    assert not missing(settled.dame("explain", "test", "offers", "--at", "10:00").out, "220 MW to spare")
