"""Who gains. No stage writes these: they are views of a settled day's inputs and results."""

from schemas.results.columns import INTERVAL_START, RESOURCE, number, text
from schemas.results.settlement import LEDGER
from schemas.table import MONEY, NUMBER, TEXT, Column, Table, by_name


def _money(name: str, doc: str) -> Column:
    return Column(name, MONEY, doc, required=True)


BID_COSTS = Table(
    "bid_costs",
    "The bid cost of what each resource delivered on a settled day, by 5 minutes and bid step; zeros are left out",
    (
        INTERVAL_START,
        RESOURCE,
        text("item", "energy, ghg, min_load, start, stop or transition"),
        Column("configuration", TEXT, "The configuration that a multi-stage generator was in"),
        Column("bid_market", TEXT, "For energy and ghg: rtd, or dam where the day-ahead curve filled a missing bid"),
        number("quantity", "MWh within the step, negative for charging and exports; hours online; or 1 for an event"),
        number("price", "$ per unit of quantity, as submitted and before any mitigation"),
        number("cost", "quantity x price in $"),
    ),
    ("interval_start", "resource", "item", "price"),
)

AREA_CHARGES = Table(
    "area_charges",
    "The ledger by area. A pool or tier 1 line is split among the areas whose demand or deviation bore it",
    (
        *(column for column in LEDGER.columns if column.name in LEDGER.key),
        Column("area", TEXT, "The balancing area; NULL for virtuals, CRRs, trades and a pool that no demand bore"),
        Column("basis_mwh", NUMBER, "The measured demand or deviation by which the line was split; NULL if it was not"),
        _money("amount", "The area's part of the line in $; positive is owed by the coordinator"),
    ),
    (*LEDGER.key, "area"),
)

MARGINS = Table(
    "margins",
    "What each resource made on a settled day, loads and virtuals included",
    (
        RESOURCE,
        text("sc", "The scheduling coordinator"),
        _money("revenue", "$ that its own ledger lines pay it; negative if it pays"),
        _money("bid_cost", "$ of its lines in `bid_costs`, to the cent; zero for loads and virtuals"),
        _money("margin", "revenue less bid_cost"),
        Column("area", TEXT, "Its balancing area; NULL for a virtual"),
        text("kind", "As in `inputs.resources`"),
        Column("technology", TEXT, "As in `inputs.resources`"),
    ),
    ("resource",),
)

AREA_COSTS = Table(
    "area_costs",
    "What a settled day cost each area. The rows of a day sum to the bid cost of all that was delivered",
    (
        Column("area", TEXT, "The balancing area; NULL for purely financial positions"),
        _money("bid_cost", "$ of bid cost of its resources, from `margins`"),
        _money("net_payments", "$ that it owes on balance, from `area_charges`; a day's rows sum to zero"),
        _money("net_cost", "bid_cost plus net_payments"),
    ),
    ("area",),
)

GAINS = by_name(BID_COSTS, AREA_CHARGES, MARGINS, AREA_COSTS)
