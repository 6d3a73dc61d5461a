"""What settlement publishes."""

from schemas.results.columns import INTERVAL_START, MARKET, RESOURCE, number, text
from schemas.results.markets import PRICES
from schemas.table import FLAG, INTEGER, MONEY, TEXT, TIME, Column, Table

_SC = text("sc", "The scheduling coordinator")

LEDGER = Table(
    "ledger",
    "Every charge and payment; a trade day's amounts sum to exactly zero",
    (
        INTERVAL_START,
        _SC,
        Column("resource", TEXT, "The resource, where the line has one"),
        text("charge", "The charge's name"),
        number("quantity", "MWh (MW x hours for capacity), bought if positive; for a share of a pool, measured demand"),
        number("price", "$ per unit of quantity"),
        Column(
            "amount",
            MONEY,
            "quantity x price in $, to the cent; positive is owed by the coordinator, negative is paid to it",
            required=True,
        ),
        Column("interval_minutes", INTEGER, "Length of the period that the line covers", required=True),
        Column(
            "item",
            TEXT,
            "The market, product, area, region, CRR or trade that the line is for, where a charge has several lines",
        ),
    ),
    ("interval_start", "sc", "resource", "charge", "item"),
)

SETTLED_METERS = Table(
    "settled_meters",
    "The meter value that settlement used for each physical resource and load, every five minutes",
    (
        INTERVAL_START,
        RESOURCE,
        _SC,
        number("metered_mw", "Mean MW, signed as in `awards`"),
        Column("estimated", FLAG, "Whether dispatch or the load forecast stood in for a missing meter", required=True),
    ),
    ("interval_start", "resource"),
)

MEASURED_DEMAND = Table(
    "measured_demand",
    "Metered load and exports in each quarter-hour. Pooled costs are shared in proportion to it. Zeros are left out",
    (INTERVAL_START, RESOURCE, _SC, number("demand_mwh", "The metered energy, never negative")),
    ("interval_start", "resource"),
)

NET_DEVIATIONS = Table(
    "net_deviations",
    "Each coordinator's net deviation from its day-ahead schedules in each quarter-hour, on which tier 1 "
    "costs are charged. Upward is positive, and zeros are left out",
    (
        INTERVAL_START,
        _SC,
        number("reserve_mwh", "The deviation that pays for imbalance reserve"),
        number("reliability_mwh", "The deviation that pays for reliability capacity"),
    ),
    ("interval_start", "sc"),
)

COST_RECOVERY = Table(
    "cost_recovery",
    "The day's costs and revenues behind bid cost recovery; rows of zeros are left out",
    (
        RESOURCE,
        Column("item", TEXT, "dam, or rt for changes from day-ahead", required=True, choices=("dam", "rt")),
        number("commitment_cost", "$ of start, shut-down and minimum-load costs that may be recovered"),
        number("bid_cost", "$ of energy and capacity at the bids the market used"),
        number("revenue", "$ of market revenue that counts against them"),
    ),
    ("resource", "item"),
)

RESERVE_PERFORMANCE = Table(
    "reserve_performance",
    "How much of the day's imbalance reserve each resource kept available in real time",
    (
        RESOURCE,
        number("awarded_mwh", "iru and ird awarded"),
        number("available_mwh", "The part that no-pay did not take back"),
    ),
    ("resource",),
)

RA_AVAILABILITY = Table(
    "ra_availability",
    "How much of its resource adequacy capacity each resource offered in the day-ahead market",
    (
        RESOURCE,
        _SC,
        number("day_hours", "Length of the trade day"),
        number("obligation_mwh", "`ra_mw` x those hours"),
        number("offered_mwh", "The part that was bid and not on outage"),
    ),
    ("resource",),
)

CORRECTED_PRICES = Table(
    "corrected_prices",
    "The prices that corrections replaced. `prices` shows these in place of the markets' own",
    (
        *(column for column in PRICES.columns if column.name in PRICES.key),
        number("price", "The corrected price"),
        number("energy", "Its energy component, which takes the whole change"),
        number("original_price", "What the market published"),
        text("reason", "The reason of the last correction that reached it"),
        Column("entered_by", TEXT, "Who made that correction"),
        Column("entered_at", TIME, "When it was entered"),
    ),
    PRICES.key,
)

CONGESTION_RENTS = Table(
    "congestion_rents",
    "Each binding limit's rent in each quarter-hour, if `congestion_revenue` is `by_area`; zeros are left out",
    (
        MARKET,
        INTERVAL_START,
        text("constraint_name", "line_limit or transfer_limit"),
        text("location", "The branch, interface or area"),
        number("rent", "$ before CRRs: its shadow prices x the flow of the energy that this market settles"),
    ),
    ("market", "interval_start", "constraint_name", "location"),
)

SETTLEMENT_TABLES = (
    LEDGER,
    CORRECTED_PRICES,
    SETTLED_METERS,
    MEASURED_DEMAND,
    NET_DEVIATIONS,
    COST_RECOVERY,
    RESERVE_PERFORMANCE,
    RA_AVAILABILITY,
    CONGESTION_RENTS,
)
