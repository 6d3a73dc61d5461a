"""What settlement publishes."""

from schemas.results.columns import INTERVAL_START, RESOURCE, number, text
from schemas.table import MONEY, NUMBER, TEXT, Column, Table

LEDGER = Table(
    "ledger",
    "Every charge and payment; a trade day's amounts sum to exactly zero",
    (
        INTERVAL_START,
        text("sc", "The scheduling coordinator"),
        Column("resource", TEXT, "The resource, where the line has one"),
        text("charge", "The charge's name"),
        Column("quantity", NUMBER, "The quantity behind the amount"),
        Column("price", NUMBER, "The price behind the amount"),
        Column("amount", MONEY, "$; positive is owed by the coordinator, negative is paid to it", required=True),
    ),
    ("interval_start", "sc", "resource", "charge"),
)

RESERVE_PERFORMANCE = Table(
    "reserve_performance",
    "How much of the day's imbalance reserve each resource kept available in real time",
    (RESOURCE, number("awarded_mwh", "iru and ird awarded"), number("available_mwh", "The part not taken back")),
    ("resource",),
)

SETTLEMENT_TABLES = (LEDGER, RESERVE_PERFORMANCE)
