"""What the markets publish of their pricing runs, so that the prices can be verified."""

from schemas.results.columns import INTERVAL_START, MARKET, RESOURCE, number, text
from schemas.table import FLAG, NUMBER, TEXT, Column, Table

PRICING_CHANGES = Table(
    "pricing_changes",
    "How the pricing run's dispatch differs from the scheduling run's. It is kept to verify prices, and "
    "is never settled. Zeros are left out, except for `load`",
    (
        MARKET,
        INTERVAL_START,
        text(
            "quantity",
            "Of a resource: a product's award, soc, ren_soc, movement or redispatch. Of an area: load, loss, "
            "energy_short, energy_surplus, ren_short, ren_surplus, fru_undelivered or frd_undelivered. "
            "Of a region: a product's name with _short. Of a DC line: set_point",
        ),
        Column("location", TEXT, "The resource, area, region or DC line; NULL for the whole footprint"),
        number(
            "mw",
            "The pricing run's value less the schedule's; MWh for soc and ren_soc. "
            "For redispatch and set_point, the size of the largest change in any scenario",
        ),
    ),
    ("market", "interval_start", "quantity", "location"),
)

OPPORTUNITY_COSTS = Table(
    "opportunity_costs",
    "The opportunity costs that a real-time pricing run's advisory intervals put on each resource's "
    "binding dispatch. Up and down follow the signs of `awards`. A resource with no such cost is left out",
    (
        MARKET,
        INTERVAL_START,
        RESOURCE,
        number("ramp_up_price", "$/MWh that one more MW of ramp up into the next interval would save"),
        number("ramp_down_price", "$/MWh that one more MW of ramp down into the next interval would save"),
        number("stored_energy_price", "$ that one more MWh in store at the end of the interval would save"),
        number("daily_limit_price", "$ that one more MWh of the daily energy limit would save"),
        number(
            "next_reserve_up_mw",
            "If ramp up has a price, the next interval's ancillary services that also use that ramp",
        ),
        number("next_reserve_down_mw", "The same for ramp down"),
        Column(
            "has_room_up",
            FLAG,
            "Whether flexible ramp up has a price, and the resource's operating range and group would let it hold more",
            required=True,
        ),
        Column("has_room_down", FLAG, "The same downward", required=True),
        Column("stop_limit_mw", NUMBER, "The most output from which it can make a planned stop; NULL for no limit"),
    ),
    ("market", "interval_start", "resource"),
)
