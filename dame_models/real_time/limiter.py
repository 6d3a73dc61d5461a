"""The conformance limiter: a shortage that operators' conformance caused does not set a penalty price."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, positions
from dame_models.day import MarketDay

_NOISE_MW = 1e-6


@dataclass(frozen=True)
class Limiter:
    """One market's rule, and each area's memory of the last interval. With no memory, `conformance_mw` is NaN."""

    rule: str
    infeasibility_mw: Floats
    conformance_mw: Floats
    capability_mw: Floats

    @staticmethod
    def at_midnight(day: MarketDay, market: str) -> "Limiter":
        areas = day.footprint.areas
        rows = day.earlier_result("limiter").filter(pl.col("market") == market, pl.col("area").is_in(areas))
        last = rows.filter(pl.col("interval_start") == pl.col("interval_start").max())
        limiter = Limiter(day.settings.limiter, np.zeros(len(areas)), np.full(len(areas), np.nan), np.zeros(len(areas)))
        for name in ("infeasibility_mw", "conformance_mw", "capability_mw"):
            getattr(limiter, name)[positions(last["area"], areas)] = last[name].to_numpy()
        return limiter

    def test(self, infeasibility_mw: Floats, conformance_mw: Floats) -> tuple["Limiter", Flags]:
        """The memory after this interval, and which areas trigger.

        With I the infeasibility (positive when short) and K the conformance, when short:

            legacy:    K > 0 and I - K < 0
            enhanced:  C = (I - I') - (K - K') + max(0, C') < 0

        Surplus mirrors both.
        """
        side = np.sign(infeasibility_mw)
        if self.rule == "legacy":
            capability_mw = infeasibility_mw - conformance_mw
        else:
            change_mw = infeasibility_mw - self.infeasibility_mw - np.nan_to_num(conformance_mw - self.conformance_mw)
            capability_mw = change_mw + side * np.maximum(side * self.capability_mw, 0)
        after = Limiter(self.rule, infeasibility_mw, conformance_mw, np.where(side == 0, 0.0, capability_mw))
        return after, (side * after.capability_mw < -_NOISE_MW) & (self.rule != "off")
