"""The day-ahead commitments that bind real time and cost recovery, worked out spell by spell."""

from dataclasses import replace
from itertools import groupby
from math import ceil

import numpy as np
import polars as pl

from dame_models.arrays import positions
from dame_models.verify.cleared import Cleared
from schemas.trade_calendar import FMM_MINUTES

_NO_AWARD_MW = 1e-4
_NEEDS_IT_ONLINE = ("energy", "reg_up", "reg_down", "spin", "mileage_up", "mileage_down", "corrective")


def standing(dam: Cleared) -> Cleared:
    """The day-ahead market without the commitments that `release_short_starts` releases, and without their costs."""
    settings, fleet = dam.settings, dam.fleet
    if not settings.release_short_starts:
        return dam
    online = dam.by_resource("commitments", "online") > 0
    bound = dam.by_resource("commitments", "self_committed") > 0
    bound |= (dam.award("non_spin") > _NO_AWARD_MW) & dam.committed_by("ifm")
    for product in _NEEDS_IT_ONLINE:
        bound |= np.abs(dam.award(product)) > _NO_AWARD_MW
    rtd = dam.of("rtd")
    was_idle = ~(rtd.online[:, 0] | (rtd.by_resource("commitments", "stop_cost")[:, 0] != 0))

    off, costless = np.zeros(online.shape, dtype=bool), np.zeros(online.shape, dtype=bool)
    for unit in np.flatnonzero(fleet.committed & (fleet.start_time_min <= settings.stuc_notice_min)):
        if ceil(fleet.start_time_min[unit] / FMM_MINUTES - 1e-9) >= settings.stuc_intervals:
            continue
        costless[unit, 0] = was_idle[unit] and not online[unit, 0]
        for is_on, intervals in groupby(range(dam.grid.count), online[unit].__getitem__):
            spell = list(intervals)
            if is_on and not bound[unit, spell].any():
                off[unit, spell] = True
                costless[unit, spell[0] : spell[-1] + 2] = True
            elif is_on and not fleet.multi_stage[unit]:
                off[unit, spell] = ~bound[unit, spell]

    rows = dam.rows("commitments")
    cells = positions(rows["resource"], fleet.names), dam.grid.index(rows["interval_start"])
    rows = rows.with_columns(
        pl.when(pl.Series(off[cells])).then(False).otherwise("online").alias("online"),
        pl.when(pl.Series(~off[cells])).then(pl.col("committed_by", "configuration", "ifm_configuration")),
        pl.col("start_cost", "stop_cost", "transition_cost") * pl.Series(~costless[cells]),
    )
    return Cleared(replace(dam.day, results={**dam.day.results, "commitments": rows}), "dam")
