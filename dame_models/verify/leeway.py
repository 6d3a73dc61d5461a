"""How far prices may stray from a schedule, given that they come from a second run.

The pricing run adds a trace of demand, and may take each relaxation `pricing_slack_mw` further at a lower penalty.
By duality, all the profit forgone at its prices, and all the rent on limits with room to spare, is at most that margin
times the penalties. That bound is in dollars: near a tie, a hundredth of a MW can move the dispatch by tens of MW.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats
from dame_models.verify.findings import PRICE
from schemas.settings import Settings
from schemas.trade_calendar import Grid


@dataclass(frozen=True)
class Leeway:
    """`applies` is false where pricing relaxes commitment, and so prices another dispatch altogether."""

    applies: bool
    near_mw: float
    """A limit this close counts as reached."""
    forgone_per_h: Floats
    """[interval]: the $ per hour that relaxations can explain."""

    def unexplained(self, price: Floats, room_mw: Floats) -> Flags:
        """Where a limit has a price although it has room to spare."""
        return self.applies & (price > PRICE) & (room_mw > self.near_mw) & (price * room_mw > self.forgone_per_h)


def leeway_of(settings: Settings, market: str, grid: Grid, shortfalls: pl.DataFrame) -> Leeway:
    penalties = {
        **dict.fromkeys(("power_balance_short", "power_balance_surplus"), settings.power_balance_penalty),
        **dict.fromkeys(("line_limit", "transfer_limit"), settings.line_penalty),
        "self_schedule": max(settings.self_schedule_penalty, settings.self_provision_penalty),
        "held_reserve": settings.resource_limit_penalty,
        "daily_energy_limit": settings.resource_limit_penalty / grid.hours,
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
    applies = settings.pricing == "lmp" or (settings.pricing == "convex_hull" and market != "dam")
    return Leeway(applies, 1.0 if penalty.any() else 0.25, settings.pricing_slack_mw * relaxed)
