"""The states of charge that storage must reach by given times."""

from dataclasses import dataclass

import numpy as np

from dame_models.arrays import Floats, Ints, positions
from dame_models.market_data.fleet import Fleet
from schemas.case import Case
from schemas.trade_calendar import Grid


@dataclass(frozen=True)
class StorageTargets:
    """One entry for each row of `storage_targets`."""

    resource: Ints
    due_us: Ints
    min_mwh: Floats
    resource_count: int

    @staticmethod
    def of(case: Case, fleet: Fleet) -> "StorageTargets":
        rows = case["storage_targets"]
        due_us = rows["due_at"].to_physical().to_numpy()
        return StorageTargets(positions(rows["resource"], fleet.names), due_us, rows["min_mwh"].to_numpy(), len(fleet))

    def on(self, grid: Grid) -> Floats:
        """[resource, interval]: what is due as each interval ends, or NaN. A time within one counts as its end."""
        mwh = np.full((self.resource_count, grid.count), np.nan)
        if len(self.due_us):
            interval = np.searchsorted(grid.edges_us, self.due_us) - 1
            inside = (interval >= 0) & (interval < grid.count)
            np.fmax.at(mwh, (self.resource[inside], interval[inside]), self.min_mwh[inside])
        return mwh
