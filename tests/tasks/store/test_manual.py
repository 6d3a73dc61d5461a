"""The examples in the auditor's manual, run on a day with a binding line, a shortage and a resettlement."""

import re
import runpy
from decimal import Decimal
from pathlib import Path

import pytest

from tasks.store import query
from tasks.store.verification import verify_store
from tests.markets import SHORT_HORIZONS, Market
from tests.runs import DAY, Desk

pytestmark = pytest.mark.slow

MANUAL = (Path(__file__).parents[3] / "docs" / "auditing.md").read_text()


def examples(language):
    return re.findall(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """60 MW comes over the line at $20 and 20 MW from G2 at $50. For five minutes conformance asks for 100 more."""
    market = Market(interval_minutes=60, **SHORT_HORIZONS)
    market.node("A").node("B").line("A", "B", 60).unit("G1", 61, 20, node="A").unit("G2", 100, 50, node="B")
    market.load(80, node="B").require("iru", 100)
    market.add("conformance", area="ISO", mw=100, reason="ace", market="rtd", start="18:00", end="18:05")
    desk = Desk(tmp_path_factory.mktemp("manual"), market)
    desk.run()
    desk.write(market.add("trades", trade="T", seller="G2", buyer="L", location="B", mw=10))
    desk.rerun(case=desk.case, reason="a late trade", requested_by="Operator")
    return desk


def test_the_dozen_queries(desk):
    answers = [query(desk.db, sql) for sql in examples("sql")]
    owed, total, charges, traced, hourly, lines, relaxed, failed, limited, reruns, changes, bids = answers
    assert owed.filter(sc="L")["owed"].item() == desk.load_pays()
    assert total.rows() == [(DAY, 0)]
    assert charges.filter(charge="dam_energy").row(0)[2:] == (80 * 50 * 24, (60 * 20 + 20 * 50) * 24)
    assert traced.filter(resource="G1").row(0)[2:] == (pytest.approx(60), "A", pytest.approx(20), 60, Decimal(-1200))
    assert hourly.filter(location="B").row(0)[2:] == pytest.approx((50, 50, 50))
    assert str(hourly["local_hour"].min()) == f"{DAY} 00:00:00"
    assert lines.filter(market="fmm").rows() == [("fmm", "AB", None, 96, pytest.approx(30))]
    assert relaxed.filter(constraint_name="power_balance_short").rows() == [
        ("rtd", "power_balance_short", "ISO", 1, pytest.approx(19))
    ]
    assert failed.filter(test="offers", direction="up")["short_mw"].to_list() == pytest.approx([80 + 100 - 161] * 96)
    assert limited.select("conformance_mw", "conformance_reason").rows() == [(100, "ace")]
    assert reruns.rows() == [(DAY, 2, "Operator", "a late trade", ["validate", "settlement"])]
    assert changes.rows() == [(2, "G2", 10 * 50 * 24), (2, "L", -10 * 50 * 24)]
    assert bids.select("run_id", "resource").rows() == [(1, "G1"), (1, "G2"), (1, "L")]


def test_a_backup_is_a_whole_store(desk, monkeypatch):
    monkeypatch.chdir(desk.folder)
    Path("back_up.py").write_text(examples("python")[-1])
    runpy.run_path("back_up.py")
    backup = desk.folder / "backup" / "market.duckdb"
    assert verify_store(backup).faults == []
    assert query(backup, "FROM history.ledger ORDER BY ALL").equals(query(desk.db, "FROM history.ledger ORDER BY ALL"))
