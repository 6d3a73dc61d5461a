"""Price corrections name a place where their product is priced."""

import polars as pl

from schemas.inputs.corrections import FOOTPRINT, PRICE_CORRECTIONS
from schemas.vocabulary import REGIONAL_PRODUCTS
from tasks.case.checks.review import Review, sound
from tasks.case.faults import Row, show, suggestion


def check_corrections(review: Review) -> None:
    rows = review["price_corrections"]
    if rows.is_empty() or not (review.knows("nodes", "node", "lap", "zone", "area") and review.knows("areas", "area")):
        return
    locations = [*review.names("nodes", "node"), *review.names("nodes", "lap")]
    regions = [FOOTPRINT, *review.names("areas", "area"), *review.names("nodes", "zone")]
    location, regional = pl.col("location"), pl.col("product").is_in(REGIONAL_PRODUCTS)
    placed = pl.when(regional).then(location.is_in(regions)).otherwise(location.is_in(locations))

    def message(row: Row) -> str:
        by_region = row["product"] in REGIONAL_PRODUCTS
        wanted = f"an area, a zone or {FOOTPRINT}" if by_region else "a node or a LAP"
        nearest = suggestion(row["location"], regions if by_region else locations)
        return f"'{show(row['location'])}' is not {wanted}, which is where {row['product']} is priced{nearest}"

    review.faults.add_rows(rows.filter(~placed, sound(PRICE_CORRECTIONS, "product")), "location", message)
