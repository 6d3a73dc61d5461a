"""The parts that add up to a price, declared once."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PricePart:
    meaning: str
    """Its column's entry in the reference."""
    cause: str
    """What an explanation calls it, as in "$4.00 of losses"."""
    default: float | None = None
    """What it is in results that were stored before it existed."""


PRICE_PARTS = {
    "energy": PricePart("The price at the load-weighted reference, leaving out its ghg part", "energy"),
    "congestion": PricePart(
        "The part due to line, interface and transfer limits, and to regional requirements", "congestion"
    ),
    "loss": PricePart("The part due to marginal losses", "losses"),
    "ghg": PricePart(
        "The part due to greenhouse-gas attribution: zero in `ghg` areas, and outside them minus what an attributed "
        "MW is paid",
        "greenhouse-gas attribution",
        default=0.0,
    ),
}
"""By column name, in the order of the columns and of the first axis of a price array."""

LOCATIONAL_PARTS = tuple(name for name in PRICE_PARTS if name != "energy")
"""The parts by which a location's price differs from the reference's."""
PRICE_COLUMNS = ("price", *PRICE_PARTS)
