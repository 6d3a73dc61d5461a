"""The dispatch that prices must support: the pricing run's own, which is the schedule plus `pricing_changes`."""

from collections.abc import Sequence

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import Cleared
from schemas.vocabulary import RELIABILITY_CAPACITY

REACHED_MW = 5e-5
"""A limit this close to the pricing run's dispatch counts as reached. It only has to cover rounding."""


class Dispatch:
    """Of the run that chose `products`. RUC took the IFM's schedule as given, and the IFM saw none of RUC's awards."""

    def __init__(self, run: Cleared, products: Sequence[str]) -> None:
        self.run, self.products = run, products
        self.in_ruc = "energy" not in products
        self.has_ren = "rcu" in products
        stored = run.pricing.is_stored
        self.near_mw = REACHED_MW if stored else run.leeway.near_mw
        self.near_mwh = 10 * REACHED_MW if stored else 1.0
        self._awards: dict[str, Floats] = {}

    def award(self, product: str) -> Floats:
        if product not in self._awards:
            mw = self.run.award(product)
            if product in RELIABILITY_CAPACITY and not self.has_ren:
                mw = np.zeros(mw.shape)
            elif product in RELIABILITY_CAPACITY or not self.in_ruc:
                mw = mw + self.run.pricing.change(product)
            self._awards[product] = mw
        return self._awards[product]

    def level_mwh(self, path: str) -> Floats:
        """The state of charge along `energy` or `ren`."""
        name = "soc" if path == "energy" else "ren_soc"
        scheduled = self.run.by_resource("storage_levels", f"{name}_mwh")
        return scheduled if self.in_ruc and path == "energy" else scheduled + self.run.pricing.change(name)


def relaxed_units(run: Cleared) -> Flags:
    """As a column, the units that the pricing run may commit in part. Their own bids do not tell what they cost."""
    fleet, settings = run.fleet, run.settings
    if settings.pricing == "fast_start":
        starts_fast = fleet.start_time_min <= settings.fast_start_notice_min
        return (
            fleet.committed & ~fleet.multi_stage & starts_fast & (fleet.min_up_min <= settings.fast_start_min_up_min)
        )[:, None]
    return (fleet.committed & (settings.pricing == "convex_hull" and run.day_ahead))[:, None]
