"""What a market says of its own runs: the gap, and the cost that it is a share of."""

import numpy as np
import polars as pl

from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Finding, Findings, flag_rows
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
        "has the unknown status {status}": ~pl.col("status").is_in(
            ["optimal", "node_limit", "time_limit", "fall_back"]
        ),
    }
    for detail, wrong in faults.items():
        yield from flag_rows("gap", rows.filter(wrong), "pass_name", detail)


def supply_cost(run: Cleared) -> Findings:
    """The cost that the gap is a share of is that of the published awards, when the horizon is the trade day."""
    if run.settings.lookahead_hours or run.settings.traits.has_ruc:
        return
    fleet, bids, energy = run.fleet, run.bids("energy"), run.award("energy")
    idle, top = np.maximum(run.min_mw, 0), np.maximum(bids.top_mw, run.min_mw)
    past_top = ((energy - top).clip(0) - (idle - top).clip(0)) * run.settings.energy_bid_cap
    rate = (bids.cost_per_h(energy) - bids.cost_per_h(idle) + past_top) * (run.takes_part & (run.sign > 0))
    rate += run.online * run.takes_part * run.configured("min_load_cost_per_h") * fleet.committed[:, None]
    for product in (each for each in (*CAPACITY_PRODUCTS, "ghg") if run.award(each).any()):
        rate += run.bids(product).cost_per_h(run.award(product)) * ~implied(run, product)[:, None]
    cost = (
        rate.sum() * run.grid.hours
        + run.rows("commitments").select(pl.sum_horizontal("start_cost", "stop_cost", "transition_cost").sum()).item()
    )
    stated = run.rows("solves").filter(pass_name="ifm")["supply_cost"].sum()
    if not abs(stated - cost) <= 1 + 1e-5 * abs(cost):
        yield Finding("gap", f"supply_cost is {stated:.2f}, but the awards cost {cost:.2f} at their bids", "dam", "ifm")
