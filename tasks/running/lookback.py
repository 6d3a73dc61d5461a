"""The history that requirements are estimated from, as one part for each table and earlier date.

A date is read, validated and stored once. Its part carries a stamp of the files it came from, and is used again for as
long as the stamp holds.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from dame_models.uncertainty import condense_history, delivery_dates, history_dates
from schemas.case import Case
from schemas.errors import InputError
from schemas.results.requirements import NET_LOAD_HISTORY
from schemas.settings import Settings
from schemas.trade_calendar import day_start
from tasks.case import file_span, read_history, table_files
from tasks.store.connection import Connection, EmptyStore, reading, work_folder
from tasks.store.days import case_of
from tasks.store.hashing import content_hash, record_hash
from tasks.store.layout import INPUT
from tasks.store.parts import Part, list_parts, raw_rows, select_parts, with_rows
from tasks.store.runs import select_runs

_SOURCES = {NET_LOAD_HISTORY.name: ("forecasts", "ensembles"), "meters": ("meters",)}
_DATES_AT_ONCE = 64

Stamps = dict[date, str]


class Lookback:
    """Remembers the parts of the last trade date it served, so that a range adds one date a day."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, date, str], Part | None] = {}

    def parts(self, db: Path, folder: Path | None, case: Case, trade_date: date, days_ahead: int = 0) -> list[Part]:
        """Each date comes from the folder, else from its own stored run, else from history stored before."""
        found: list[Part] = []
        for name, dates_for in ((NET_LOAD_HISTORY.name, history_dates), ("meters", delivery_dates)):
            if dates := dates_for(case.settings, trade_date):
                self._known = {key: p for key, p in self._known.items() if key[0] != name or key[1] >= dates[0]}
                soon = [dates[-1] + timedelta(days=ahead + 1) for ahead in range(days_ahead)]
                parts = self._from_folder(db, folder, case, name, dates, soon) if folder else {}
                if rest := [day for day in dates if day not in parts]:
                    with suppress(EmptyStore), reading(db) as connection:
                        parts |= self._from_store(connection, case, name, rest)
                found += [parts[day] for day in dates if day in parts]
        return found

    def remember(self, parts: Sequence[Part]) -> None:
        """Note where parts have been stored."""
        for part in parts:
            if part.history_date and part.source_stamp:
                self._known[part.name, part.history_date, part.source_stamp] = part

    def _from_folder(
        self, db: Path, folder: Path, case: Case, name: str, dates: list[date], soon: list[date]
    ) -> dict[date, Part]:
        stamps = _file_stamps(db, folder, case, name, [*dates, *soon])
        needed = {day: stamps[day] for day in dates if day in stamps}
        if self._unknown(name, needed):
            with suppress(EmptyStore), reading(db) as connection:
                self._recall(connection, name, stamps)
            try:
                self._read(folder, case, name, stamps)
            except InputError:
                # A fault in rows that only later days need should not stop this day.
                self._read(folder, case, name, needed)
        return self._held(name, needed)

    def _read(self, folder: Path, case: Case, name: str, stamps: Stamps) -> None:
        missing = self._unknown(name, stamps)
        for at in range(0, len(missing), _DATES_AT_ONCE):
            dates = missing[at : at + _DATES_AT_ONCE]
            period = _period(case, dates[0])[0], _period(case, dates[-1])[1]
            rows = read_history(folder, case.settings, _SOURCES[name], *period)
            self._derive(Case(case.settings, {**case.tables, **rows}), name, {day: stamps[day] for day in dates})

    def _from_store(self, connection: Connection, case: Case, name: str, dates: list[date]) -> dict[date, Part]:
        runs = select_runs(connection, "is_current AND trade_date IN (SELECT unnest(?))", [dates])
        definitions = _definitions(case)
        stamps = {run.trade_date: record_hash([definitions, run.stages["validate"].output_hash]) for run in runs}
        self._recall(connection, name, stamps)
        missing = self._unknown(name, stamps)
        for run in (run for run in runs if run.trade_date in missing):
            sources = [p for p in list_parts(connection, run.run_id, "validate") if p.name in _SOURCES[name]]
            stored = case_of(with_rows(connection, [p for p in sources if not p.history_date]), case.settings)
            rows = {source: stored[source] for source in _SOURCES[name]}
            self._derive(Case(case.settings, {**case.tables, **rows}), name, {run.trade_date: stamps[run.trade_date]})
        parts = self._held(name, stamps)
        latest = {p.history_date: p.source_stamp for p in _listed(connection, name, dates)}
        stamps = {day: stamp for day in dates if day not in parts and (stamp := latest.get(day))}
        self._recall(connection, name, stamps)
        return parts | self._held(name, stamps)

    def _derive(self, case: Case, name: str, stamps: Stamps) -> None:
        condensed = condense_history(case, list(stamps)) if name == NET_LOAD_HISTORY.name else None
        for day, stamp in stamps.items():
            rows = case.between(*_period(case, day))[name] if condensed is None else condensed.filter(history_date=day)
            part = replace(Part.of(INPUT + name, rows), history_date=day, source_stamp=stamp)
            self._known[name, day, stamp] = None if rows.is_empty() else part

    def _recall(self, connection: Connection, name: str, stamps: Stamps) -> None:
        """Load the stored parts that have these stamps. One that has been edited is left, to be made again."""
        if missing := self._unknown(name, stamps):
            listed = _listed(connection, name, missing)
            parts = [part for part in listed if (part.history_date, part.source_stamp) in stamps.items()]
            intact = [part for part, rows in zip(parts, raw_rows(connection, parts), strict=True) if part.holds(rows)]
            self.remember(with_rows(connection, intact, checked=False))

    def _unknown(self, name: str, stamps: Stamps) -> list[date]:
        return sorted(day for day, stamp in stamps.items() if (name, day, stamp) not in self._known)

    def _held(self, name: str, stamps: Stamps) -> dict[date, Part]:
        return {day: part for day, stamp in stamps.items() if (part := self._known.get((name, day, stamp)))}


def same_dates(one: Settings, other: Settings, trade_date: date) -> bool:
    """Whether both settings call for the same history."""
    return all(dates(one, trade_date) == dates(other, trade_date) for dates in (history_dates, delivery_dates))


def _listed(connection: Connection, name: str, dates: list[date]) -> list[Part]:
    """The stored history of those dates, the latest last."""
    where = (
        "table_name = ? AND history_date IN (SELECT unnest(?)) "
        "QUALIFY row_number() OVER (PARTITION BY history_date, source_stamp ORDER BY run_id DESC) = 1 ORDER BY run_id"
    )
    return select_parts(connection, where, [INPUT + name, dates])


def _period(case: Case, day: date) -> tuple[datetime, datetime]:
    return day_start(day, case.settings.timezone), day_start(day + timedelta(days=1), case.settings.timezone)


def _definitions(case: Case) -> str:
    """What a date's history depends on besides its own rows."""
    vers = case["resources"].filter(pl.col("kind") == "ver").select("resource", "node", "technology")
    return record_hash([case.settings.timezone, *map(content_hash, (case["areas"], case["nodes"], vers))])


def _file_stamps(db: Path, folder: Path, case: Case, name: str, dates: list[date]) -> Stamps:
    """For each date that some file has rows for, a hash of those files' names, sizes and times."""
    index = work_folder(db) / f"{name}.spans.json"
    known: dict[str, list[float]] = {}
    with suppress(OSError, ValueError):
        known = json.loads(index.read_text(encoding="utf-8"))
    spans = {}
    for table in _SOURCES[name]:
        for file in table_files(folder, table):
            status = file.stat()
            mark = record_hash(
                [str(file), status.st_size, status.st_mtime_ns, status.st_ctime_ns, case.settings.timezone]
            )
            if mark not in known:
                start, end = file_span(file, table, case.settings)
                known[mark] = [start.timestamp() if start else -1e18, end.timestamp() if end else 1e18]
            spans[mark] = known[mark]
    with suppress(OSError):
        index.write_text(json.dumps(spans), encoding="utf-8")
    definitions, stamps = _definitions(case), {}
    for day in dates:
        begins, ends = (moment.timestamp() for moment in _period(case, day))
        if touching := [mark for mark, (first, last) in spans.items() if first < ends and last > begins]:
            stamps[day] = record_hash([definitions, touching])
    return stamps
