"""The curves that a market cleared on, against the rows of `bids`.

A curve is compared by where its self-schedule and its last step end, and by two integrals of its price. The second
weighs each MW by its level, so that steps in the wrong place show too.
"""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, to_array
from dame_models.market_data.curves import Curves
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Findings
from dame_models.verify.markets.completeness import products_of
from dame_models.verify.reading.in_force import rows_in_force
from dame_models.verify.reading.timed import same

_CURVE = ("product", "resource", "market", "start", "end", "known_at")
_MEASURES = {
    "self_mw": "the self-scheduled or minimum MW",
    "top_mw": "the last MW",
    "cost_per_h": "the whole cost",
    "moment": "the cost weighted by level",
}


def bids_match_rows(run: Cleared) -> Findings:
    for (product,), curves in _measured(run).partition_by("product", as_dict=True).items():
        row = rows_in_force(curves, "resource", run.fleet.names, run.market, run.grid.edges_us[:-1])
        read = _measures(run.offers(str(product)))
        # Mitigation changes prices and a filled bid has no rows. Each has a check of its own, as plants do.
        lowered = to_array(
            run.rows("mitigations").filter(product=product), "resource", run.fleet.names, run.grid, fill=np.nan
        )
        filled = ~np.isnan(run.by_resource("filled_bids", fill=np.nan)) & (product == "energy")
        for name, what in _MEASURES.items():
            right = np.where(row >= 0, curves[name].to_numpy()[row], 0.0)
            changed = filled if name.endswith("_mw") else filled | ~np.isnan(lowered)
            changed = changed | run.fleet.multi_stage[:, None] & (product != "ghg")
            yield from same(
                run.resources, f"{what} of its {product} bid", read[name], np.where(changed, read[name], right)
            )


def _measured(run: Cleared) -> pl.DataFrame:
    """One row for each curve."""
    bids = run.day.seen_by(run.market)["bids"].filter(pl.col("product").is_in(products_of(run)))
    bids = bids.filter(
        ~pl.col("resource").is_in(run.fleet.configurations.resource_names) | (pl.col("product") == "ghg")
    )
    curve = [*_CURVE, *({"read_from"} & set(bids.columns))]
    bids = bids.join(run.case["resources"].select("resource", "pmin_mw"), on="resource", maintain_order="left")
    mw, price = pl.col("mw"), pl.col("price")
    least_mw = pl.when(pl.col("product") == "energy").then(pl.col("pmin_mw").fill_null(0)).otherwise(0.0)
    steps = bids.sort(*curve, "mw").with_columns(number=pl.struct(curve).rle_id(), least_mw=least_mw)
    steps = steps.with_columns(
        self_mw=pl.max_horizontal(
            pl.min_horizontal("least_mw", mw.max().over("number")),
            pl.when(price.is_null()).then(mw).max().over("number"),
        ),
        last_mw=pl.when(pl.col("number") == pl.col("number").shift()).then(mw.shift()),
    )
    from_mw, to_mw = pl.max_horizontal("last_mw", "self_mw"), pl.max_horizontal(mw, "self_mw")
    steps = steps.with_columns(cost_per_h=price * (to_mw - from_mw), moment=price * (to_mw**2 - from_mw**2) / 2)
    return steps.group_by("number", maintain_order=True).agg(
        pl.first(*curve, "self_mw"), pl.sum("cost_per_h", "moment"), top_mw=mw.max()
    )


def _measures(curves: Curves) -> dict[str, Floats]:
    """The cost comes from `Curves`' own arithmetic, which settlement and the checks rely on."""
    moment = (curves.price * (curves.level_mw**2 - curves.from_mw**2)).sum(axis=-1) / 2
    cost_per_h = curves.cost_per_h(curves.top_mw)
    return {"self_mw": curves.self_mw, "top_mw": curves.top_mw, "cost_per_h": cost_per_h, "moment": moment}
