"""What the sufficiency tests publish."""

from schemas.results.columns import AREA, INTERVAL_START, number, text
from schemas.table import FLAG, NUMBER, TEXT, Column, Table

TESTS = ("offers", "reliability_capacity", "next_day_flows", "balancing", "capacity", "ramping", "feasibility")
ADVISORY_TESTS = ("next_day_flows", "feasibility")
"""Failing one of these is advice, and nothing follows from it."""

_KEY = (
    INTERVAL_START,
    AREA,
    Column("test", TEXT, ", ".join(TESTS), required=True, choices=TESTS),
    Column(
        "direction", TEXT, "up or down; in the flow tests, up is from_node to to_node", True, choices=("up", "down")
    ),
)
_KEY_NAMES = tuple(column.name for column in _KEY)

SUFFICIENCY = Table(
    "sufficiency",
    "Each sufficiency test, by area, quarter-hour and direction",
    (
        *_KEY,
        number("required_mw", "What the test asked for; in the flow tests, the flow on the line with least room"),
        number("available_mw", "What the area had; in the flow tests, that line's limit"),
        Column("passed", FLAG, "Whether available + tolerance covers required; failing capacity fails ramping", True),
        Column("tolerance_mw", NUMBER, "How far short it may fall and still pass", default=0.0),
    ),
    _KEY_NAMES,
)

SUFFICIENCY_PARTS = Table(
    "sufficiency_parts",
    "What each sufficiency test counted. The parts of a side sum to its MW in `sufficiency`; zeros are left out",
    (
        *_KEY,
        Column("side", TEXT, "required or available", required=True, choices=("required", "available")),
        text("part", "What was counted, such as forecast, uncertainty, diversity_credit or a kind of resource"),
        number("mw", "Its contribution; negative where it lowers the side"),
        Column("branch", TEXT, "In the flow tests, the branch or interface with least room"),
        Column("outage", TEXT, "In next_day_flows, the branch assumed out; NULL for none"),
    ),
    (*_KEY_NAMES, "side", "part"),
)

SUFFICIENCY_TABLES = (SUFFICIENCY, SUFFICIENCY_PARTS)
