"""Data that comes after the day-ahead market: real time's forecasts, and the meter readings."""

import json
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from schemas.case import Case
from schemas.settings import Settings
from schemas.trade_calendar import day_start
from tasks.case import file_span, read_history, table_files
from tasks.case.checks.coverage import Coverage, within, without
from tasks.case.files.finished import Stamps
from tasks.operating.due import dates_with
from tasks.operating.steady import stamps_of
from tasks.store.connection import reading, work_folder
from tasks.store.days import case_of
from tasks.store.locks import is_locked
from tasks.store.parts import list_parts, with_rows
from tasks.store.runs import select_run, select_runs

METERED = ("meters", "tags")
_HABIT_DAYS = 7
_SETTLED_NOTE, _HELD_NOTE = "settled-files.json", "held-files.json"


def awaited_forecasts(db: Path, folder: Path, trade_date: date) -> list[str]:
    """Areas and bidding VERs that had real-time forecasts in the past week, and lack the trade date's.

    An area needs the whole day. A VER needs some of it, since a solar plant's may stop at dusk. Only the operator's own
    files make the habit, since a coordinator that misses a day must not hold the market up.
    """
    stored = _stored_inputs(db, trade_date, ("areas", "resources", "bids"))
    start, end = _period(trade_date, stored.settings)

    def real_time_rows(since: datetime, accepted: bool) -> Coverage:
        rows = read_history(folder, stored.settings, ["forecasts"], since, end, accepted)["forecasts"]
        return Coverage(rows.filter(pl.col("market") != "dam"), "name")

    usual = real_time_rows(start - timedelta(days=_HABIT_DAYS), accepted=False).names
    real_time = real_time_rows(start, accepted=True)
    day = [(int(start.timestamp()) * 10**6, int(end.timestamp()) * 10**6)]
    bidding = stored.between(start, end)["bids"].filter(product="energy")["resource"]
    vers = set(stored["resources"].filter(kind="ver")["resource"]) & set(bidding)
    late = [area for area in usual & set(stored["areas"]["area"]) if without(day, real_time.of(area))]
    return sorted(late + [ver for ver in usual & vers if not within(day, real_time.of(ver))])


def unsettled_files(db: Path, folder: Path) -> Stamps:
    """Meter and tag files that are new or have changed since `note_settled` or `note_held`."""
    settled, held = _read_note(db, _SETTLED_NOTE), _read_note(db, _HELD_NOTE).get("files", {})
    stamps = stamps_of(folder, METERED, accepted=True)
    return {file: stamp for file, stamp in stamps.items() if stamp not in (settled.get(file), held.get(file))}


def note_settled(db: Path, files: Stamps) -> None:
    """If this note is lost, every file is compared with the store once more, and that is all."""
    kept = {file: stamp for file, stamp in (_read_note(db, _SETTLED_NOTE) | files).items() if Path(file).exists()}
    _write_note(db, _SETTLED_NOTE, kept)


def note_held(db: Path, files: Stamps, last_locked: date) -> None:
    """Set aside files that would change locked dates, up to `last_locked`, so that they are told of only once."""
    before = _read_note(db, _HELD_NOTE)
    last = max(before.get("last_locked", ""), str(last_locked))
    _write_note(db, _HELD_NOTE, {"last_locked": last, "files": before.get("files", {}) | files})
    # The date may have been unlocked meanwhile.
    release_held(db)


def held_files(db: Path) -> list[str]:
    """The files that a lock is holding back."""
    return sorted(_read_note(db, _HELD_NOTE).get("files", {}))


def release_held(db: Path) -> None:
    """Once any date that files were held for is unlocked, they all count as new again."""
    last = _read_note(db, _HELD_NOTE).get("last_locked")
    if last and not is_locked(db, date.fromisoformat(last)):
        (work_folder(db) / _HELD_NOTE).unlink(missing_ok=True)


def corrected_dates(db: Path, folder: Path, settings: Settings, files: Stamps) -> list[date]:
    """Settled dates for which the files hold other readings than were settled on.

    Only a date that one of the files has rows for counts, so that old files can be archived.
    """
    settled, corrected = dates_with(db, "settlement"), set()
    for table in METERED:
        spans = {file_span(file, table, settings) for file in table_files(folder, table) if str(file) in files}
        for trade_date in settled:
            start, end = _period(trade_date, settings)
            if any((first or start) < end and (last or end) > start for first, last in spans):
                rows = read_history(folder, settings, [table], start, end)[table]
                if rows.height and _is_news(db, trade_date, table, rows, (start, end)):
                    corrected.add(trade_date)
    return sorted(corrected)


def _is_news(db: Path, trade_date: date, table: str, rows: pl.DataFrame, period: tuple[datetime, datetime]) -> bool:
    """Readings are no news if the day is settled on them, or if an operator reverted from them to those it has."""

    def of_run(run_id: int | None) -> pl.DataFrame:
        return _stored_inputs(db, trade_date, (table,), run_id).between(*period)[table]

    current = of_run(None)
    if rows.equals(current):
        return False
    with reading(db) as connection:
        reverts = select_runs(connection, "trade_date = ? AND reverted_to IS NOT NULL", [trade_date])
    return not any(rows.equals(of_run(run.parent_run_id)) and current.equals(of_run(run.run_id)) for run in reverts)


def _stored_inputs(db: Path, trade_date: date, tables: tuple[str, ...], run_id: int | None = None) -> Case:
    with reading(db) as connection:
        run = select_run(connection, trade_date, run_id)
        parts = [p for p in list_parts(connection, run.run_id, "validate") if p.name in tables and not p.history_date]
        return case_of(with_rows(connection, parts), Settings(**run.stated_settings()))


def _period(trade_date: date, settings: Settings) -> tuple[datetime, datetime]:
    return day_start(trade_date, settings.timezone), day_start(trade_date + timedelta(days=1), settings.timezone)


def _read_note(db: Path, name: str) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        return json.loads((work_folder(db) / name).read_text(encoding="utf-8"))
    return {}


def _write_note(db: Path, name: str, note: dict[str, Any]) -> None:
    with suppress(OSError):
        (work_folder(db) / name).write_text(json.dumps(note), encoding="utf-8")
