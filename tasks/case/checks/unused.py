"""Input that is allowed, but that no market would use as its author seems to expect."""

import polars as pl

from schemas.vocabulary import FLEXIBLE_RAMP, IMBALANCE_RESERVE, PHYSICAL_KINDS, REQUIRED_PRODUCTS, VIRTUAL_KINDS
from tasks.case.checks.review import Review

_c = pl.col
_COMMITMENT = ("min_up_min", "min_down_min", "start_time_min", "startup_cost", "shutdown_cost", "min_load_cost_per_h")


def warn_of_unused(review: Review) -> None:
    def warn(rows: pl.DataFrame, column: str, message: str) -> None:
        review.faults.add_rows(rows, column, message, warning=True)

    # Warnings are shown only for a case with no faults.
    if review.faults:
        return
    resources, nodes = review["resources"], review["nodes"]
    uncommitted = resources.filter((_c("kind") == "storage") | ~_c("kind").is_in(PHYSICAL_KINDS))
    for column in _COMMITMENT:
        if uncommitted[column].null_count() < uncommitted.height:
            message = "{resource} is a {kind} resource, which has no commitment; this is ignored"
            warn(uncommitted.filter(_c(column) != 0), column, message)
    message = "{resource} is storage with no capacity, so it can hold any amount"
    warn(resources.filter(_c("kind") == "storage", _c("energy_mwh").is_null()), "energy_mwh", message)
    message = "{resource} is a {kind} resource, which real time does not dispatch; this is ignored"
    warn(resources.filter(~_c("kind").is_in(PHYSICAL_KINDS), _c("dispatch_minutes") > 5), "dispatch_minutes", message)
    message = "{branch} has a limit of 0 MW; for no limit, leave the cell empty"
    warn(review["branches"].filter(_c("limit_mw") == 0), "limit_mw", message)

    product, market = _c("product"), _c("market")
    unbought = (
        ((market == "dam") & product.is_in(FLEXIBLE_RAMP))
        | ((market != "dam") & product.is_in(IMBALANCE_RESERVE))
        | ((market == "rtd") & ~product.is_in(REQUIRED_PRODUCTS["rtd"]))
    )
    for name in ("requirements", "demand_curves"):
        warn(review[name].filter(unbought), "market", "{market} buys no {product}; this row is ignored")
    message = "exceptional dispatch holds in real time only; this row is ignored"
    warn(review["exceptional_dispatch"].filter(market == "dam"), "market", message)
    message = "only real time is interrupted; this row is ignored"
    warn(review["interruptions"].filter(market == "dam"), "market", message)

    eim, places = review.eim_places()
    in_eim = _c("node").is_in(places)
    message = "{resource} is in an eim area, which has no day-ahead market for a virtual bid"
    warn(resources.filter(in_eim, _c("kind").is_in(VIRTUAL_KINDS)), "node", message)
    if review["base_schedules"].height:
        message = "{resource} is not in an eim area; its base schedule is ignored"
        warn(review.with_resource("base_schedules", "node").filter(~in_eim), "resource", message)
    needs, region = review["requirements"].filter(~unbought.fill_null(False)), _c("region")
    empty = region.is_in(list({*review["areas"]["area"]} - {*nodes["area"]}))
    warn(needs.filter(empty), "region", "the area {region} has no nodes; this row is ignored")
    outside = region.is_in([*eim, *nodes.filter(_c("area").is_in(eim))["zone"].drop_nulls()])
    day_ahead = (market == "dam") | product.is_in(IMBALANCE_RESERVE)
    message = "{region} trades in real time only, and buys no {product} day-ahead; this row is ignored"
    warn(needs.filter(outside, day_ahead, ~empty), "region", message)
    message = "{area} is not an eim area; its base transfer is ignored"
    warn(review["base_transfers"].filter(~_c("area").is_in(eim)), "area", message)
    used = nodes.filter(_c("lap").is_in(resources["node"].implode()), _c("area").n_unique().over("lap") > 1)
    message = "LAP {lap} spans areas; a resource there counts in the area of the node with the largest share"
    warn(used.unique("lap", keep="first"), "lap", message)
