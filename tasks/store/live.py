"""The days under way, kept beside the store as small files that each appear whole or not at all.

    market.duckdb.live/2026-06-25/opening.zip           the stored run that the day follows, and yesterday's end
    market.duckdb.live/2026-06-25/inputs-HASH/bids.zip  a table that has changed since that run
    market.duckdb.live/2026-06-25/step-012.zip          the results from interval 12, and the state after them

Nothing here opens the store for writing, so no reader can hold a step up.
"""

import io
import json
import os
import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import polars as pl
from filelock import FileLock, Timeout

from schemas.errors import InputError, RunError
from schemas.results import RESULTS
from schemas.table import DATE, INTEGER, Frames
from tasks.store.connection import Connection
from tasks.store.hashing import to_json

VIEWS = ("prices", "awards", "commitments", "shortfalls", "limiter", "solves")
LIVE_REASON, LIVE_USER = "live real time", "dame live"
IS_LIVE_RUN = f"reason = '{LIVE_REASON}' AND requested_by = '{LIVE_USER}' AND status IN ('completed', 'stale')"
"""The condition on `runs` for the run that a live day became."""

_TABLE_SUFFIX = ".arrow"
# `is_running` holds the lock for an instant.
_LOCK_PATIENCE_S = 1.0


@dataclass(frozen=True)
class Bundle:
    """The content of one file: tables, a note that JSON can hold, and the market's state."""

    tables: Frames
    note: dict[str, Any] = field(default_factory=dict)
    state: bytes = b""

    def write(self, path: Path) -> None:
        content = io.BytesIO()
        with ZipFile(content, "w") as archive:
            archive.writestr("note.json", to_json(self.note))
            archive.writestr("state", self.state)
            for name, rows in self.tables.items():
                archive.writestr(name + _TABLE_SUFFIX, rows.write_ipc(None, compression="lz4").getvalue())
        write_whole(path, content.getvalue())

    @staticmethod
    def read(path: Path, only: Collection[str] | None = None) -> "Bundle":
        try:
            with ZipFile(path) as archive:
                names = [name.removesuffix(_TABLE_SUFFIX) for name in archive.namelist() if _TABLE_SUFFIX in name]
                wanted = [name for name in names if only is None or name in only]
                tables = {name: pl.read_ipc(archive.read(name + _TABLE_SUFFIX)) for name in wanted}
                return Bundle(tables, json.loads(archive.read("note.json")), archive.read("state"))
        except (BadZipFile, KeyError) as error:
            raise RunError(f"{path} is damaged ({error}). Restore it from a backup.") from None


def live_folder(db: Path) -> Path:
    db = db.resolve()
    return db.with_name(f"{db.name}.live")


def day_folder(db: Path, trade_date: date) -> Path:
    return live_folder(db) / str(trade_date)


def step_file(db: Path, trade_date: date, first_interval: int) -> Path:
    return day_folder(db, trade_date) / f"step-{first_interval:03}.zip"


def step_files(db: Path, trade_date: date) -> list[Path]:
    return sorted(day_folder(db, trade_date).glob("step-*.zip"))


def dates_under_way(db: Path) -> list[date]:
    """The dates that have live intervals, and have yet to become stored runs."""
    dates = [date.fromisoformat(folder.name) for folder in live_folder(db).glob("[0-9]*-[0-9][0-9]-[0-9][0-9]")]
    return sorted(day for day in dates if step_files(db, day))


def stored_steps(db: Path, trade_date: date, only: Collection[str] | None = None) -> Frames:
    """The tables of a day's steps so far."""
    return joined([Bundle.read(path, only).tables for path in step_files(db, trade_date)])


def joined(steps: Collection[Frames]) -> Frames:
    names = dict.fromkeys(name for tables in steps for name in tables)
    return {name: pl.concat([each[name] for each in steps if name in each], how="diagonal") for name in names}


def discard_day(db: Path, trade_date: date) -> None:
    """Renamed first, so that a kill cannot leave a day with some of its steps gone."""
    spent = live_folder(db) / "spent"
    shutil.rmtree(spent, ignore_errors=True)
    with suppress(FileNotFoundError):
        shutil.rmtree(day_folder(db, trade_date).replace(spent))


def write_whole(path: Path, content: bytes) -> None:
    draft = path.with_name(f"draft-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    except OSError as error:
        raise RunError(f"Cannot write {path}: {error.strerror}. What was stored before is intact.") from None


def write_note(path: Path, note: Any) -> None:
    write_whole(path, to_json(note).encode())


def read_note(path: Path) -> Any:
    """None if there is none."""
    try:
        return json.loads(path.read_bytes())
    except FileNotFoundError:
        return None
    except ValueError as error:
        raise RunError(f"{path} is damaged ({error}). Restore it from a backup.") from None


@contextmanager
def running_alone(db: Path) -> Iterator[None]:
    """Held by the one process that runs a store's market live. The system frees it if that process dies."""
    lock = FileLock(live_folder(db) / "lock")
    try:
        lock.acquire(timeout=_LOCK_PATIENCE_S)
    except Timeout:
        raise InputError(f"Another process is running {db} live. Stop it first, or give another --db.") from None
    except OSError as error:
        raise RunError(f"Cannot write beside {db}: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def is_running(db: Path) -> bool:
    if not live_folder(db).exists():
        return False
    try:
        with FileLock(live_folder(db) / "lock").acquire(blocking=False):
            return False
    except Timeout:
        return True


def attach_views(connection: Connection, db: Path, sql: str) -> None:
    """Give a reader `live.*`, in memory. Only the views that its query names are filled."""
    named = [name for name in VIEWS if re.search(name, sql, re.IGNORECASE)]
    stored = {day for (day,) in connection.execute(f"SELECT trade_date FROM runs WHERE {IS_LIVE_RUN}").fetchall()}
    days = {}
    for trade_date in (day for day in dates_under_way(db) if day not in stored):
        # The day may become a stored run while it is being read.
        with suppress(FileNotFoundError):
            days[trade_date] = stored_steps(db, trade_date, named)
    connection.execute("ATTACH ':memory:' AS live")
    for name in VIEWS:
        table = RESULTS[name]
        dated = [_dated(table.canonical(tables[name]), day) for day, tables in days.items() if name in tables]
        connection.register("live_rows", pl.concat([_dated(table.empty(), None), *dated]).to_arrow())
        connection.execute(f"CREATE TABLE live.{name} AS FROM live_rows")
    connection.unregister("live_rows")


def _dated(rows: pl.DataFrame, trade_date: date | None) -> pl.DataFrame:
    lead = {"trade_date": pl.lit(trade_date, DATE), "run_id": pl.lit(None, INTEGER)}
    return rows.with_columns(**lead).select(*lead, *rows.columns)
