"""What the markets publish of owners' group limits and energy budgets."""

from schemas.results.columns import INTERVAL_START, MARKET, number, text
from schemas.table import INTEGER, NUMBER, TEXT, TIME, Column, Table

_PASS = Column("pass_name", TEXT, "The run that priced it", required=True, choices=("ifm", "ruc", "fmm", "rtd"))
_SIDE = Column("binding_side", INTEGER, "1 for the maximum, -1 for the minimum", required=True)
_BUDGET = (
    text("name", "The resource or group"),
    Column("start", TIME, "When the budget's span begins", required=True),
    Column("end", TIME, "When it ends", required=True),
)

BINDING_GROUPS = Table(
    "binding_groups",
    "Group limits that bind. The shadow price is what the limit costs its owner, and is not part of any nodal price",
    (
        MARKET,
        INTERVAL_START,
        text("group_name", "The group"),
        _PASS,
        _SIDE,
        number("limit_mw", "The limit in force"),
        number("shadow_price", "$/MWh that easing the limit by one MW would save in the pricing run; always positive"),
    ),
    ("market", "interval_start", "group_name", "pass_name", "binding_side"),
)

BINDING_BUDGETS = Table(
    "binding_budgets",
    "Energy budgets that bind, listed under the run's first interval. The shadow price is not part of any nodal price",
    (
        MARKET,
        INTERVAL_START,
        *_BUDGET,
        _PASS,
        Column("scenario", TEXT, "The schedule that it limits", required=True, choices=("energy", "ren")),
        _SIDE,
        number("limit_mwh", "The part of the budget that was allotted to the run's horizon"),
        number("planned_mwh", "What the pricing run counted against it over that horizon"),
        number("shadow_price", "$ that easing the limit by one MWh would save in the pricing run; always positive"),
    ),
    ("market", "interval_start", "name", "start", "end", "pass_name", "scenario", "binding_side"),
)

BUDGET_BALANCES = Table(
    "budget_balances",
    "Each energy budget's balance at the end of the trade day. The same market starts the next day from it",
    (
        Column("market", TEXT, "dam or rtd", required=True, choices=("dam", "rtd")),
        *_BUDGET,
        number("today_mwh", "The energy scheduled, or dispatched, on this trade day"),
        number(
            "used_mwh",
            "The energy used since the span began. A day that was not run counts as its share of the budget, by hours",
        ),
        Column("left_mwh", NUMBER, "The maximum less what is used; NULL with no maximum"),
        Column("owed_mwh", NUMBER, "What the minimum still asks for; NULL with no minimum"),
    ),
    ("market", "name", "start", "end"),
)

PLANT_TABLES = (BINDING_GROUPS, BINDING_BUDGETS, BUDGET_BALANCES)
