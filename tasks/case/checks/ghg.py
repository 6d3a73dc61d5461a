"""Greenhouse-gas bids, and the areas that call for them."""

import polars as pl

from schemas.inputs import BIDS
from tasks.case.checks.review import Review, sound

_c = pl.col


def check_ghg_bids(review: Review) -> None:
    add = review.faults.add_rows
    add(review["default_bids"].filter(product="ghg"), "product", "{resource} has a default ghg bid; none is mitigated")
    if "ghg" not in review["bids"]["product"]:
        return
    bids = review.with_resource("bids", "kind").filter(product="ghg")
    add(bids.filter(kind="export"), "product", "{resource} is an export, and only supply can be attributed an import")
    message = "{resource} bids ghg with no price; attribution cannot be self-scheduled, so bid 0"
    add(bids.filter(_c("price").is_null(), sound(BIDS, "price")), "price", message)
    message = "{resource} bids ghg for the configuration {configuration}; a plant bids it as a whole"
    add(bids.filter(_c("configuration").is_not_null()), "configuration", message)


def warn_of_ghg(review: Review) -> None:
    # Warnings are shown only for a case with no faults.
    if review.faults:
        return

    def warn(rows: pl.DataFrame, column: str, message: str) -> None:
        review.faults.add_rows(rows, column, message, warning=True)

    areas, has_bids = review["areas"].filter("ghg"), "ghg" in review["bids"]["product"]
    if not has_bids:
        if areas.height < review["areas"].height:
            warn(areas, "ghg", "nobody bids ghg, so {area} can have no net import from outside the ghg areas")
        return
    bids = review.with_resource("bids", "node").filter(product="ghg").unique("resource", maintain_order=True)
    if areas.is_empty():
        warn(bids, "product", "{resource} bids ghg, but no row of areas has ghg set; this bid is ignored")
    nodes = review["nodes"].filter(_c("area").is_in(areas["area"].to_list()))
    inside = _c("node").is_in([*nodes["node"], *nodes.filter(_c("load_share").ne_missing(0))["lap"].drop_nulls()])
    warn(
        bids.filter(inside),
        "product",
        "{resource} is in a ghg area, so nothing is attributed to it; this bid is ignored",
    )
