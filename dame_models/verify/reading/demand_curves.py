"""What a MW short of a requirement costs, read from the rows with none of the markets' code."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, to_array
from dame_models.verify.cleared import Cleared
from dame_models.verify.reading.in_force import rows_in_force
from schemas.vocabulary import FLEXIBLE_RAMP, IMBALANCE_RESERVE, MILEAGE


class ShortageCost:
    """One product's, in one market. Arrays are [region, interval]. A given curve wins, then an estimated one."""

    def __init__(self, run: Cleared, product: str) -> None:
        self._run, self._product = run, product
        rows = run.case["demand_curves"].filter(product=product)
        curve = [name for name in rows.columns if name not in ("price", "short_mw")]
        self._given = rows.group_by(curve, maintain_order=True).agg("price", pl.col("short_mw").fill_null(np.inf))
        self._row = np.full(run.required[product].shape, -1)
        if rows.height:
            self._row = rows_in_force(self._given, "region", run.footprint.regions, run.market, run.grid.edges_us[:-1])
        self._estimated = run.rows("estimated_curves").filter(product=product).sort("step").partition_by("step")
        self.is_given: Flags = self._row >= 0
        self.is_estimated: Flags = ~self.is_given & ~np.isnan(self._estimate_at(np.zeros(self._row.shape)))

    def at(self, short_mw: Floats) -> Floats:
        """The price of the step in which so many MW short lie; at a step's end, that step's."""
        price = np.where(self.is_estimated, self._estimate_at(short_mw), self._default_at(short_mw))
        for row in np.unique(self._row[self.is_given]).tolist():
            end_mw, prices = (self._given[column][row].to_numpy() for column in ("short_mw", "price"))
            cells = self._row == row
            price[cells] = np.where(end_mw >= short_mw[cells][:, None], prices, np.inf).min(axis=1)
        return price

    def undelivered(self) -> Floats:
        """[interval]: of flexible ramp short in one area. It is the penalty, or the footprint's last step if dearer."""
        penalty = self._default_at(np.zeros(self._row.shape))
        return np.maximum(np.where(self.is_given, self.at(np.full(self._row.shape, np.inf)), 0), penalty)[0]

    def _estimate_at(self, short_mw: Floats) -> Floats:
        """NaN where there is no estimate."""
        run, price = self._run, np.full(short_mw.shape, np.nan)
        held_mw = run.required[self._product] - short_mw
        for rows in reversed(self._estimated):
            source = (rows, "region", run.footprint.regions, run.grid)
            reaches = held_mw >= to_array(*source, "down_to_mw", -np.inf)
            price = np.where(reaches, to_array(*source, "price", np.nan), price)
        return np.minimum(price, run.settings.reserve_penalty_cap if self._product in IMBALANCE_RESERVE else np.inf)

    def _default_at(self, short_mw: Floats) -> Floats | float:
        settings, product = self._run.settings, self._product
        if product not in (*IMBALANCE_RESERVE, *FLEXIBLE_RAMP):
            return getattr(settings, "mileage_penalty" if product in MILEAGE else f"{product}_penalty")
        top = settings.frp_up_penalty if product in ("iru", "fru") else settings.frp_down_penalty
        if product in FLEXIBLE_RAMP:
            return top
        steps = settings.imbalance_reserve_penalty_steps
        step = np.ceil(short_mw / np.maximum(self._run.required[product] / steps, 1e-12)).clip(1, steps)
        return np.minimum(top * step / steps, settings.reserve_penalty_cap)
