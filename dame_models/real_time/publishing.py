"""What a real-time step returns, and the result tables of any stretch of steps."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import polars as pl

from dame_models.arrays import Flags, to_frame
from dame_models.clearing.outcome import Outcome
from dame_models.clearing.tables import finished, market_tables
from dame_models.day import MarketDay
from dame_models.formulation.state import State
from dame_models.formulation.timeline import bare_timeline
from dame_models.network import Network
from schemas.results.markets import REAL_TIME_TABLES
from schemas.results.revisions import REVISION_TABLES
from schemas.results.sufficiency import SUFFICIENCY_TABLES
from schemas.table import Frames
from schemas.trade_calendar import Grid

_NO_MOVEMENT_MW = 1e-6


@dataclass(frozen=True)
class Bound:
    """One binding interval of FMM or RTD. `before` is that market's status as the interval began."""

    market: str
    index: int
    outcome: Outcome
    before: State
    required: dict[str, Flags]
    """For each product, the regions that the run knew to require it at some time of the day. They are priced."""


@dataclass
class IntervalResult:
    """One step's results: RTD's interval, FMM's if a quarter-hour began, and any rows that are tables already."""

    bound: list[Bound] = field(default_factory=list)
    frames: list[Frames] = field(default_factory=list)


def real_time_tables(day: MarketDay, results: Sequence[IntervalResult]) -> Frames:
    """The tables of consecutive steps. A day's tables hold the same rows as those of its steps taken one by one."""
    network = Network(day.case, day.footprint)
    parts = [frames for result in results for frames in result.frames]
    for market in ("fmm", "rtd"):
        intervals = [bound for result in results for bound in result.bound if bound.market == market]
        parts += [_stretch_tables(day, network, list(stretch)) for _, stretch in groupby(intervals, _layout)]
    by_table = defaultdict(list)
    for frames in parts:
        for name, frame in frames.items():
            by_table[name].append(frame)
    tables = {table.name: finished(table, by_table[table.name]) for table in REAL_TIME_TABLES}
    for table in (*SUFFICIENCY_TABLES, *REVISION_TABLES):
        tables[table.name] = pl.concat([table.empty(), *by_table[table.name]])
    return tables


def _layout(bound: Bound) -> Hashable:
    """Intervals can be joined into arrays while they have the same products and the same priced regions."""
    required = frozenset((product, regions.tobytes()) for product, regions in bound.required.items())
    return frozenset(bound.outcome.arrays), required


def _stretch_tables(day: MarketDay, network: Network, stretch: list[Bound]) -> Frames:
    first, areas, names = stretch[0], day.footprint.areas, day.fleet.names
    market, whole = first.market, day.grid(first.market)
    grid = Grid(whole.at(first.index), whole.minutes, len(stretch))
    timeline = bare_timeline(day, market, replace(grid, count=1), network, np.ones(len(areas), dtype=bool))
    required = {product: regions[:, None].astype(float) for product, regions in first.required.items()}
    outcome = Outcome.joined([bound.outcome for bound in stretch])
    by_resource = outcome.of_kind("resource")
    movement_mw, filled_mw = by_resource["movement"], by_resource["filled"]
    loss_mw = outcome.of_kind("loss").get("energy", 0.0)
    own = {
        "limiter": to_frame("area", areas, grid, None, **outcome.of_kind("limiter")),
        "movements": to_frame("resource", names, grid, np.abs(movement_mw) > _NO_MOVEMENT_MW, mw=movement_mw),
        "filled_bids": to_frame("resource", names, grid, ~np.isnan(filled_mw), mw=filled_mw),
        "area_loads": to_frame("area", areas, grid, None, loss_mw=loss_mw, ren_loss_mw=0.0, **outcome.of_kind("load")),
    }
    if following := outcome.of_kind("next"):
        own["next_intervals"] = to_frame("area", areas, grid, None, **following)
    tables = market_tables(
        replace(timeline, requirements=required), grid, outcome, first.before, by_resource["committed_by"]
    )
    return tables | {name: frame.with_columns(market=pl.lit(market)) for name, frame in own.items()}
