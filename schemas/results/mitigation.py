"""What is kept of the run on submitted bids, so that mitigation can be verified."""

from schemas.results.columns import INTERVAL_START, MARKET, RESOURCE, number, text
from schemas.table import FLAG, INTEGER, TEXT, Column, Table

MITIGATION_TESTS = Table(
    "mitigation_tests",
    "The pivotal-supplier test of each limit that bound in the run on submitted bids, for each product that moves it",
    (
        MARKET,
        INTERVAL_START,
        text("scenario", "The dispatch assumed, as in `flows`"),
        text("constraint_name", "line_limit or transfer_limit"),
        text("location", "The branch, interface or area"),
        Column("contingency", TEXT, "The contingency assumed; NULL for none"),
        Column("binding_side", INTEGER, "1 for the upper limit, -1 for the lower", required=True),
        text("product", "The product whose suppliers are tested"),
        Column("direction", INTEGER, "1 if the product raises injection, -1 if it lowers it", required=True),
        number("shadow_price", "$/MWh of the limit in that run"),
        number("needed_mw", "The counterflow that the run's awards provide"),
        number("residual_mw", "The counterflow offered by all but the `pivotal_suppliers` largest coordinators"),
        Column("competitive", FLAG, "Whether `residual_mw` covers `needed_mw`", required=True),
    ),
    (
        "market",
        "interval_start",
        "scenario",
        "constraint_name",
        "location",
        "contingency",
        "binding_side",
        "product",
        "direction",
    ),
)

MITIGATION_OFFERS = Table(
    "mitigation_offers",
    "Each supplier's position in the run on submitted bids, in the intervals and products that were tested",
    (
        MARKET,
        INTERVAL_START,
        RESOURCE,
        text("product", "The product"),
        number("offered_mw", "The most that it could be awarded, within its bid, range and ramp"),
        number("awarded_mw", "Its award in that run"),
        number("price", "What a MW of the product earned it in that run"),
    ),
    ("market", "interval_start", "resource", "product"),
)
