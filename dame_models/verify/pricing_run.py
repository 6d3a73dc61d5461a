"""What a market published of its pricing run, laid out as arrays."""

from functools import cached_property

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Names, positions, to_array
from schemas.trade_calendar import Grid


class PricingRun:
    """Arrays are [name, interval]. `is_due` says that the market must have kept a record, even if none is found."""

    def __init__(
        self, changes: pl.DataFrame, opportunity_costs: pl.DataFrame, resources: Names, grid: Grid, is_due: bool
    ) -> None:
        self._changes, self._opportunity_costs = changes, opportunity_costs
        self._resources, self._grid = resources, grid
        self._by_quantity = changes.partition_by("quantity", as_dict=True)
        self.is_stored = is_due or not changes.is_empty()
        """False for the results of release 0.1.0, which kept nothing of the pricing run but its prices."""

    def change(self, quantity: str, names: Names | None = None) -> Floats:
        """The pricing run's value less the schedule's, for each resource unless other names are given."""
        names, rows = self._resources if names is None else names, self._by_quantity.get((quantity,))
        if rows is None:
            return np.zeros((len(names), self._grid.count))
        return to_array(rows, "location", names, self._grid)

    def opportunity(self, column: str, fill: float = 0.0) -> Floats:
        """A column of `opportunity_costs`."""
        array = np.full((len(self._resources), self._grid.count), fill)
        array[self._cells] = self._opportunity_costs[column].cast(pl.Float64).fill_null(fill).to_numpy()
        return array

    @cached_property
    def listed(self) -> Flags:
        """[interval]: whether `pricing_changes` has its `load` rows."""
        rows = self._by_quantity.get(("load",), self._changes.clear())
        return np.isin(np.arange(self._grid.count), self._grid.index(rows["interval_start"]))

    @cached_property
    def moved_mw(self) -> Floats:
        """[interval]: the sizes of all its changes, summed."""
        interval = self._grid.index(self._changes["interval_start"])
        return np.bincount(interval, self._changes["mw"].abs().to_numpy(), self._grid.count).astype(float)

    @cached_property
    def _cells(self) -> tuple[np.ndarray, np.ndarray]:
        rows = self._opportunity_costs
        return positions(rows["resource"], self._resources), self._grid.index(rows["interval_start"])
