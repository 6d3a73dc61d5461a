"""The console's JSON and CSV routes."""

import csv
import json
from decimal import Decimal

import pytest

from tests.flows.console.made_up import (
    CHEAP,
    EAST,
    LONG_DAY,
    NEXT_DAY,
    SC,
    WEST,
)

pytestmark = pytest.mark.slow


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
