"""What the requirements stage publishes."""

from schemas.results.columns import INTERVAL_START, MARKET, RESOURCE, number, text
from schemas.table import TEXT, Column, Table

REQUIREMENTS = Table(
    "requirements",
    "Reserve to be bought in each market interval",
    (
        MARKET,
        INTERVAL_START,
        text("product", "The reserve product"),
        Column("region", TEXT, "An area or zone; NULL for the whole footprint"),
        number("mw", "The need, positive in both directions"),
        text("origin", "given, load_share, or the method that estimated it"),
    ),
    ("market", "interval_start", "product", "region"),
)

CAPACITY_MULTIPLIERS = Table(
    "capacity_multipliers",
    "Multipliers estimated from meter history; one given in `resources` wins",
    (RESOURCE, number("multiplier", "Share of the resource's energy that `firm_energy` counts as firm")),
    ("resource",),
)

REQUIREMENTS_TABLES = (REQUIREMENTS, CAPACITY_MULTIPLIERS)
