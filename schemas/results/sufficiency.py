"""What the sufficiency tests publish."""

from schemas.results.columns import AREA, INTERVAL_START, number
from schemas.table import FLAG, TEXT, Column, Table

TESTS = ("offers", "reliability_capacity", "next_day_flows", "balancing", "capacity", "ramping", "feasibility")

SUFFICIENCY = Table(
    "sufficiency",
    "Each sufficiency test, by area, quarter-hour and direction",
    (
        INTERVAL_START,
        AREA,
        Column("test", TEXT, ", ".join(TESTS), required=True, choices=TESTS),
        Column("direction", TEXT, "up or down", required=True, choices=("up", "down")),
        number("required_mw", "What the test asked for"),
        number("available_mw", "What the area had"),
        Column("passed", FLAG, "Whether it passed", required=True),
    ),
    ("interval_start", "area", "test", "direction"),
)

SUFFICIENCY_TABLES = (SUFFICIENCY,)
