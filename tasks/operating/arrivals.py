"""Data that comes after the day-ahead market: real time's forecasts, and the meter readings."""

import json
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from schemas.case import Case
from schemas.settings import Settings
from schemas.trade_calendar import day_start
from tasks.case import file_span, read_history
from tasks.case.checks.coverage import Coverage, within, without
from tasks.operating.due import dates_with
from tasks.operating.steady import Stamps, stamps_of
from tasks.store.connection import reading, work_folder
from tasks.store.days import case_of
from tasks.store.parts import list_parts, with_rows
from tasks.store.runs import select_run

METERED = ("meters", "tags")
_HABIT_DAYS = 7


def awaited_forecasts(db: Path, folder: Path, trade_date: date) -> list[str]:
    """Areas and bidding VERs that had real-time forecasts in the past week, and lack the trade date's.

    An area needs the whole day. A VER needs some of it, since a solar plant's may stop at dusk.
    """
    stored = _stored_inputs(db, trade_date, ("areas", "resources", "bids"))
    start, end = _period(trade_date, stored.settings)
    rows = read_history(folder, stored.settings, ["forecasts"], start - timedelta(days=_HABIT_DAYS), end)["forecasts"]
    real_time = Coverage(rows.filter(pl.col("market") != "dam"), "name")
    day = [(int(start.timestamp()) * 10**6, int(end.timestamp()) * 10**6)]
    bidding = stored.between(start, end)["bids"].filter(product="energy")["resource"]
    vers = set(stored["resources"].filter(kind="ver")["resource"]) & set(bidding)
    late = [area for area in real_time.names & set(stored["areas"]["area"]) if without(day, real_time.of(area))]
    return sorted(late + [ver for ver in real_time.names & vers if not within(day, real_time.of(ver))])


def unsettled_files(db: Path, folder: Path) -> Stamps:
    """Meter and tag files that are new or have changed since `note_settled`."""
    known = _settled_files(db)
    return {file: stamp for file, stamp in stamps_of(folder, METERED).items() if known.get(file) != stamp}


def note_settled(db: Path, files: Stamps) -> None:
    """If this note is lost, every file is compared with the store once more, and that is all."""
    kept = {file: stamp for file, stamp in (_settled_files(db) | files).items() if Path(file).exists()}
    with suppress(OSError):
        _note(db).write_text(json.dumps(kept), encoding="utf-8")


def corrected_dates(db: Path, folder: Path, settings: Settings, files: Stamps) -> list[date]:
    """Settled dates for which the files hold other readings than were settled on.

    Only a date that one of the files has rows for counts, so that old files can be archived.
    """
    settled, corrected = dates_with(db, "settlement"), set()
    for table in METERED:
        spans = [file_span(Path(file), table, settings) for file in stamps_of(folder, [table]) if file in files]
        for trade_date in settled:
            start, end = _period(trade_date, settings)
            if any((first or start) < end and (last or end) > start for first, last in spans):
                rows = read_history(folder, settings, [table], start, end)[table]
                if rows.height and not rows.equals(_stored_inputs(db, trade_date, (table,)).between(start, end)[table]):
                    corrected.add(trade_date)
    return sorted(corrected)


def _stored_inputs(db: Path, trade_date: date, tables: tuple[str, ...]) -> Case:
    with reading(db) as connection:
        run = select_run(connection, trade_date)
        parts = [p for p in list_parts(connection, run.run_id, "validate") if p.name in tables and not p.history_date]
        return case_of(with_rows(connection, parts), Settings(**run.stated_settings()))


def _period(trade_date: date, settings: Settings) -> tuple[datetime, datetime]:
    return day_start(trade_date, settings.timezone), day_start(trade_date + timedelta(days=1), settings.timezone)


def _settled_files(db: Path) -> Stamps:
    with suppress(OSError, ValueError):
        return json.loads(_note(db).read_text(encoding="utf-8"))
    return {}


def _note(db: Path) -> Path:
    return work_folder(db) / "settled-files.json"
