"""Prices that the operator puts in place of published ones."""

from dataclasses import replace

from schemas.inputs.columns import KNOWN_AT, name_column
from schemas.table import NUMBER, TEXT, TIME, Column, Table
from schemas.vocabulary import MARKETS, PRICED_PRODUCTS

FOOTPRINT = "footprint"
"""How a correction names the one region that has no name in `prices`."""
LARGEST_PRICE = 1_000_000
"""Far above any penalty price, and far below what would overflow a ledger line."""

PRICE_CORRECTIONS = Table(
    "price_corrections",
    "Prices that replace published ones when the day is settled. No market reads them",
    (
        Column(
            "market",
            TEXT,
            "The market whose price is corrected; `rt` is both `fmm` and `rtd`",
            required=True,
            choices=(*MARKETS, "rt"),
        ),
        Column(
            "price",
            NUMBER,
            "The right price, in $/MWh or $/MW per hour",
            required=True,
            minimum=-LARGEST_PRICE,
            maximum=LARGEST_PRICE,
        ),
        name_column("reason", "Why"),
        Column("product", TEXT, "What it is the price of", default="energy", choices=PRICED_PRODUCTS),
        Column(
            "location",
            TEXT,
            f"A node or LAP; for ancillary services and mileage an area, a zone or `{FOOTPRINT}`. Empty is all",
        ),
        Column("start", TIME, "The row corrects the intervals that start at or after this; empty is unbounded"),
        Column("end", TIME, "The row corrects the intervals that start before this; empty is unbounded"),
        replace(KNOWN_AT, doc="When the row became known. Of two corrections of one price, the later holds"),
        Column("entered_by", TEXT, "Who made the correction"),
        Column("entered_at", TIME, "When `dame correct-price` entered it. Later runs of the date keep such a row"),
    ),
    ("product", "location", "market", "start", "end", "known_at"),
)
