"""What lies behind a line of congestion revenue by area, or of no-pay on delivery."""

from datetime import timedelta

import polars as pl

from dame_models.day import MarketDay
from tasks.wording import dollars, listed, mw

_MOST_LIMITS = 6
_MARKETS = {"dam_congestion_offset": ["dam"], "rt_congestion_offset": ["fmm", "rtd"]}


def limits_behind(day: MarketDay, line: dict) -> list[str]:
    """The rents that make up an area's pool."""
    if day.settings.congestion_revenue != "by_area" or line["charge"] not in _MARKETS:
        return []
    if (area := line["item"]) is None:
        return [
            "This pool belongs to no area. It holds congestion that no limit explains, CRRs that no rent funds, "
            "and the share of any area with no measured demand."
        ]
    nodes = day.case["nodes"].filter(area=area)["node"].to_list()
    branches = day.case["branches"].filter(pl.col("from_node").is_in(nodes) | pl.col("to_node").is_in(nodes))
    interfaces = day.case["interfaces"].join(branches, on="branch", how="semi")
    is_transfer = pl.col("constraint_name") == "transfer_limit"
    rents = day.result("congestion_rents").filter(
        pl.col("market").is_in(_MARKETS[line["charge"]]),
        is_transfer | pl.col("location").is_in([*branches["branch"], *interfaces["interface"]]),
        interval_start=line["interval_start"],
    )
    rents = rents.group_by(is_transfer, "location").agg(pl.sum("rent")).sort(-pl.col("rent").abs(), "location")
    earned = [
        f"{f'the transfer limit of {name}' if transfer else name} earned {dollars(rent)}"
        for transfer, name, rent in rents.head(_MOST_LIMITS).rows()
    ]
    more = f", with the largest {_MOST_LIMITS} of {rents.height} named" if rents.height > _MOST_LIMITS else ""
    crrs = " CRRs are paid first, by all limits pro rata." if line["charge"].startswith("dam") else ""
    return [
        f"The pool is the congestion revenue of {area}. Of the limits that touch it{more}, {listed(earned)}. An area "
        f"gets all the rent of a line within it, and its side's half of that of a tie or a transfer limit.{crrs}"
    ]


def delivery(day: MarketDay, line: dict) -> list[str]:
    """The five-minute intervals of a line of no-pay in which the meter was off the dispatch."""
    if day.settings.no_pay_basis != "delivery" or line["charge"] != "no_pay":
        return []
    start, own = line["interval_start"], pl.col("resource") == line["resource"]
    during = pl.col("interval_start").is_between(start, start + timedelta(minutes=line["interval_minutes"]), "left")
    awards = day.result("awards", "rtd").filter(own, during, product="energy")
    read = day.result("settled_meters").filter(own, during, ~pl.col("estimated"))
    both = read.join(awards, on="interval_start", how="left").with_columns(pl.col("mw").fill_null(0))
    off = both.filter((pl.col("mw") - pl.col("metered_mw")).abs() > 1e-4).sort("interval_start")
    pairs = [f"dispatched to {mw(to)} and metered at {mw(at)}" for to, at in off.select("mw", "metered_mw").rows()]
    if not pairs:
        return ["No meter reading differs from its dispatch, so the capacity was lost from the range that it offered."]
    return [
        f"In its five-minute intervals it was {'; '.join(dict.fromkeys(pairs))}. Reserve that lies between the two "
        "was dispatched and not delivered, and is taken back with any that it did not offer."
    ]
