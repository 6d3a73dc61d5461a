"""With `release_short_starts`, the day-ahead commitments that real time is free to leave unstarted."""

from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import Flags, lagged, positions, to_array, whole_intervals
from dame_models.day import MarketDay
from dame_models.day_results import published
from schemas.vocabulary import FMM_PRODUCTS

_NO_AWARD_MW = 1e-4


def released(day: MarketDay) -> Flags:
    """[resource, day-ahead interval]: where a unit that STUC could start is committed with no energy award.

    A unit that sold a service which it must be online to give is needed in real time already. A multi-stage generator
    is released only for a whole spell online, because it may need the rest to reach its scheduled configuration.
    """
    fleet, online = day.fleet, _commitments(day, "online")
    sold = {product: np.abs(published.award_mw(day, "dam", product)) > _NO_AWARD_MW for product in FMM_PRODUCTS}
    # The non-spin of a unit that RUC commits was sold from offline.
    sold["non_spin"] &= _commitments(day, "online", committed_by="ifm")
    needed = np.any([*sold.values(), np.abs(published.award_mw(day, "dam", "energy")) > _NO_AWARD_MW], axis=0)
    free = online & _short_start(day)[:, None] & ~needed & ~_commitments(day, "self_committed")
    return np.where(fleet.multi_stage[:, None], _throughout_spell(free, online), free)


def as_it_stands(day: MarketDay) -> MarketDay:
    """The day with its released day-ahead commitments, and their costs, taken out of `commitments`.

    A spell that is released only in part still has its start and its stop.
    """
    if not day.settings.release_short_starts:
        return day
    free = released(day)
    whole = _throughout_spell(free, _commitments(day, "online"))
    # A stop at midnight ends a spell of yesterday's. Real time shows whether the unit was running.
    first = day.result("commitments", "rtd").filter(interval_start=day.grid("rtd").start)
    idle = first.filter(~pl.col("online"), pl.col("stop_cost") == 0)["resource"].to_list()
    no_stop = lagged(whole, _short_start(day) & np.isin(day.fleet.names, idle))

    rows = day.result("commitments", "dam")
    cells = positions(rows["resource"], day.fleet.names), day.grid("dam").index(rows["interval_start"])
    is_free, is_whole, has_no_stop = (pl.Series(flags[cells]) for flags in (free, whole, no_stop))
    rows = rows.with_columns(
        pl.col("online") & ~is_free,
        pl.when(~is_free).then(pl.col("committed_by", "configuration", "ifm_configuration")),
        pl.col("start_cost", "transition_cost") * ~is_whole,
        pl.col("stop_cost") * ~has_no_stop,
    )
    real_time = day.result("commitments").filter(pl.col("market") != "dam")
    return replace(day, results={**day.results, "commitments": pl.concat([rows, real_time])})


def _short_start(day: MarketDay) -> Flags:
    """[resource]: whether STUC may give its notice, and sees far enough ahead to do so."""
    fleet, settings = day.fleet, day.settings
    in_sight = whole_intervals(fleet.start_time_min, day.grid("fmm")) < settings.stuc_intervals
    return fleet.committed & (fleet.start_time_min <= settings.stuc_notice_min) & in_sight


def _commitments(day: MarketDay, column: str, **equal: str) -> Flags:
    rows = day.result("commitments").filter(market="dam", **equal)
    return to_array(rows, "resource", day.fleet.names, day.grid("dam"), column) > 0


def _throughout_spell(flags: Flags, online: Flags) -> Flags:
    """True in each unbroken spell online in which `flags` is true all the way."""
    spell = np.cumsum(online & ~lagged(online, False)).reshape(online.shape)
    return online & (np.bincount(spell.ravel(), (online & ~flags).ravel()) == 0)[spell]
