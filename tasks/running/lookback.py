"""The history that requirements are estimated from, as one part for each table and earlier date.

A date is read, validated and stored once. Its part carries a stamp of the files it came from, and is used again for as
long as the stamp holds. It is made of the rows known at the day-ahead close. While some are not yet known, the stamp
names that close, so that a later trade date reads the date again.
"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl

from dame_models.market_data.knowledge import day_ahead_cut_off, known_by
from dame_models.uncertainty import condense_history, delivery_dates, history_dates
from schemas.case import Case
from schemas.errors import InputError
from schemas.results.requirements import NET_LOAD_HISTORY
from schemas.settings import Settings
from schemas.trade_calendar import day_start
from tasks.case import file_revisions, file_span, read_history, table_files
from tasks.store.connection import Connection, EmptyStore, reading, work_folder
from tasks.store.days import case_of
from tasks.store.hashing import content_hash, record_hash
from tasks.store.layout import INPUT
from tasks.store.parts import Part, list_parts, raw_rows, select_parts, with_rows
from tasks.store.runs import select_runs

_SOURCES = {NET_LOAD_HISTORY.name: ("forecasts", "ensembles"), "meters": ("meters",)}
_DATES_AT_ONCE = 64
_NO_SCENARIO = "run_id IN (SELECT run_id FROM stored.run_starts WHERE scenario_name IS NULL)"

Stamps = dict[date, str]
_NEVER_S = 1e18


class Lookback:
    """Remembers the parts of the last trade date it served, so that a range adds one date a day."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, date, str], Part | None] = {}
        self._trade_date = date.min
        self._scenario: Path | None = None

    def parts(
        self,
        db: Path,
        folder: Path | None,
        case: Case,
        trade_date: date,
        days_ahead: int = 0,
        scenario: Path | None = None,
    ) -> list[Part]:
        """Each date comes from the folder, else from its own stored run, else from history stored before."""
        found: list[Part] = []
        self._trade_date = trade_date
        self._scenario = scenario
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
        stamps = _file_stamps(db, folder, case, name, {day: self._cut_off(case, day) for day in (*dates, *soon)})
        if self._scenario:
            stamps = self._with_scenario(stamps, self._scenario, case, name)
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

    def _with_scenario(self, stamps: Stamps, scenario: Path, case: Case, name: str) -> Stamps:
        """A scenario's rows are laid over the dates that the case's files have, and add no others."""
        files = [(file, table) for table in _SOURCES[name] for file in table_files(scenario, table, accepted=False)]
        if not files:
            return stamps
        marks = [_mark(file, case) for file, _ in files]
        known_at = [revision[-1] for each in files for revision in file_revisions(*each, case.settings)]
        stamped = {}
        for day, stamp in stamps.items():
            cut_off = self._cut_off(case, day)
            pending = [cut_off] if any(moment and moment > cut_off for moment in known_at) else []
            stamped[day] = record_hash([stamp, marks, *pending])
        return stamped

    def _read(self, folder: Path, case: Case, name: str, stamps: Stamps) -> None:
        missing = self._unknown(name, stamps)
        for at in range(0, len(missing), _DATES_AT_ONCE):
            dates = missing[at : at + _DATES_AT_ONCE]
            period = _period(case, dates[0])[0], _period(case, dates[-1])[1]
            rows = read_history(folder, case.settings, _SOURCES[name], *period, scenario=self._scenario)
            self._derive(Case(case.settings, {**case.tables, **rows}), name, {day: stamps[day] for day in dates})

    def _from_store(self, connection: Connection, case: Case, name: str, dates: list[date]) -> dict[date, Part]:
        runs = select_runs(connection, "is_current AND trade_date IN (SELECT unnest(?))", [dates])
        definitions = _definitions(case)
        sourced = {run.trade_date: [definitions, run.stages["validate"].output_hash] for run in runs}
        # Whether a stored run has late rows shows only once they are read, so a date may have either stamp.
        first_use = {day: _first_cut_off(case.settings, day) for day in sourced}
        stamps = {day: record_hash([*source, "complete at", first_use[day]]) for day, source in sourced.items()}
        self._recall(connection, name, stamps)
        pending = {day: record_hash([*sourced[day], self._cut_off(case, day)]) for day in self._unknown(name, stamps)}
        self._recall(connection, name, pending)
        stamps |= {day: stamp for day, stamp in pending.items() if (name, day, stamp) in self._known}
        missing = self._unknown(name, stamps)
        for run in (run for run in runs if run.trade_date in missing):
            sources = [p for p in list_parts(connection, run.run_id, "validate") if p.name in _SOURCES[name]]
            stored = case_of(with_rows(connection, [p for p in sources if not p.history_date]), case.settings)
            rows = {source: stored[source] for source in _SOURCES[name]}
            day = run.trade_date
            if any((frame["known_at"] > first_use[day]).any() for frame in rows.values()):
                stamps[day] = pending[day]
            self._derive(Case(case.settings, {**case.tables, **rows}), name, {day: stamps[day]})
        parts = self._held(name, stamps)
        latest = {p.history_date: p.source_stamp for p in _listed(connection, name, dates, _NO_SCENARIO)}
        stamps = {day: stamp for day in dates if day not in parts and (stamp := latest.get(day))}
        self._recall(connection, name, stamps)
        return parts | self._held(name, stamps)

    def _derive(self, case: Case, name: str, stamps: Stamps) -> None:
        # Dates whose cut-offs admit the same rows are worked through together.
        known_at = pl.concat(case[source]["known_at"] for source in _SOURCES[name]).drop_nulls().unique()
        for _, group in groupby(sorted(stamps), lambda day: (known_at <= self._cut_off(case, day)).sum()):
            dates = list(group)
            known = known_by(case, self._cut_off(case, dates[0]))
            condensed = condense_history(known, dates) if name == NET_LOAD_HISTORY.name else None
            for day in dates:
                if condensed is None:
                    rows = known.between(*_period(case, day))[name]
                else:
                    rows = condensed.filter(history_date=day)
                part = replace(Part.of(INPUT + name, rows), history_date=day, source_stamp=stamps[day])
                self._known[name, day, stamps[day]] = None if rows.is_empty() else part

    def _cut_off(self, case: Case, day: date) -> datetime:
        """The trade date's close. A date read ahead for a range has that of the first trade date to use it."""
        return max(day_ahead_cut_off(case.settings, self._trade_date), _first_cut_off(case.settings, day))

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


def _listed(connection: Connection, name: str, dates: list[date], among: str = "true") -> list[Part]:
    """The stored history of those dates, the latest last."""
    where = (
        f"table_name = ? AND history_date IN (SELECT unnest(?)) AND {among} "
        "QUALIFY row_number() OVER (PARTITION BY history_date, source_stamp ORDER BY run_id DESC) = 1 ORDER BY run_id"
    )
    return select_parts(connection, where, [INPUT + name, dates])


def _first_cut_off(settings: Settings, day: date) -> datetime:
    return day_ahead_cut_off(settings, day + timedelta(days=settings.history_lag_days))


def _period(case: Case, day: date) -> tuple[datetime, datetime]:
    return day_start(day, case.settings.timezone), day_start(day + timedelta(days=1), case.settings.timezone)


def _definitions(case: Case) -> str:
    """What a date's history depends on besides its own rows."""
    vers = case["resources"].filter(pl.col("kind") == "ver").select("resource", "node", "technology")
    timing = [case.settings.timezone, case.settings.day_ahead_close, case.settings.real_time_lead_s]
    return record_hash([timing, *map(content_hash, (case["areas"], case["nodes"], vers))])


def _file_stamps(db: Path, folder: Path, case: Case, name: str, cut_offs: dict[date, datetime]) -> Stamps:
    """For each date that some file has rows for, a hash of those files' names, sizes and times."""
    index = work_folder(db) / f"{name}.spans.json"
    known: dict[str, list[Any]] = {}
    with suppress(OSError, ValueError):
        known = json.loads(index.read_text(encoding="utf-8"))
    spans, period = {}, (_period(case, min(cut_offs))[0], _period(case, max(cut_offs))[1])
    for table in _SOURCES[name]:
        for file in table_files(folder, table, period):
            mark = _mark(file, case)
            if mark not in known:
                revisions = [_seconds(*revision) for revision in file_revisions(file, table, case.settings)]
                known[mark] = [*_seconds(*file_span(file, table, case.settings)), *revisions]
            spans[mark] = known[mark]
    with suppress(OSError):
        index.write_text(json.dumps(spans), encoding="utf-8")
    definitions, stamps = _definitions(case), {}
    revisions = [revision for entry in spans.values() for revision in entry[2:]]
    for day, cut_off in cut_offs.items():
        begins, ends = (moment.timestamp() for moment in _period(case, day))
        if touching := [mark for mark, (first, last, *_) in spans.items() if first < ends and last > begins]:
            known_at = [known_s for first, last, known_s in revisions if first < ends and last > begins]
            pending = [cut_off] if max(known_at, default=-_NEVER_S) > cut_off.timestamp() else []
            stamps[day] = record_hash([definitions, touching, *pending])
    return stamps


def _mark(file: Path, case: Case) -> str:
    status = file.stat()
    return record_hash([str(file), status.st_size, status.st_mtime_ns, status.st_ctime_ns, case.settings.timezone])


def _seconds(start: datetime | None, *later: datetime | None) -> list[float]:
    """Times since the epoch, for JSON. An empty one is unbounded."""
    return [start.timestamp() if start else -_NEVER_S, *(time.timestamp() if time else _NEVER_S for time in later)]
