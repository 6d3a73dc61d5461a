"""Which faults bear on a run. The others are warnings, and the run goes on without their files or rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import Table
from schemas.trade_calendar import day_start
from tasks.case import limits
from tasks.case.faults import FILE, ROW, Faults, Row
from tasks.case.files.accepted import is_accepted
from tasks.case.files.folder import table_meant
from tasks.case.sources import peek
from tasks.case.tables import Period
from tasks.wording import printable

# A reading is of a moment in the past, so any of its times dates it.
_MEASURED = ("meters", "tags", "telemetry")
# These come a day at a time. A file of outages or rights may hold for months after the date in its name.
_DAILY = (*_MEASURED, "bids", "base_schedules", "forecasts", "ensembles")
_NAMED_DATE = re.compile(r"(?<!\d)((?:19|2[01])\d\d)(?:[-_./]?(\d\d)[-_./]?(\d\d)|[-_./](\d\d))(?!\d)")
_WRITTEN_DATE = re.compile(rb"(?<!\d)\d{4}-\d\d-\d\d")
_SEARCHED_BYTES = 2**26
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Needs:
    """The tables that a run reads, and where to tell of the faults that it can do without."""

    tables: Collection[str] = tuple(INPUTS)
    warn: Callable[[str], None] = lambda warning: None


EVERY_TABLE = Needs()


class TracedFaults(Faults):
    """Also keeps every row at fault in an accepted file, however many there are."""

    def __init__(self) -> None:
        super().__init__()
        self.accepted_rows: dict[str, set[int]] = defaultdict(set)

    def add_rows(
        self, rows: pl.DataFrame, column: str | None, message: str | Callable[[Row], str], *, warning: bool = False
    ) -> None:
        super().add_rows(rows, column, message, warning=warning)
        if rows.height and not warning:
            for file, numbers in rows.drop_nulls([FILE, ROW]).group_by(FILE).agg(ROW).iter_rows():
                if is_accepted(self.files[file]):
                    self.accepted_rows[self.files[file]].update(numbers)


class LeftOut:
    """What a reading of the case passes over. It grows with each try, until no fault is left that can be excused."""

    def __init__(self, folder: Path, period: Period | None, tables: Collection[str] = tuple(INPUTS)) -> None:
        self._folder, self._period, self._tables = folder, period, tables
        self.files: set[str] = set()
        self._rows: dict[str, set[int]] = defaultdict(set)
        self.warnings: list[str] = []

    def excuse(self, faults: TracedFaults, settings: Settings) -> bool:
        """Returns whether anything more is left out, so that another try is worth making."""
        before, errors = len(self.warnings), faults.errors
        for file, rows in faults.accepted_rows.items():
            if not rows <= self._rows[file]:
                self._rows[file] |= rows
                why = "was accepted before the case changed, and the rows of each resource now at fault are left out"
                self._warn(file, why, errors)
        for file in sorted(faults.files_at_fault - self.files):
            if not is_accepted(file) and (
                reason := why_excused(self._folder, file, settings, self._period, self._tables)
            ):
                self.files.add(file)
                self._warn(file, f"is left out, since {reason}", errors)
        return len(self.warnings) > before

    def kept_files(self, paths: list[Path]) -> list[Path]:
        gone = {self._folder / file for file in self.files}
        return [path for path in paths if path not in gone] if gone else paths

    def kept_rows(self, rows: pl.DataFrame, table: Table, faults: Faults) -> pl.DataFrame:
        """All of a resource's rows in a file go together, since half a curve is another bid."""
        numbers = {n: self._rows[file] for n, file in enumerate(faults.files) if file in self._rows}
        if not numbers:
            return rows
        marked = pl.any_horizontal((pl.col(FILE) == n) & pl.col(ROW).is_in(list(own)) for n, own in numbers.items())
        return rows.filter(~marked.any().over(FILE, table.key[0]))

    def _warn(self, file: str, what: str, errors: list[str]) -> None:
        own = errors_in(file, errors)
        more = f" (and {len(own) - 1:,} more)" if len(own) > 1 else ""
        self.warnings.append(f"{file} {what}. {own[0]}{more}" if own else f"{file} {what}")


def errors_in(file: str, errors: list[str]) -> list[str]:
    return [error for error in errors if error.startswith((f"{printable(file)},", f"{printable(file)}:"))]


def why_excused(
    folder: Path, file: str, settings: Settings, period: Period | None, tables: Collection[str] = tuple(INPUTS)
) -> str | None:
    """Why a run can do without one of the operator's files. None if it cannot, or if that cannot be told."""
    name = table_meant(file)
    if name is None:
        return None
    if name not in tables:
        return f"this run does not read {name}"
    if period and (folder / file).is_file() and (days := _days_of(folder, file, INPUTS[name], settings)):
        first, last = max(min(days), limits.FIRST_DATE), min(max(days), limits.LAST_DATE)
        if day_start(first, settings.timezone) >= period[1] or day_start(last + _DAY, settings.timezone) <= period[0]:
            return "it is of other dates"
    return None


def _days_of(folder: Path, file: str, table: Table, settings: Settings) -> list[date]:
    """Dates that bound a faulty file's rows: from its cells, or failing those its text, or failing that its name."""
    edges = [name for name in ("start", "end", "measured_at") if name in table.dtypes]
    if not edges:
        return []
    rows = peek(folder, [folder / file], table, settings, table.key[0], *edges)
    if rows.height:
        dated = pl.any_horizontal if table.name in _MEASURED else pl.all_horizontal
        if not rows.select(dated(pl.col(edges).is_not_null()).all()).item():
            return []
        moments = [rows[name] - timedelta(microseconds=name == "end") for name in edges]
        return pl.concat(moments).drop_nulls().dt.convert_time_zone(settings.timezone).dt.date().unique().to_list()
    days = _written_days(folder / file) if table.name in _MEASURED else []
    days = days or (_named_days(file) if table.name in _DAILY else [])
    # The dates may be of another time zone, or of the day on which the file was sent.
    days = [day for day in days if limits.FIRST_DATE <= day <= limits.LAST_DATE]
    return [min(days) - _DAY, max(days) + _DAY] if days else []


def _written_days(path: Path) -> list[date]:
    with suppress(OSError, ValueError), path.open("rb") as opened:
        text = opened.read(_SEARCHED_BYTES)
        if not opened.read(1):
            return [date.fromisoformat(day.decode()) for day in set(_WRITTEN_DATE.findall(text))]
    return []


def _named_days(file: str) -> list[date]:
    days = []
    try:
        for year, month, day, month_alone in _NAMED_DATE.findall(file):
            first = date(int(year), int(month or month_alone), int(day or 1))
            days += [first] if day else [first, (first + 31 * _DAY).replace(day=1) - _DAY]
    except ValueError:
        return []
    return days
