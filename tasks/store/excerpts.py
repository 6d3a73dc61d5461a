"""Part of a stored run, for a reader of many days that needs few of their tables."""

from collections.abc import Collection
from pathlib import Path

from dame_models.day import MarketDay
from schemas.settings import Settings
from tasks.store.connection import reading
from tasks.store.days import case_of, tables_of
from tasks.store.layout import RESULT
from tasks.store.parts import select_parts, with_rows
from tasks.store.runs import Run


def load_excerpt(db: Path, run: Run, tables: Collection[str]) -> MarketDay:
    """The run's day with only the named input and result tables, and nothing from earlier dates."""
    with reading(db) as connection:
        listed = select_parts(connection, "run_id = ? AND history_date IS NULL ORDER BY part_id", [run.run_id])
        parts = with_rows(connection, [part for part in listed if part.name in tables], checked=False)
    results = tables_of(part for part in parts if part.table_name.startswith(RESULT))
    return MarketDay(case_of(parts, Settings(**run.stated_settings())), run.trade_date, results)
