"""Each bid that mitigation lowered was bid as stated, and went where the rule says."""

import numpy as np
import polars as pl

from dame_models.arrays import positions
from dame_models.day_results import offers
from dame_models.market_data.curves import Curves, read_configured, read_curves
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, PRICE, Finding, Findings, flag_rows


def mitigations(run: Cleared) -> Findings:
    """A lowered step was bid at `bid_price`, and is now max(default bid, competitive price), which is less."""
    fleet, settings = run.fleet, run.settings
    lowered = run.rows("mitigations").with_columns(configured=pl.col("configuration").is_not_null())
    for (product, configured), rows in lowered.partition_by("product", "configured", as_dict=True).items():
        if not settings.mitigation or product not in ("energy", "rcu", "iru"):
            yield from flag_rows("mitigation", rows, "resource", "its {product} bid may not be mitigated")
            continue
        resource = positions(rows["resource"], fleet.names)
        owner = fleet.configurations.find(rows["resource"], rows["configuration"]) if configured else resource
        if (unknown := (owner < 0) | (fleet.multi_stage[resource] != configured)).any():
            yield from flag_rows("mitigation", rows.filter(unknown), "resource", "has no configuration {configuration}")
            continue
        cell = owner, run.grid.index(rows["interval_start"])
        middle = (rows["from_mw"] + rows["mw"]).to_numpy() / 2
        bids = offers.submitted(run.day, "dam", product, configured=bool(configured))
        defaults = (read_configured if configured else read_curves)(
            run.case["default_bids"], fleet, product, "dam", run.grid
        )
        standard = np.nan if product == "energy" else settings.default_capacity_bid
        rows = rows.with_columns(
            submitted=np.where(middle > bids.top_mw[cell], settings.energy_bid_cap, _price_at(bids, cell, middle)),
            default=np.where(defaults.offered[cell], _price_at(defaults, cell, middle), standard),
            supplier=(fleet.physical & (fleet.sign > 0) & ~fleet.eim)[resource],
        )
        new, floor = pl.col("mitigated_price"), pl.max_horizontal("default", "competitive_price")
        faults = {
            "its {product} bid may not be mitigated": ~pl.col("supplier") | pl.col("default").is_nan(),
            "its {product} step to {mw} MW was bid at {submitted}, not {bid_price}": (
                pl.col("bid_price") - pl.col("submitted")
            ).abs()
            > PRICE,
            "its {product} step to {mw} MW went to {mitigated_price}, with a default of {default} and a competitive "
            "price of {competitive_price}": ((new - floor).abs() > PRICE) | (new > pl.col("bid_price")),
            "its {product} step runs from {from_mw} to {mw} MW": pl.col("from_mw") > pl.col("mw") + MW,
        }
        for detail, wrong in faults.items():
            yield from flag_rows("mitigation", rows.filter(wrong), "resource", detail)
    listed = run.rows("solves")["pass_name"].str.ends_with("mitigation").any()
    if listed == run.rows("mitigations").is_empty():
        yield Finding("mitigation", "solves and mitigations disagree on whether any bid was lowered", "dam")


def _price_at(curves: Curves, cell: tuple[np.ndarray, np.ndarray], mw: np.ndarray) -> np.ndarray:
    step = np.minimum((mw[:, None] > curves.level_mw[cell]).sum(axis=1), curves.price.shape[-1] - 1)
    return curves.price[(*cell, step)]
