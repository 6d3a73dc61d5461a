"""The telemetry that a real-time run starts from."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from dame_models.arrays import Floats, positions
from dame_models.market_data.fleet import Fleet
from schemas.case import Case
from schemas.trade_calendar import RTD_MINUTES


@dataclass(frozen=True)
class Readings:
    """[resource], NaN where there is no reading."""

    mw: Floats
    soc_mwh: Floats


def latest_readings(known: Case, fleet: Fleet, cut_off: datetime) -> Readings:
    """Each resource's last reading in the five minutes up to a cut-off, from the rows known by then.

    Only storage can draw power, and it holds no more than its size, so a reading beyond those bounds is cut to them.
    """
    mw, soc_mwh = np.full((2, len(fleet)), np.nan)
    if known["telemetry"].height:
        recent = pl.col("measured_at").is_between(cut_off - timedelta(minutes=RTD_MINUTES), cut_off, closed="right")
        rows = known["telemetry"].filter(recent).unique("resource", keep="last", maintain_order=True)
        resource = positions(rows["resource"], fleet.names)
        mw[resource], soc_mwh[resource] = rows["mw"].to_numpy(), rows["soc_mwh"].to_numpy()
    mw = np.where(fleet.storage, mw, np.maximum(mw, 0))
    return Readings(
        mw=np.where(fleet.physical, mw, np.nan),
        soc_mwh=np.where(fleet.storage, np.minimum(soc_mwh, fleet.energy_mwh), np.nan),
    )
