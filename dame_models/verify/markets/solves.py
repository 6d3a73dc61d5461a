"""What the day-ahead market says of its own runs: the gap, the cost, and the bids that mitigation lowered."""

import numpy as np
import polars as pl

from dame_models.arrays import positions
from dame_models.market_data import offers
from dame_models.market_data.curves import Curves, read_curves
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, PRICE, Finding, Findings, flag_rows
from dame_models.verify.markets.awards import implied
from schemas.vocabulary import CAPACITY_PRODUCTS


def gaps(run: Cleared) -> Findings:
    """gap = (objective - bound) / supply cost, and a run called optimal is within `mip_gap`."""
    rows = run.rows("solves")
    if run.market == "fmm":
        rows = pl.concat([rows, run.day.result("solves", "stuc")])
    left, gap, cost = pl.col("objective") - pl.col("bound"), pl.col("gap"), pl.col("supply_cost").abs()
    noise = 0.01 + 1e-9 * pl.col("objective").abs()
    faults = {
        "has a bound of {bound}, above its objective of {objective}": left < -noise,
        "has the gap {gap}, but {objective} less {bound} is a greater share of {supply_cost}": left
        > (gap + 1e-6) * 1.01 * (cost + 1) + noise,
        "is called optimal with the gap {gap}": (pl.col("status") == "optimal")
        & (gap > run.settings.mip_gap + 1e-6)
        & (left > noise),
        "has the unknown status {status}": ~pl.col("status").is_in(["optimal", "node_limit", "time_limit"]),
    }
    for detail, wrong in faults.items():
        yield from flag_rows("gap", rows.filter(wrong), "pass_name", detail)


def supply_cost(run: Cleared) -> Findings:
    """The cost that the gap is a share of is that of the published awards, when the horizon is the trade day."""
    if run.settings.lookahead_hours or run.settings.design in ("sequential", "edam"):
        return
    fleet, bids, energy = run.fleet, run.bids("energy"), run.award("energy")
    idle, top = np.maximum(run.min_mw, 0), np.maximum(bids.top_mw, run.min_mw)
    past_top = ((energy - top).clip(0) - (idle - top).clip(0)) * run.settings.energy_bid_cap
    rate = (bids.cost_per_h(energy) - bids.cost_per_h(idle) + past_top) * (run.takes_part & (run.sign > 0))
    rate += run.online * run.takes_part * (fleet.min_load_cost_per_h * fleet.committed)[:, None]
    for product in (each for each in CAPACITY_PRODUCTS if run.award(each).any()):
        rate += run.bids(product).cost_per_h(run.award(product)) * ~implied(run, product)[:, None]
    cost = (
        rate.sum() * run.grid.hours
        + run.rows("commitments").select(pl.sum_horizontal("start_cost", "stop_cost").sum()).item()
    )
    stated = run.rows("solves").filter(pass_name="ifm")["supply_cost"].sum()
    if not abs(stated - cost) <= 1 + 1e-5 * abs(cost):
        yield Finding("gap", f"supply_cost is {stated:.2f}, but the awards cost {cost:.2f} at their bids", "dam", "ifm")


def mitigations(run: Cleared) -> Findings:
    """A lowered step was bid at `bid_price`, and is now max(default bid, competitive price), which is less."""
    fleet, settings = run.fleet, run.settings
    for (product,), rows in run.rows("mitigations").partition_by("product", as_dict=True).items():
        if not settings.mitigation or product not in ("energy", "rcu", "iru"):
            yield from flag_rows("mitigation", rows, "resource", "its {product} bid may not be mitigated")
            continue
        cell = positions(rows["resource"], fleet.names), run.grid.index(rows["interval_start"])
        middle = (rows["from_mw"] + rows["mw"]).to_numpy() / 2
        bids = offers.submitted(run.day, "dam", product)
        defaults = read_curves(run.case["default_bids"], fleet, product, "dam", run.grid)
        standard = np.nan if product == "energy" else settings.default_capacity_bid
        rows = rows.with_columns(
            submitted=np.where(middle > bids.top_mw[cell], settings.energy_bid_cap, _price_at(bids, cell, middle)),
            default=np.where(defaults.offered[cell], _price_at(defaults, cell, middle), standard),
            supplier=(fleet.physical & (fleet.sign > 0) & ~fleet.eim)[cell[0]],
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
