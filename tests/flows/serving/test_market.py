from datetime import UTC, datetime

import pytest

from flows.serving.market import ServedMarket
from schemas.errors import InputError
from tests.runs import Desk, three_units


def test_a_scheduled_time_is_read_in_market_time(tmp_path):
    desk = Desk(tmp_path, three_units(timezone="Asia/Tokyo"))
    assert ServedMarket(desk.case, desk.db).date_at(datetime(2026, 3, 1, 15, tzinfo=UTC)).isoformat() == "2026-03-02"


def test_a_worker_needs_absolute_paths(monkeypatch):
    monkeypatch.setenv("DAME_CASE", "case")
    with pytest.raises(InputError, match="DAME_CASE to an absolute path"):
        ServedMarket.from_environment()
