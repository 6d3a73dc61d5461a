"""One trade day's inputs, kept up with a case folder whose files change while the market runs."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

import polars as pl

from schemas.case import Case
from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.table import TIME, Frames
from schemas.trade_calendar import input_window
from tasks.case.bearing import errors_in
from tasks.case.faults import BAD, ORIGIN, Faults
from tasks.case.files.accepted import is_accepted
from tasks.case.files.finished import stamp_at
from tasks.case.files.folder import require_folder, survey, table_files
from tasks.case.origins import Origins
from tasks.case.reader import check_day
from tasks.case.revisions import DELIVERY_SPAN, SOURCE, STATED, Revision, listing, recognise, revise
from tasks.case.sources import read_files
from tasks.case.standing import STANDING, review_beside

ARRIVING = tuple(name for name, table in INPUTS.items() if "known_at" in table.dtypes and name != "interruptions")
"""The tables whose rows may arrive during a day."""
# `check_day` has nothing to say of these, and they arrive at every run.
_MEASURED = {"telemetry", "meters"}

Stamp = list[int]
Unfinished = Callable[[dict[str, Stamp]], Collection[str]]
"""Which of these files, each with its size and times of change, are still being written."""


@dataclass
class Arrived:
    """What one look at the folder found."""

    tables: list[str] = field(default_factory=list)
    """Those whose rows have changed."""
    set_aside: dict[str, str] = field(default_factory=dict)
    """Each file that has newly been found faulty, with its faults."""
    warnings: list[str] = field(default_factory=list)


class _Refused(InputError):
    def __init__(self, faults: Faults) -> None:
        super().__init__("\n  ".join(faults.errors))
        self.files = faults.files_at_fault


class Inbox:
    """`case` is all that has become known. `listed` is what the files held when they were last good."""

    def __init__(self, folder: Path, case: Case, trade_date: date, listed: Frames | None = None) -> None:
        self.folder, self.case, self.trade_date = folder, case, trade_date
        self.listed = {name: listing(case[name]) for name in ARRIVING} | (listed or {})
        self.unwatched: set[datetime] = set()
        """The moments at which rows were found that had come while nobody was looking."""
        self._has_looked = False
        self._period = input_window(trade_date, case.settings)
        # A file that was listed and has since gone differs from its empty stamp, and so counts as deleted.
        self._seen: dict[str, tuple[str, Stamp]] = {
            source: (name, []) for name, rows in self.listed.items() for source in rows[SOURCE].drop_nulls().unique()
        }
        self._unread = {name for name, rows in self.listed.items() if rows[SOURCE].has_nulls()}
        self._faulty: dict[str, tuple[str, Stamp]] = {}
        self._warned: set[str] | None = None
        self._origins = Origins()

    def read(
        self,
        arrival: datetime | None,
        unfinished: Unfinished,
        whole_day: bool = True,
        open_from: datetime | None = None,
    ) -> Arrived:
        """Take in the files that have changed. Their new rows are known from `arrival`, or else as they state.

        `whole_day` also refuses a file with which the day could not be run. `open_from` is the earliest moment
        that no run has passed. An accepted submission keeps its time of receipt, as far back as that.
        """
        # A folder that is out of reach must not pass for one whose files were all deleted.
        require_folder(self.folder)
        found = self._files()
        changed = {source for source in found.keys() | self._seen.keys() if found.get(source) != self._seen.get(source)}
        waiting = self._waiting({source: found[source][1] for source in changed & found.keys()}, unfinished)
        self._faulty = {source: mark for source, mark in self._faulty.items() if found.get(source) == mark}
        table_of = {source: name for source, (name, _) in (self._seen | found).items()}
        due = changed - waiting
        # A file that was set aside may be sound beside a change to another file of its table.
        stirred = {table_of[source] for source in due - self._faulty.keys()} - _MEASURED
        due = {source for source in due if source not in self._faulty or table_of[source] in stirred}
        is_first_look, self._has_looked = not self._has_looked, True
        if not due and not self._unread:
            return Arrived()

        rows, faults, warnings = self._parse({source: table_of[source] for source in due & found.keys()})
        rewritten = {source for source in due if source in found and stamp_at(self.folder / source) != found[source][1]}
        delivery = Arrived(warnings=warnings)
        for name in sorted({table_of[source] for source in due} | self._unread):
            own = {source for source in changed if table_of[source] == name}
            offered = (own & due) - rewritten - faults.keys()
            submitted = {source for source in offered & rows.keys() if arrival and open_from and is_accepted(source)}
            taken = set()
            if submitted and open_from:
                # With the table's own name among the changed, no stored row is taken for deleted in this step.
                since = self._unused_moment(name, open_from)
                taken = self._take(name, submitted, own | {name}, rows, since, whole_day, faults, delivery)
            taken |= self._take(name, offered - submitted, own - taken, rows, arrival, whole_day, faults, delivery)
            self._seen = {source: mark for source, mark in self._seen.items() if source not in taken}
            self._seen |= {source: found[source] for source in taken & found.keys()}
        self._unread = set()
        if is_first_look and arrival and delivery.tables:
            self.unwatched.add(arrival)
        for source in sorted((faults.keys() & found.keys()) - rewritten - self._faulty.keys()):
            self._faulty[source], delivery.set_aside[source] = found[source], faults[source]
        return delivery

    def listed_for(self, close: datetime, admit_late: bool = False) -> Frames:
        """For a day whose day-ahead market closes then. A row that may have come in time counts as having done so.

        With `admit_late`, so does any row that was seen to come later. Rows keep their order, and any stated time.
        """
        known_at = pl.col("known_at")
        admitted = (known_at > close) & known_at.ne_missing(pl.col(STATED))
        if not admit_late:
            deliveries = (known_at.is_between(at - DELIVERY_SPAN, at, closed="right") for at in self.unwatched)
            admitted &= pl.any_horizontal(False, *deliveries)
        place = pl.when(admitted).then(known_at).rank("dense", descending=True).cast(pl.Int64) - 1
        in_time = pl.max_horizontal(STATED, pl.lit(close, TIME) - pl.duration(microseconds=place))
        moved = pl.when(admitted).then(in_time).otherwise(known_at)
        return {name: rows.with_columns(known_at=moved) for name, rows in self.listed.items()}

    def _unused_moment(self, name: str, moment: datetime) -> datetime:
        """The first from then on at which a delivery would outrank, and not tie with, those already made then."""
        known_at = self.case[name]["known_at"]
        while known_at.is_between(moment - DELIVERY_SPAN, moment, closed="right").any():
            moment += DELIVERY_SPAN
        return moment

    def _files(self) -> dict[str, tuple[str, Stamp]]:
        paths = [(name, path) for name in ARRIVING for path in table_files(self.folder, name, self._period)]
        return {p.relative_to(self.folder).as_posix(): (name, stamp) for name, p in paths if (stamp := stamp_at(p))}

    def _waiting(self, stamps: Mapping[str, Stamp], unfinished: Unfinished) -> set[str]:
        busy = unfinished({str(self.folder / source): stamp for source, stamp in stamps.items()})
        return {source for source in stamps if str(self.folder / source) in busy}

    def _parse(self, tables: Mapping[str, str]) -> tuple[Frames, dict[str, str], list[str]]:
        """The rows of each file that can be read, the faults of each that cannot, and the warnings about the former."""
        rows, refused, warnings = {}, {}, []
        for source, name in tables.items():
            faults, paths = Faults(), [self.folder / source]
            frame, _ = read_files(self.folder, paths, INPUTS[name], self.case.settings, self._period, faults)
            if faults:
                refused[source] = "\n  ".join(faults.errors)
            else:
                rows[source] = listing(frame, source)
                self._origins.remember(source, frame, INPUTS[name], faults)
                warnings += faults.warnings
        return rows, refused, warnings

    def _take(
        self,
        name: str,
        offered: set[str],
        changed: set[str],
        rows: Frames,
        arrival: datetime | None,
        whole_day: bool,
        faults: dict[str, str],
        delivery: Arrived,
    ) -> set[str]:
        """Take as many of one table's changed files as are sound together, and return those."""
        while offered or not changed:
            revision = self._revision(name, offered, rows, arrival, is_whole=offered == changed)
            try:
                delivery.warnings += self._accept(name, revision, whole_day, delivery)
                break
            except InputError as error:
                named = error.files & offered if isinstance(error, _Refused) else set()
                blamed = named or offered
                faults |= dict.fromkeys(blamed, str(error))
                offered = offered - blamed
                if not changed:
                    break
        return offered

    def _revision(
        self, name: str, sources: set[str], rows: Frames, arrival: datetime | None, is_whole: bool
    ) -> Revision:
        table, listed = INPUTS[name], self.listed[name]
        replaced = pl.col(SOURCE).is_in(sorted(sources)).fill_null(True)
        kept, was = listed.filter(~replaced), listed.filter(replaced)
        now = pl.concat([listed.clear(), *(rows[source] for source in sorted(sources) if source in rows)])
        if not is_whole:
            # A stored row that no file shows may be in one of those that could not be read.
            unplaced = recognise(table, now, was)[1].filter(pl.col(SOURCE).is_null())
            kept = pl.concat([kept, unplaced])
            was = was.join(unplaced, on=was.columns, how="anti", nulls_equal=True)
        return revise(table, self.case, kept, was, now, arrival)

    def _accept(self, name: str, revision: Revision, whole_day: bool, delivery: Arrived) -> list[str]:
        """Raises InputError, and changes nothing, if the table would have a fault. Returns any new warnings."""
        warnings = []
        if not revision.known.equals(self.case[name]):
            self._review(name, revision.listed)
            case = Case(self.case.settings, {**self.case.tables, name: revision.known})
            if whole_day and name not in _MEASURED:
                warnings = self._new_warnings(case)
            self.case = case
            delivery.tables += [] if name in delivery.tables else [name]
        self.listed[name] = revision.listed
        if revision.standing:
            warnings.append(
                f"{name}: deleted rows stay in force, since runs have used them. Add rows that replace them"
            )
        return warnings

    def _review(self, name: str, listed: pl.DataFrame) -> None:
        faults = Faults()
        files = self._origins.files(listed, listed[SOURCE].fill_null(name), INPUTS[name], faults)
        rows = listed.with_columns(files, pl.lit(0, ORIGIN[BAD]).alias(BAD)).drop(SOURCE, STATED)
        beside = (*STANDING, "resource_updates") if name == "bids" else STANDING
        review_beside({each: self.case[each] for each in beside}, name, rows, self.case.settings, faults)
        if faults:
            raise _Refused(faults)

    def _new_warnings(self, case: Case) -> list[str]:
        if self._warned is None:
            self._warned = set()
            with suppress(InputError):
                self._warned = set(check_day(self.case, self.trade_date, reviewed=True))
        new = [text for text in check_day(case, self.trade_date, reviewed=True) if text not in self._warned]
        self._warned.update(new)
        return new


def unread_files(folder: Path) -> dict[str, str]:
    """Faults in how the folder is laid out, such as a file that looks like input and has no table's name."""
    faults = Faults()
    survey(folder, faults)
    return {file: "\n  ".join(errors_in(file, faults.errors)) for file in sorted(faults.files_at_fault)}
