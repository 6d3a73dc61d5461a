"""The parts that add up to a price, declared once."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PricePart:
    meaning: str
    """Its column's entry in the reference."""
    cause: str
    """What an explanation calls it, as in "$4.00 of losses"."""


PRICE_PARTS = {
    "energy": PricePart("The price at the load-weighted reference", "energy"),
    "congestion": PricePart(
        "The part due to line, interface and transfer limits, and to regional requirements", "congestion"
    ),
    "loss": PricePart("The part due to marginal losses", "losses"),
}
"""By column name, in the order of the columns and of the first axis of a price array."""

LOCATIONAL_PARTS = tuple(name for name in PRICE_PARTS if name != "energy")
"""The parts by which a location's price differs from the reference's."""
PRICE_COLUMNS = ("price", *PRICE_PARTS)
