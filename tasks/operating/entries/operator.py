"""What an operator may enter or end, checked in the operator's own terms."""

import math
import unicodedata
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
from filelock import FileLock

from schemas.case import fill_defaults
from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.vocabulary import CONFORMANCE_REASONS, PHYSICAL_KINDS
from tasks import wording
from tasks.case import limits, read_settings
from tasks.case.cells.text import SPACE
from tasks.case.faults import show, suggestion
from tasks.case.files.folder import require_folder
from tasks.operating.entries import files, rows
from tasks.operating.entries.rows import ACTS, Row
from tasks.operating.entries.times import Moment

# An entry always has an end. An endless one, or the row that ended it, would for ever outrank rows with no `known_at`.
USUAL_HOURS = 24
USUAL_OUTAGE_DAYS = 7

_CONFORMANCE_MARKETS = {"rt": "real time", "rtd": "RTD", "fmm": "FMM", "stuc": "STUC"}
# What is left, after its outage, to a resource or branch that has no limit.
_UNLIMITED_MW = 1e6
_TICK = timedelta(microseconds=1)


@dataclass(frozen=True)
class _Subject:
    """The area, resource or branch of an entry. `acts` is false for the rows that only lift others."""

    table: str
    name: str
    market: str | None
    acts: pl.Expr
    title: str


class Operator:
    """Each method adds one file to the case and returns a line that says what now holds, or raises and adds none.

    `clock` gives the market's time. Times are text as typed, and may be empty.
    """

    def __init__(self, folder: Path, name: str, clock: Callable[[], datetime]) -> None:
        require_folder(folder)
        self._folder = folder
        self._name = _text(name, "your name")
        self._clock = clock
        self._settings = read_settings(folder)
        fixed = ("areas", "nodes", "resources", "branches")
        self._tables = fill_defaults({table: files.sound_rows(folder, table, self._settings) for table in fixed})

    def enter_conformance(
        self,
        mw: float,
        reason: str,
        area: str = "",
        market: str = "rt",
        start: str = "",
        end: str = "",
        detail: str = "",
    ) -> str:
        subject = self._conformance(area, market)
        values = {
            "mw": _number(mw),
            "reason": _one_of(reason, CONFORMANCE_REASONS, "a reason for conformance"),
            "detail": _text(detail, "the detail") if detail.strip(SPACE) else None,
        }
        says = f"{'+' * (mw > 0)}{wording.mw(mw)}"
        return self._enter(subject, values, says, start, end, timedelta(hours=USUAL_HOURS))

    def end_conformance(self, reason: str, area: str = "", market: str = "rt", at: str = "") -> str:
        values = {"mw": 0.0, "reason": "other", "detail": _text(reason, "a reason")}
        return self._end(self._conformance(area, market), values, at)

    def enter_outage(self, name: str, reason: str, available_mw: float = 0, start: str = "", end: str = "") -> str:
        subject, whole_mw = self._outage(name)
        if _number(available_mw) < 0:
            raise InputError("The MW still available cannot be negative. Give 0 for fully out.")
        if available_mw >= whole_mw:
            raise InputError(
                f"{wording.mw(available_mw)} is no outage, since {subject.name} has {wording.mw(whole_mw)} in all. "
                "Give the MW still available, or end the outage."
            )
        values = {"available_mw": available_mw, "reason": _text(reason, "a reason")}
        says = f"{wording.mw(available_mw)} available" if available_mw else "fully out"
        return self._enter(subject, values, says, start, end, timedelta(days=USUAL_OUTAGE_DAYS))

    def end_outage(self, name: str, reason: str, at: str = "") -> str:
        subject, whole_mw = self._outage(name)
        return self._end(subject, {"available_mw": whole_mw, "reason": _text(reason, "a reason")}, at)

    def enter_exceptional_dispatch(self, resource: str, mw: float, reason: str, start: str = "", end: str = "") -> str:
        subject = self._order(resource)
        unit = self._tables["resources"].filter(resource=subject.name).row(0, named=True)
        least_mw, most_mw = unit["pmin_mw"], math.inf if unit["pmax_mw"] is None else unit["pmax_mw"]
        if _number(mw) > most_mw:
            raise InputError(f"{wording.mw(mw)} is above {subject.name}'s maximum of {wording.mw(most_mw)}.")
        if mw and mw < least_mw:
            raise InputError(f"{wording.mw(mw)} is below {subject.name}'s minimum of {wording.mw(least_mw)}.")
        values = {"mw": mw, "reason": _text(reason, "a reason")}
        return self._enter(subject, values, wording.mw(mw), start, end, timedelta(hours=USUAL_HOURS))

    def end_exceptional_dispatch(self, resource: str, reason: str, at: str = "") -> str:
        return self._end(self._order(resource), {"mw": 0.0, "released": True, "reason": _text(reason, "a reason")}, at)

    def _conformance(self, area: str, market: str) -> _Subject:
        areas = self._tables["areas"]["area"].to_list()
        if not area.strip(SPACE) and len(areas) > 1:
            raise InputError(f"Name the area: {', '.join(areas)}.")
        area = _one_of(area.strip(SPACE) or areas[0], areas, "an area")
        market = _one_of(market, _CONFORMANCE_MARKETS, "a real-time market")
        title = f"conformance of area {area} in {_CONFORMANCE_MARKETS[market]}"
        return _Subject("conformance", area, market, pl.col("mw") != 0, title)

    def _outage(self, name: str) -> tuple[_Subject, float]:
        """Also the MW that it has with no outage. Its rows are for every market, so tomorrow's day-ahead sees them."""
        resources, branches = self._tables["resources"], self._tables["branches"]
        name = _one_of(name, [*resources["resource"], *branches["branch"]], "a resource or a branch")
        found = [
            *resources.filter(resource=name).select("pmax_mw", -pl.col("pmin_mw")).rows(),
            *branches.filter(branch=name).select("limit_mw", "emergency_limit_mw").rows(),
        ]
        if len(found) > 1:
            raise InputError(f"{name} is the name of more than one resource or branch, so an outage cannot name it.")
        whole_mw = _UNLIMITED_MW if None in found[0] else max(found[0])
        return _Subject("outages", name, None, pl.col("available_mw") < whole_mw, f"outage of {name}"), whole_mw

    def _order(self, resource: str) -> _Subject:
        kinds = dict(self._tables["resources"].select("resource", "kind").rows())
        name = _one_of(resource, kinds, "a resource")
        if kinds[name] not in PHYSICAL_KINDS:
            raise InputError(
                f"{name} is a {kinds[name].replace('_', ' ')} resource, which real time does not dispatch."
            )
        acts = ~pl.col("released").fill_null(False)
        return _Subject("exceptional_dispatch", name, "rt", acts, f"exceptional dispatch of {name}")

    def _enter(self, subject: _Subject, values: Row, says: str, start: str, end: str, usual_length: timedelta) -> str:
        with self._turn(subject) as (earlier, moment):
            first = moment.start(start)
            last = moment.end(end, first, usual_length)
            row = self._stamp(subject, moment) | values | {"start": first, "end": last}
            self._add(subject, rows.entering(earlier, row), moment)
        said = f"Entered the {subject.title}: {says} from {moment.say(first)} until {moment.say(last)}."
        replaced = rows.next_acting(earlier, subject.market, first)
        return said + " It replaces what was entered for that time." * bool(replaced and replaced < last)

    def _end(self, subject: _Subject, values: Row, at: str) -> str:
        with self._turn(subject) as (earlier, moment):
            first = moment.start(at)
            added = rows.ending(earlier, self._stamp(subject, moment) | values | {"start": first})
            if not added:
                coming = rows.next_acting(earlier, subject.market, first)
                advice = f" To cancel the one that starts at {moment.say(coming)}, give that time." if coming else ""
                raise InputError(f"No {subject.title} holds at {moment.say(first)}, so there is none to end.{advice}")
            written = self._add(subject, added, moment).with_columns(subject.acts.alias(ACTS))
        coming = rows.next_acting(pl.concat([earlier, written]), subject.market, first)
        stands = f" Another starts at {moment.say(coming)}, and still stands." if coming else ""
        return f"Ended the {subject.title} from {moment.say(first)}.{stands}"

    @contextmanager
    def _turn(self, subject: _Subject) -> Iterator[tuple[pl.DataFrame, Moment]]:
        """The subject's rows so far, and the time. Entries take turns, so that each is known after the last."""
        with FileLock(self._folder / ".entries.lock"):
            table = files.sound_rows(self._folder, subject.table, self._settings)
            own = table.filter(pl.col(INPUTS[subject.table].key[0]) == subject.name)
            now = self._clock()
            # A rehearsal's clock can stand still.
            while now in own["known_at"]:
                now += _TICK
            known = own.filter((pl.col("known_at") < now).fill_null(True))
            yield known.with_columns(subject.acts.alias(ACTS)), Moment(now, self._settings)

    def _stamp(self, subject: _Subject, moment: Moment) -> Row:
        return {
            INPUTS[subject.table].key[0]: subject.name,
            "market": subject.market,
            "entered_by": self._name,
            "entered_at": moment.now,
            "known_at": moment.now,
        }

    def _add(self, subject: _Subject, added: list[Row], moment: Moment) -> pl.DataFrame:
        frame = pl.DataFrame(added, schema=INPUTS[subject.table].dtypes)
        files.add_file(self._folder, subject.table, frame, self._settings, moment.now)
        return frame


def _one_of(typed: str, names: Collection[str], what: str) -> str:
    name = unicodedata.normalize("NFC", typed.strip(SPACE))
    if name not in names:
        raise InputError(wording.printable(f"'{show(name)}' is not {what}{suggestion(name, names)}."))
    return name


def _text(typed: str, what: str) -> str:
    """On one line, as a case's text must be."""
    text = " ".join(typed.replace("\0", " ").split()).strip(SPACE)
    if not text:
        raise InputError(f"Give {what}.")
    if len(text) > limits.TEXT_LENGTH:
        raise InputError(f"Keep {what} to {limits.TEXT_LENGTH:,} characters.")
    return text


def _number(mw: float) -> float:
    if not abs(mw) <= _UNLIMITED_MW:
        raise InputError(f"The MW must be a number between -{_UNLIMITED_MW:,.0f} and {_UNLIMITED_MW:,.0f}, not {mw:g}.")
    return mw
