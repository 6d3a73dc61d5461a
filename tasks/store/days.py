"""Reading a stored run back as the market sees it."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import polars as pl

from dame_models.day import MarketDay
from schemas.case import Case
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import Frames
from tasks.store.connection import Connection, reading
from tasks.store.layout import RESULT
from tasks.store.links import linked_rows, list_links
from tasks.store.parts import Part, list_parts, with_rows
from tasks.store.runs import Run, select_run


def load_day(db: Path | str, trade_date: date | None, run_id: int | None = None) -> MarketDay:
    """The date's current run, or the given run: its inputs, its results and what it took from earlier dates."""
    with reading(db) as connection:
        return stored_day(connection, select_run(connection, trade_date, run_id))


def stored_day(
    connection: Connection,
    run: Run,
    through: str | None = None,
    checked: bool = False,
    already_read: dict[Part, Part] | None = None,
) -> MarketDay:
    """Unless `checked`, rows are read as they lie, so that the audit can say what is wrong with edited ones.

    Calls that share an `already_read` read each part only once.
    """
    stages = list(run.stages)
    stages = stages[: stages.index(through) + 1] if through else stages
    listed = [part for stage in stages for part in list_parts(connection, run.run_id, stage)]
    read = {} if already_read is None else already_read
    unread = [part for part in listed if part not in read]
    read.update(zip(unread, with_rows(connection, unread, checked), strict=True))
    parts = [read[part] for part in listed]
    links = [link for stage in stages for link in list_links(connection, run.run_id, stage)]
    return MarketDay(
        case_of(parts, Settings(**run.stated_settings())),
        run.trade_date,
        results=tables_of(part for part in parts if part.table_name.startswith(RESULT)),
        earlier=linked_rows(connection, links, checked),
        history=history_of(parts),
    )


def case_of(parts: Iterable[Part], settings: Settings) -> Case:
    own = tables_of(p for p in parts if not p.table_name.startswith(RESULT) and p.history_date is None)
    return Case(settings, {name: own.get(name, table.empty()) for name, table in INPUTS.items()})


def history_of(parts: Iterable[Part]) -> Frames:
    """An input row that spans midnight lies in the part of each date it touches, and counts once."""
    tables = tables_of(part for part in parts if part.history_date is not None)
    return {name: INPUTS[name].canonical(rows.unique()) if name in INPUTS else rows for name, rows in tables.items()}


def tables_of(parts: Iterable[Part]) -> Frames:
    frames: dict[str, list[pl.DataFrame]] = {}
    for part in parts:
        frames.setdefault(part.name, []).append(part.rows)
    return {name: pl.concat(rows, rechunk=True) for name, rows in frames.items()}
