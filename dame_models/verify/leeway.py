"""How far the schedule may stray from the pricing run's dispatch, against which prices are checked with no leeway.

The pricing run adds a trace of demand, and may take each relaxation `pricing_slack_mw` further at a lower penalty.
By duality, all the profit forgone at its prices, and all the rent on limits with room to spare, is at most that margin
times the penalties. That bound is in dollars: near a tie, a hundredth of a MW can move the dispatch by tens of MW.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats
from dame_models.verify.findings import PRICE
from dame_models.verify.pricing_run import PricingRun
from schemas.settings import Settings
from schemas.trade_calendar import Grid

_MOST_MW_PER_MW = 10
"""A generous bound on a shift factor, which interface weights and series capacitors can take above one."""


@dataclass(frozen=True)
class Leeway:
    bounds_dollars: bool
    """False where pricing relaxes commitment or raises a penalty, and so may price another dispatch altogether."""
    judged: Flags
    """[interval]: false where prices are exempt."""
    near_mw: float
    """A limit this close to the schedule counts as reached."""
    forgone_per_h: Floats
    """[interval]: the $ per hour that relaxations can explain."""
    shifted_mw: Floats
    """[interval]: the most by which the pricing run's changes can have moved a flow or a total of reserve."""

    def unexplained(self, price: Floats, room_mw: Floats) -> Flags:
        """Where a limit has a price although the schedule leaves it more room than the pricing run can have used."""
        too_dear = self.bounds_dollars & (price * room_mw > self.forgone_per_h)
        too_far = room_mw > self.near_mw + self.shifted_mw
        return self.judged & (price > PRICE) & (room_mw > self.near_mw) & (too_dear | too_far)


def leeway_of(
    settings: Settings, market: str, grid: Grid, shortfalls: pl.DataFrame, pricing: PricingRun, exempt: Flags
) -> Leeway:
    penalties = {
        **dict.fromkeys(("power_balance_short", "power_balance_surplus"), settings.power_balance_penalty),
        **dict.fromkeys(("line_limit", "transfer_limit", "ghg"), settings.line_penalty),
        "self_schedule": max(settings.self_schedule_penalty, settings.self_provision_penalty),
        "held_reserve": settings.resource_limit_penalty,
        "daily_energy_limit": settings.resource_limit_penalty / grid.hours,
        **dict.fromkeys(("energy_budget", "storage_minimum"), settings.resource_limit_penalty / grid.hours),
        "group_limit": 2 * settings.resource_limit_penalty,
        "state_of_charge": 2 * settings.resource_limit_penalty / grid.hours,
        "storage_target": settings.resource_limit_penalty / grid.hours * (market == "dam"),
    }
    penalty = np.array([penalties.get(name, 0.0) for name in shortfalls["constraint_name"]])
    if market == "dam":
        relaxed = np.full(grid.count, penalty.sum())
    else:
        # Advisory intervals' relaxations are not published, and the binding one's penalties outrank them all.
        binding = np.bincount(grid.index(shortfalls["interval_start"]), penalty, grid.count)
        relaxed = getattr(settings, f"{market}_intervals") * (2 * binding + settings.power_balance_penalty)
    same_commitment = settings.pricing == "lmp" or (settings.pricing == "convex_hull" and market != "dam")
    may_have_relaxed = market != "dam" or penalty.any()
    return Leeway(
        bounds_dollars=same_commitment and not (may_have_relaxed and _pricing_raises_a_penalty(settings)),
        # The bound in dollars needs no record of the pricing run, so it holds for results that have none.
        judged=~exempt | (not pricing.is_stored),
        near_mw=1.0 if penalty.any() else 0.25,
        forgone_per_h=settings.pricing_slack_mw * relaxed,
        shifted_mw=_MOST_MW_PER_MW * pricing.moved_mw if pricing.is_stored else np.full(grid.count, np.inf),
    )


def _pricing_raises_a_penalty(settings: Settings) -> bool:
    """The pricing run may then undo the whole of a relaxation, which is worth far more than its margin."""
    return (
        settings.line_pricing_penalty > settings.line_penalty
        or max(settings.shortage_price, -settings.surplus_price) > settings.power_balance_penalty
        or max(settings.energy_bid_cap, -settings.energy_bid_floor) > settings.self_schedule_penalty
    )
