"""A store written by release 0.1.0 opens whole. `released/README.md` says how it was made."""

import lzma
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from schemas.inputs import INPUTS
from schemas.results import RESULTS
from schemas.results.gains import GAINS
from schemas.settings import Settings
from tasks import api
from tasks.store import find_run, load_day
from tasks.store.derived.in_memory import gains_of
from tests.runs import DAY, NEXT_DAY, Desk, worked_out

pytestmark = pytest.mark.slow

RELEASED = Path(__file__).with_name("released")
JOURNAL_HEAD = "58cf97a310064f63b5f98fd795b09f3010de77a7160cca0fac3f2fdcf963099d"
OWED = {
    "BREEZE_CO": Decimal("-46381.16"),
    "FLAME_CO": Decimal("-171254.61"),
    "PRAIRIE_CO": Decimal("-24773.58"),
    "RIVER_CO": Decimal("-71793.28"),
    "UTILITY": Decimal("314202.63"),
}
DECLARED_VIEWS = {
    f"{schema}.{name}": ["trade_date", "run_id", *table.dtypes]
    for schemas, tables in ((("main", "history"), RESULTS), (("inputs", "history_inputs"), INPUTS))
    for schema in schemas
    for name, table in tables.items()
}
IS_LATER_RELEASE = "later_results" in RESULTS
EVERY_VIEW = "SELECT schema_name || '.' || view_name FROM duckdb_views() WHERE NOT internal"


@pytest.fixture(scope="module")
def as_released():
    return lzma.decompress((RELEASED / "store.xz").read_bytes())


@pytest.fixture
def old(as_released, tmp_path):
    desk = Desk(tmp_path)
    desk.db.write_bytes(as_released)
    shutil.copytree(RELEASED / "case", desk.case)
    return desk


@pytest.fixture
def read_only(old, as_released):
    old.db.chmod(0o444)
    yield old
    assert old.db.read_bytes() == as_released


def owed(desk):
    return dict(desk.rows("SELECT sc, sum(amount) FROM ledger WHERE trade_date = ? GROUP BY sc", DAY))


def printed(desk, *arguments):
    said = desk.dame(*arguments)
    assert said.status == 0, said.out + said.err
    return said.out


def views_in_the_file(db):
    """As an auditor's own DuckDB client reads them."""
    with duckdb.connect(db, read_only=True) as store:
        store.execute("SET TimeZone = 'UTC'")
        return {view: store.sql(f"FROM {view}").pl() for (view,) in store.execute(EVERY_VIEW).fetchall()}


def test_every_view_has_its_old_rows_and_what_was_added_since_is_empty(read_only):
    written = views_in_the_file(read_only.db)
    assert sum(not rows.is_empty() for rows in written.values()) == 83
    views = sorted({*written, *DECLARED_VIEWS})
    out = read_only.folder / "out"
    printed(read_only, "export", "--out", out, *(f"--table={view.removeprefix('main.')}" for view in views))
    for view in views:
        rows = pl.read_parquet(out / f"{view.removeprefix('main.').replace('.', '/')}.parquet")
        before = written.get(view, pl.DataFrame())
        assert rows.columns == DECLARED_VIEWS.get(view, rows.columns), view
        assert rows.height == before.height, view
        assert_frame_equal(rows.select(before.columns), before, check_row_order=False)
        added = rows.drop(before.columns)
        if view.endswith("prices") and "ghg" in added:
            # A part that old prices lack is zero, so that they are still the sum of their parts.
            assert added.drop_in_place("ghg").eq_missing(0).all(), view
        assert all(column.null_count() == rows.height for column in added), view


def test_queries_and_the_python_interface_know_every_declared_column(read_only):
    counts = [f'SELECT count("{columns[-1]}") FROM {view}' for view, columns in DECLARED_VIEWS.items()]
    lines = printed(read_only, "query", " UNION ALL ".join(counts), "--format", "csv").splitlines()
    assert len(lines) == 1 + len(DECLARED_VIEWS)
    assert owed(read_only) == OWED
    results = api.read_store(read_only.db, DAY)
    declared = {name: table.dtypes for name, table in {**RESULTS, **GAINS}.items()}
    assert {name: rows.schema for name, rows in results.items()} == declared
    assert dict(results["ledger"].group_by("sc").agg(pl.sum("amount")).rows()) == OWED


def test_its_hashes_and_rules_hold(read_only):
    said = printed(read_only, "verify")
    assert f"entry 16, hash {JOURNAL_HEAD}" in said
    assert "cannot be checked" not in said


def test_an_edit_to_it_is_still_found(old):
    old.tamper("UPDATE stored.ledger SET amount = amount + 1 WHERE run_id = 1 AND charge = 'dam_energy'")
    old.tamper("CREATE OR REPLACE VIEW prices AS FROM history.prices")
    faults = old.faults()
    assert faults[0] == "the view main.prices was edited"
    assert "run 1: rows of stored.ledger" in faults[1]


def test_every_command_reads_it(read_only):
    page, out = read_only.folder / "day.html", read_only.folder / "out"
    assert "corrected meter" in printed(read_only, "runs")
    assert "resource=WIND, mw=71.0" in printed(read_only, "diff", 1, 2)
    assert "314202.63" in printed(read_only, "statement", "--date", DAY)
    assert "NORTH_SOUTH" in printed(read_only, "explain", "price", "--location", "NORTH")
    assert "GAS" in printed(read_only, "explain", "award", "GAS")
    assert "$198.00" in printed(read_only, "explain", "charge", "uninstructed_energy")
    printed(read_only, "report", "--out", page)
    assert "NORTH_SOUTH" in page.read_text(encoding="utf-8")
    printed(read_only, "export", "--out", out)
    records = {"runs", "stage_runs", "current_runs", "trade_days", "invoices", "invoice_lines", "locks", "submissions"}
    assert {file.stem for file in out.glob("*.parquet")} == {*RESULTS, *GAINS, *records}


def test_a_setting_added_since_counts_as_its_default(read_only):
    assert find_run(read_only.db, DAY).settings.keys() == Settings.model_fields.keys()


def test_a_rerun_from_settlement_keeps_the_markets_and_updates_the_layout(old):
    run = old.rerun(first="settlement")
    assert worked_out(run) == ["settlement"]
    assert owed(old) == OWED
    assert old.faults() == []
    assert run.settings == find_run(old.db, DAY, 2).settings
    in_file = views_in_the_file(old.db)
    assert {view: in_file[view].columns for view in DECLARED_VIEWS} == DECLARED_VIEWS


@pytest.mark.skipif(IS_LATER_RELEASE, reason="the next day's run also solves on the later layout")
def test_a_rerun_from_its_stored_inputs_solves_the_day_again(old):
    shutil.rmtree(old.case)
    run = old.rerun()
    assert worked_out(run) == ["requirements", "day_ahead", "sufficiency", "real_time", "settlement"]
    costs = dict(old.rows("SELECT run_id, supply_cost FROM history.solves WHERE pass_name = 'ifm'"))
    assert costs[3] == pytest.approx(costs[1], rel=0.01)
    assert old.faults() == []


def test_a_day_is_added_and_starts_where_the_old_one_ended(old):
    assert old.run(NEXT_DAY).is_current
    assert old.rows("SELECT DISTINCT earlier_run_id FROM stored.stage_links WHERE earlier_run_id > 0") == [(2,)]
    assert old.value("SELECT chain_hash FROM stored.journal WHERE entry = 16") == JOURNAL_HEAD
    assert old.value("SELECT sum(amount) FROM ledger WHERE trade_date = ?", NEXT_DAY) == 0
    assert owed(old) == OWED
    assert old.faults() == []


@pytest.mark.skipif(IS_LATER_RELEASE, reason="this is the run that it starts")
def test_all_of_this_holds_when_a_later_release_declares_more():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "tests.tasks.store.later_release", __file__]
    done = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "2 skipped" in done.stdout


def test_it_is_invoiced_reverted_and_locked(old):
    def invoiced():
        printed(old, "invoice", "--from", DAY, "--to", DAY, "--issue")
        return dict(old.rows("SELECT sc, sum(amount) FROM invoices GROUP BY sc"))

    assert invoiced() == OWED
    printed(old, "revert", "--date", DAY, "--to-run", 1, "--reason", "the meter was right")
    first = dict(old.rows("SELECT sc, sum(amount) FROM history.ledger WHERE run_id = 1 GROUP BY sc"))
    assert invoiced() == owed(old) == first != OWED
    printed(old, "lock", "--through", DAY, "--reason", "month end")
    assert old.dame("revert", "--date", DAY, "--to-run", 2, "--reason", "too late").status == 2
    assert old.value("SELECT chain_hash FROM stored.journal WHERE entry = 16") == JOURNAL_HEAD
    assert old.faults() == []


def test_it_says_who_gained(read_only):
    """The dispatch cost $281,737.58. For an hour WIND, which bid -$5, made 74 MW of its 80, later corrected to 71."""
    costs = dict(read_only.rows("SELECT run_id, sum(net_cost) FROM history.area_costs GROUP BY run_id"))
    assert costs == {1: Decimal("281737.58") + 6 * 5, 2: Decimal("281737.58") + 9 * 5}
    assert read_only.value("SELECT revenue FROM margins WHERE resource = 'COAL'") == Decimal("25221.91")
    for name, rows in gains_of(load_day(read_only.db, DAY)).items():
        assert_frame_equal(GAINS[name].canonical(api.query(read_only.db, f"FROM {name}")), rows)
