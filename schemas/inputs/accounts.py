"""What is read once the markets have cleared: meters, tags, financial positions and prices."""

from schemas.inputs.columns import RESOURCE, amount_column, name_column, timed_table
from schemas.table import NUMBER, TEXT, Column

METERS = timed_table(
    "meters",
    "Metered output and load",
    ("resource",),
    RESOURCE,
    Column("mw", NUMBER, "Mean over the span, signed as in `awards`", required=True),
    by_market=False,
)

TAGS = timed_table(
    "tags",
    "The schedules that imports and exports confirmed for delivery. A tag with a `known_at` also limits "
    "the resource in later real-time runs",
    ("resource",),
    RESOURCE,
    amount_column("mw", "The tagged schedule", required=True),
    by_market=False,
)

CRRS = timed_table(
    "crrs",
    "Congestion revenue rights",
    ("crr",),
    name_column("crr", "The right's name"),
    name_column("sc", "The coordinator that holds it"),
    name_column("source", "A node or LAP"),
    name_column("sink", "A node or LAP"),
    amount_column("mw", "Its size", required=True),
    Column(
        "kind",
        TEXT,
        "The holder of an option is paid but never charged",
        default="obligation",
        choices=("obligation", "option"),
    ),
    by_market=False,
)

TRADES = timed_table(
    "trades",
    "Trades between scheduling coordinators",
    ("trade",),
    name_column("trade", "The trade's name"),
    name_column("seller", "The selling coordinator"),
    name_column("buyer", "The buying coordinator"),
    name_column("location", "The node or LAP whose day-ahead price applies"),
    amount_column("mw", "Its size", required=True),
    by_market=False,
)

PUBLISHED_PRICES = timed_table(
    "published_prices",
    "A real market's prices, which a run's summary compares with its own. No market reads them",
    ("product", "location"),
    name_column("product", "`energy` or an ancillary service"),
    name_column("location", "The publisher's node or region"),
    Column("price", NUMBER, "The whole price, $/MWh"),
    Column("energy", NUMBER, "Its energy component, $/MWh"),
)
