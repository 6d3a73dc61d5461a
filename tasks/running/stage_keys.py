"""What a stage is handed, and the hash of it under which its result is stored and reused."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import compress

import numpy as np
import polars as pl

from dame_models.day import MarketDay
from dame_models.market_data import spans
from schemas.case import Case
from schemas.inputs import INPUTS
from schemas.trade_calendar import FMM_MINUTES, Grid, day_start
from schemas.vocabulary import ANCILLARY_SERVICES
from tasks.stages import Stage
from tasks.store.days import tables_of
from tasks.store.hashing import content_hash, record_hash
from tasks.store.links import Link
from tasks.store.parts import Part, output_hash
from tasks.store.versions import versions


def visible_to(stage: Stage, day: MarketDay, parts: Mapping[str, Sequence[Part]]) -> MarketDay:
    """The day with only what the stage declares and knew in time. `parts` holds each earlier stage's tables."""
    tables = {name: table.empty() for name, table in INPUTS.items()}
    for name in stage.inputs:
        rows = day.case[name]
        tables[name] = rows.filter(stage.reads(name, day.settings, day.trade_date)) if rows.height else rows
    case = Case(day.settings, tables)
    results = tables_of(part for name in stage.results for part in parts[name])
    if stage.before_real_time:
        case, results = _day_ahead_case(case, day), {name: _day_ahead_rows(rows) for name, rows in results.items()}
    return MarketDay(case, day.trade_date, results, history=day.history if stage.reads_history else {})


def input_hash(stage: Stage, visible: MarketDay, parts: Mapping[str, Sequence[Part]], links: Sequence[Link]) -> str:
    """Whatever the stage sees whole counts by the hash it already has, so that it need not be hashed again."""
    settings = visible.settings.model_dump(mode="json")
    history = [part for part in parts["validate"] if part.history_date and stage.reads_history]
    rows: list[object]
    if stage.before_real_time:
        rows = [_hashes(visible.case.tables), _hashes(visible.results)]
    else:
        tables = visible.case.tables
        own = [part for part in parts["validate"] if not part.history_date]
        whole = {part.name: part.content_hash for part in own if part.row_count == tables[part.name].height}
        in_part = _hashes({name: frame for name, frame in tables.items() if name not in whole})
        rows = [whole | in_part, output_hash([part for name in stage.results for part in parts[name]])]
    return record_hash(
        {
            "stage": stage.name,
            "trade_date": visible.trade_date,
            "code": versions()["code"],
            "settings": {name: settings[name] for name in stage.setting_names},
            "rows": rows,
            "earlier": [(k.earlier_date, k.table_name, k.handover_hash) for k in links if k.handover_hash],
            "history": output_hash(history),
        }
    )


def _hashes(frames: Mapping[str, pl.DataFrame]) -> dict[str, str]:
    return {name: content_hash(rows) for name, rows in frames.items() if not rows.is_empty()}


def _day_ahead_rows(rows: pl.DataFrame, also: pl.Expr | bool = False) -> pl.DataFrame:
    return rows.filter((pl.col("market").fill_null("dam") == "dam") | also) if "market" in rows.columns else rows


def _day_ahead_case(case: Case, day: MarketDay) -> Case:
    """Without real time's rows and look-ahead, except for those that the day-ahead market falls back on."""
    settings = day.settings
    start = day_start(day.trade_date, settings.timezone)
    end = day_start(day.trade_date + timedelta(days=1 + settings.advisory_days), settings.timezone)
    end += timedelta(hours=settings.lookahead_hours)
    case = case.between(start, end)
    names = case["forecasts"]["name"].unique().to_list()
    quarters = Grid(start, FMM_MINUTES, (end - start) // timedelta(minutes=FMM_MINUTES))
    gaps = np.isnan(spans.mean(case["forecasts"], "name", names, "dam", quarters)).any(axis=1)
    unscheduled = set(compress(day.fleet.names, day.fleet.eim)) - set(case["base_schedules"]["resource"])
    deriving = day.fleet.in_region @ (np.isin(day.fleet.names, list(unscheduled)) & day.fleet.physical)
    scheduled_for = pl.col("product").is_in(["energy", *ANCILLARY_SERVICES])
    fallbacks = {
        "forecasts": pl.col("name").is_in([names[at] for at in np.flatnonzero(gaps)]),
        # A base schedule that was not submitted is derived from the area's real-time bids and requirements.
        "bids": pl.col("resource").is_in(list(unscheduled)) & scheduled_for,
        "requirements": pl.col("region").is_in(list(compress(day.footprint.regions[1:], deriving[1:]))) & scheduled_for,
    }
    return Case(settings, {n: _day_ahead_rows(rows, fallbacks.get(n, False)) for n, rows in case.tables.items()})
