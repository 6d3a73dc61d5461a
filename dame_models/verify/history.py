"""Where each resource stood before every interval: at midnight, and then from the market's own rows."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, positions
from dame_models.day import MarketDay


@dataclass(frozen=True)
class ResourceHistory:
    """[resource, boundary]: the state at the start of each interval and, last, at the end of the day.

    MW are injections, NaN where unknown. FMM starts each interval from RTD's state.
    """

    online: Flags
    status_min: Floats
    mw: Floats
    ren_mw: Floats
    soc_mwh: Floats
    starts_in_min: Floats
    """[resource]: minutes from midnight to a start ordered the day before; NaN for none."""

    def every(self, step: int) -> "ResourceHistory":
        return ResourceHistory(*(array[:, ::step] if array.ndim == 2 else array for array in vars(self).values()))


def history_of(
    day: MarketDay, market: str, is_online: Flags, injection: Floats, ren: Floats, level_mwh: Floats
) -> ResourceHistory:
    """The state at midnight, followed by the market's own arrays [resource, interval]."""
    fleet = day.fleet
    earlier = day.earlier_result("states").filter(pl.col("market") == market)
    row = positions(pl.Series(fleet.names), earlier["resource"].to_list())

    def carried(column: str, initial: Floats) -> Floats:
        return np.where(row >= 0, np.append(earlier[column].cast(pl.Float64).to_numpy(), np.nan)[row], initial)

    initial_mw, status_min = fleet.column("initial_mw"), fleet.column("initial_status_min")
    long_online = fleet.must_run & np.isnan(initial_mw) | (initial_mw > 0) | ~fleet.committed
    long_online |= fleet.frame["initial_configuration"].is_not_null().to_numpy()
    status_min = np.where(np.nan_to_num(status_min) == 0, np.where(long_online, np.inf, -np.inf), status_min)
    initial_mw = np.where(status_min < 0, np.nan_to_num(initial_mw), initial_mw)
    was_online = carried("online", np.where(status_min > 0, 1.0, 0.0)) > 0
    online = np.column_stack([was_online, is_online])
    mw = fleet.sign * carried("mw", initial_mw)
    ren_mw = fleet.sign * carried("ren_mw", initial_mw)
    initial_mwh = fleet.column("initial_mwh", 0)
    soc_mwh = carried("soc_mwh", initial_mwh)
    soc_mwh = np.minimum(np.where(np.isnan(soc_mwh), initial_mwh, soc_mwh), fleet.energy_mwh)
    return ResourceHistory(
        online,
        minutes_in_state(online, carried("status_min", np.abs(status_min)), day.grid(market).minutes),
        np.column_stack([mw, injection]),
        np.column_stack([np.where(np.isnan(ren_mw), mw, ren_mw), ren]),
        np.column_stack([soc_mwh, level_mwh]),
        carried("starts_in_min", np.full(len(fleet), np.nan)),
    )


def minutes_in_state(online: Flags, initial_min: Floats, minutes: int) -> Floats:
    """How long each status [resource, boundary] has lasted, the first for `initial_min`."""
    boundary = np.arange(online.shape[1])
    changed = np.diff(online, axis=1, prepend=online[:, :1])
    since = np.maximum.accumulate(changed * boundary, axis=1)
    return np.where(since > 0, (boundary - since + 1) * minutes, initial_min[:, None] + boundary * minutes)
