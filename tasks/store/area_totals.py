"""The sums over an area's loads that a load's own ledger lines depend on, for a coordinator that sees no other load."""

from datetime import date

import numpy as np
import polars as pl

from dame_models.arrays import to_frame
from dame_models.day import MarketDay
from dame_models.settlement.outcome import DayFacts
from schemas.table import DATE, INTEGER, NUMBER, TEXT, TIME
from tasks.store.connection import Connection
from tasks.store.days import stored_day
from tasks.store.runs import select_runs

_COLUMNS = {
    "trade_date": DATE,
    "run_id": INTEGER,
    "interval_start": TIME,
    "area": TEXT,
    "loads": INTEGER,
    "scheduled_mw": NUMBER,
    "above_schedule_mw": NUMBER,
    "below_schedule_mw": NUMBER,
}


def area_totals(connection: Connection, sc: str, first: date, last: date) -> pl.DataFrame:
    """By quarter-hour of each settled date, for the areas in which the coordinator has a load."""
    with_load = "run_id IN (SELECT run_id FROM inputs.resources WHERE sc = ? AND kind = 'load')"
    frames = [pl.DataFrame(schema=_COLUMNS)]
    for run in select_runs(connection, f"is_current AND trade_date BETWEEN ? AND ? AND {with_load}", [first, last, sc]):
        if "settlement" in run.stages:
            rows = _of_day(stored_day(connection, run), sc).with_columns(trade_date=run.trade_date, run_id=run.run_id)
            frames.append(rows.select(pl.col(name).cast(dtype) for name, dtype in _COLUMNS.items()))
    return pl.concat(frames)


def _of_day(day: MarketDay, sc: str) -> pl.DataFrame:
    facts = DayFacts(day.as_revised())
    load, imbalance_mw = facts.kind("load"), facts.load_imbalance_mw
    own = load & (day.fleet.frame["sc"] == sc).to_numpy()[:, None]
    # Only the scheduling penalty reads other loads' meters, and only an `eim` area pays it.
    if_penalised = np.where(day.footprint.eim, 1.0, np.nan)[:, None]
    return to_frame(
        "area",
        day.footprint.areas,
        facts.fmm,
        facts.area_total(own.astype(float)) > 0,
        loads=facts.area_total(load.astype(float)),
        scheduled_mw=facts.area_total(facts.schedule_mw * load),
        above_schedule_mw=facts.area_total(np.maximum(imbalance_mw, 0)) * if_penalised,
        below_schedule_mw=facts.area_total(np.maximum(-imbalance_mw, 0)) * if_penalised,
    )
