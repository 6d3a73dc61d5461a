"""A run's inputs: the case folder's or the stored ones, with overrides and the operator's entries applied."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from schemas.case import Case
from schemas.errors import InputError, RequestError
from schemas.settings.markets import DayAheadSettings
from schemas.settings.operating import OperatingSettings
from schemas.settings.uncertainty import UncertaintySettings
from schemas.trade_calendar import input_window
from tasks.case import check_case, check_day, make_settings, read_settings
from tasks.case.blocks import CaseReader
from tasks.running.case_reading import read_for_run
from tasks.running.conformance_entries import Entries
from tasks.running.correction_entries import keeping_entries, with_correction
from tasks.running.overrides import cleared_overrides, overrides_of, stated_without
from tasks.running.request import RunRequest
from tasks.running.standing_entries import with_entries
from tasks.stages import STAGES, comes_before
from tasks.store.hashing import record_hash
from tasks.store.journal import StageResult
from tasks.store.layout import INPUT
from tasks.store.parts import Part, output_hash
from tasks.store.runs import Run

Warn = Callable[[str], None]

_FIXED_BY_DAY_AHEAD = {"timezone", "design", "interval_minutes"}.union(
    DayAheadSettings.model_fields, UncertaintySettings.model_fields
)
_SETTLED_COLUMNS = ("sc", "ra_mw")


@dataclass(frozen=True)
class Stored:
    """The run that another sets out from, and its inputs."""

    run: Run
    case: Case


@dataclass(frozen=True)
class Gathered:
    """A run's validated case, and what operators have laid over it."""

    case: Case
    overrides: dict[str, Any]
    entries: Entries


def gather_inputs(
    request: RunRequest, parent: Run | None, stored: Stored | None, reader: CaseReader, warn: Warn
) -> Gathered:
    """What a kept market cleared on stays as it was stored."""
    kept = _last_kept_market(request, stored)
    cleared = cleared_overrides(request, parent, _closed_by(kept), warn)
    overrides, asked = overrides_of(request, parent, cleared), {*request.overrides, *cleared}
    if request.case is None:
        assert stored is not None
        case = _with_overrides(stored, request, cleared, warn)
        if kept:
            _closed_settings(request, asked, case.settings.model_dump(mode="json"), stored.run, kept)
    else:
        closed = {}
        if stored and kept:
            wanted = read_settings(request.case, overrides).model_dump(mode="json")
            closed = _closed_settings(request, asked, wanted, stored.run, kept)
            if closed:
                warn(f"{kept} is kept as stored, and so are its settings: {', '.join(closed)}")
        stored_stages = parent.stages if parent and parent.is_current else ()
        case = read_for_run(request, overrides | closed, reader, stored_stages, warn)
        if stored and kept:
            case = _with_closed_rows(case, stored.case, kept, request.trade_date, warn)
        case = keeping_entries(case, request, parent, warn)
    for correction in request.price_corrections:
        case = with_correction(case, correction, request, parent)
    case, entries = with_entries(case, request, parent, kept, warn)
    if request.case is None and (request.conformance or asked):
        with _blaming_the_request(request):
            check_case(case)
    elif request.case and (kept or entries.entered.height):
        check_case(case)
    for warning in check_day(case, request.trade_date, reviewed=True):
        warn(warning)
    return Gathered(case, overrides, entries)


def input_parts(case: Case) -> list[Part]:
    return [Part.of(INPUT + name, rows) for name, rows in sorted(case.tables.items()) if not rows.is_empty()]


def validated(trade_date: date, case: Case, parts: list[Part]) -> StageResult:
    """The first stage's result. `parts` are the case's, and those of its history."""
    settings = case.settings.model_dump(mode="json", exclude=set(OperatingSettings.model_fields))
    digest = record_hash([trade_date, settings, output_hash(parts)])
    return StageResult("validate", digest, parts)


def _last_kept_market(request: RunRequest, stored: Stored | None) -> str | None:
    for market in ("real_time", "day_ahead"):
        if stored and market in stored.run.stages and comes_before(market, request.first):
            return market
    return None


@contextmanager
def _blaming_the_request(request: RunRequest) -> Iterator[None]:
    """Stored inputs were valid, so a fault in them now comes from what the rerun has changed."""
    try:
        yield
    except InputError as error:
        faults = [line.strip() for line in str(error).splitlines()]
        first, *others = faults[1:] or faults
        more = f" (and {len(others):,} more)" if others else ""
        raise RequestError(f"These choices do not fit what is stored for {request.trade_date}: {first}{more}") from None


def _with_overrides(stored: Stored, request: RunRequest, cleared: Collection[str], warn: Warn) -> Case:
    stated = stated_without(request, stored.run, cleared)
    with _blaming_the_request(request):
        settings = make_settings({**stated, **request.overrides})
    had, needs = (input_window(request.trade_date, s) for s in (stored.case.settings, settings))
    if needs[0] < had[0] or needs[1] > had[1]:
        warn("These settings look beyond the stored inputs. Give the case folder to use the rows it has for that time.")
    return Case(settings, stored.case.tables)


def _closed_by(kept: str | None) -> set[str]:
    """The settings that only kept stages act on."""
    if kept is None:
        return set()
    return _FIXED_BY_DAY_AHEAD.union(STAGES["real_time"].setting_names if kept == "real_time" else ())


def _closed_settings(
    request: RunRequest, asked: set[str], wanted: Mapping[str, Any], parent: Run, kept: str
) -> dict[str, Any]:
    """The stored values of changed settings that only kept stages act on. To have `asked` for one is an error."""
    closed = _closed_by(kept)
    changed = {key: old for key, old in parent.settings.items() if key in closed and wanted.get(key, old) != old}
    for key in changed.keys() & asked:
        stage = "day_ahead" if key in _FIXED_BY_DAY_AHEAD else "real_time"
        raise RequestError(f"Setting {key} would have no effect from {request.first}: rerun from {stage} or before")
    return changed


def _with_closed_rows(case: Case, stored: Case, kept: str, trade_date: date, warn: Warn) -> Case:
    """After the day-ahead market, its own rows are closed. After real time, so is all that either market read.

    A row that no kept market could see, such as an outage reported afterwards, is taken from the case.
    """
    tables = dict(case.tables)
    for name in {*STAGES["day_ahead"].inputs, *STAGES[kept].inputs}:
        new, old = case[name], stored[name]
        if kept == "real_time" and name == "resources":
            tables[name] = old.update(new.select("resource", *_SETTLED_COLUMNS), on="resource", include_nulls=True)
        elif kept == "real_time":
            readers = [STAGES[stage] for stage in ("day_ahead", "real_time") if name in STAGES[stage].inputs]
            closed = pl.any_horizontal(stage.reads(name, stored.settings, trade_date) for stage in readers)
            tables[name] = pl.concat([old.filter(closed), new.filter(~closed)])
        elif "market" in new.columns:
            closed = pl.col("market").eq_missing("dam") & STAGES[kept].reads(name, stored.settings, trade_date)
            tables[name] = pl.concat([old.filter(closed), new.filter(~closed)])
    merged = Case.from_frames(case.settings, tables)
    if differing := [name for name in tables if not merged[name].equals(case[name])]:
        warn(f"{kept} is kept as stored, and so are the rows it cleared on. The case differs in {', '.join(differing)}")
    return merged
