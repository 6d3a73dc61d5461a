"""How many of a stage's prices verification holds against bids and limits, and why it cannot hold the rest."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from dame_models.arrays import Flags
from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW
from dame_models.verify.support.dispatch import relaxed_units

_MARKETS = {"day_ahead": ("dam",), "real_time": ("fmm", "rtd")}


@dataclass(frozen=True)
class PriceCoverage:
    """Counts of price rows. Those that are `unchecked` are counted by reason."""

    checked: int = 0
    unchecked: Counter[str] = field(default_factory=Counter)

    @staticmethod
    def of_unsound(day: MarketDay, stage: str) -> "PriceCoverage":
        """For a stage that has findings, which can keep later checks from running."""
        count = sum(day.result("prices", market).height for market in _MARKETS.get(stage, ()))
        return PriceCoverage(0, +Counter({"their stage does not pass today's rules": count}))

    def __add__(self, other: "PriceCoverage") -> "PriceCoverage":
        return PriceCoverage(self.checked + other.checked, self.unchecked + other.unchecked)

    def lines(self) -> list[str]:
        """The counts, in words."""
        total = f"Prices checked against bids and limits: {self.checked:,}. Not checked: {self.unchecked.total():,}."
        return [total, *(f"  {count:,} because {reason}" for reason, count in self.unchecked.most_common())]


def price_coverage(day: MarketDay, stage: str) -> PriceCoverage:
    """For a stage in which `check_stage` finds nothing wrong."""
    coverage = sum((_of_market(Cleared(day, market)) for market in _MARKETS.get(stage, ())), PriceCoverage())
    advisory = day.result("advisory_prices").height if stage == "day_ahead" else 0
    return coverage + PriceCoverage(0, Counter({"they are advisory, and never settled": advisory}))


def _of_market(run: Cleared) -> PriceCoverage:
    """A price that has several reasons counts under the first."""
    rows = run.rows("prices")
    interval = run.grid.index(rows["interval_start"])
    reasons = {reason: when[interval] for reason, when in (run.exempt_by_reason | _partly_checked(run)).items()}
    reasons["corrective capacity is valued across resources"] = (rows["product"] == "corrective").to_numpy()
    left, unchecked = np.ones(rows.height, dtype=bool), Counter[str]()
    for reason, applies in reasons.items():
        unchecked[reason] = int((left & applies).sum())
        left &= ~applies
    return PriceCoverage(int(left.sum()), unchecked)


def _partly_checked(run: Cleared) -> dict[str, Flags]:
    """Intervals in which support leaves out resources that may well have set the price."""
    last = np.arange(run.grid.count) == run.grid.count - 1
    runs = run.online | (np.abs(run.pricing.change("energy")) > MW)
    return {
        "their interval is tied to a look-ahead that is not published": last
        & (run.day_ahead and run.settings.lookahead_hours > 0),
        "a unit whose commitment the pricing run relaxed may have set them": (relaxed_units(run) & runs).any(axis=0),
    }
