"""A run's inputs: the case folder's or the stored ones, with overrides and the operator's entries applied."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from schemas.case import Case
from schemas.errors import InputError
from schemas.inputs import CONFORMANCE
from schemas.settings.markets import DayAheadSettings
from schemas.settings.uncertainty import UncertaintySettings
from schemas.trade_calendar import input_window
from tasks.case import check_case, check_day, make_settings, read_settings
from tasks.case.blocks import CaseReader
from tasks.running.request import ConformanceEntry, RunRequest
from tasks.stages import STAGES, comes_before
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


def overrides_of(request: RunRequest, parent: Run | None) -> dict[str, Any]:
    return {**(parent.overrides if parent and request.rerun else {}), **request.overrides}


def gather_inputs(
    request: RunRequest, parent: Run | None, stored: Stored | None, reader: CaseReader, warn: Warn
) -> Case:
    """The validated case. What a kept market cleared on stays as it was stored."""
    kept = _last_kept_market(request, stored)
    if request.case is None:
        assert stored is not None
        case = _with_overrides(stored, request, warn)
        if kept:
            _closed_settings(request, case.settings.model_dump(mode="json"), stored.run, kept)
    else:
        overrides = overrides_of(request, parent)
        if stored and kept:
            wanted = read_settings(request.case, overrides).model_dump(mode="json")
            closed = _closed_settings(request, wanted, stored.run, kept)
            if closed:
                warn(f"{kept} is kept as stored, and so are its settings: {', '.join(closed)}")
            overrides |= closed
        case = reader.day(request.case, overrides, request.trade_date)
        if stored and kept:
            case = _with_closed_rows(case, stored.case, kept, warn)
    for entry in request.conformance:
        if kept == "real_time" or (kept and entry.market == "dam"):
            stage = "day_ahead" if entry.market == "dam" else "real_time"
            raise InputError(f"Conformance for {entry.market} would have no effect: rerun from {stage} or before")
        case = _with_conformance(case, entry, request.trade_date)
    if request.conformance or (stored and (kept if request.case else request.overrides)):
        check_case(case)
    for warning in check_day(case, request.trade_date, reviewed=True):
        warn(warning)
    return case


def _last_kept_market(request: RunRequest, stored: Stored | None) -> str | None:
    for market in ("real_time", "day_ahead"):
        if stored and market in stored.run.stages and comes_before(market, request.first):
            return market
    return None


def _with_overrides(stored: Stored, request: RunRequest, warn: Warn) -> Case:
    settings = make_settings({**stored.run.stated_settings(), **request.overrides})
    had, needs = (input_window(request.trade_date, s) for s in (stored.case.settings, settings))
    if needs[0] < had[0] or needs[1] > had[1]:
        warn("These settings look beyond the stored inputs. Give the case folder to use the rows it has for that time.")
    return Case(settings, stored.case.tables)


def _closed_settings(request: RunRequest, wanted: Mapping[str, Any], parent: Run, kept: str) -> dict[str, Any]:
    """The stored values of changed settings that only kept stages act on. To override one of them is an error."""
    closed = _FIXED_BY_DAY_AHEAD.union(STAGES["real_time"].setting_names if kept == "real_time" else ())
    changed = {key: old for key, old in parent.settings.items() if key in closed and wanted.get(key, old) != old}
    for key in changed.keys() & request.overrides.keys():
        stage = "day_ahead" if key in _FIXED_BY_DAY_AHEAD else "real_time"
        raise InputError(f"Setting {key} would have no effect from {request.first}: rerun from {stage} or before")
    return changed


def _with_closed_rows(case: Case, stored: Case, kept: str, warn: Warn) -> Case:
    """After the day-ahead market, its own rows are closed. After real time, so is all that either market read."""
    tables = dict(case.tables)
    for name in {*STAGES["day_ahead"].inputs, *STAGES[kept].inputs}:
        new, old = case[name], stored[name]
        if kept == "real_time" and name == "resources":
            tables[name] = old.update(new.select("resource", *_SETTLED_COLUMNS), on="resource", include_nulls=True)
        elif kept == "real_time":
            tables[name] = old
        elif "market" in new.columns:
            closed = pl.col("market").eq_missing("dam")
            tables[name] = pl.concat([old.filter(closed), new.filter(~closed)])
    merged = Case.from_frames(case.settings, tables)
    if differing := [name for name in tables if not merged[name].equals(case[name])]:
        warn(f"{kept} is kept as stored, and so are the rows it cleared on. The case differs in {', '.join(differing)}")
    return merged


def _with_conformance(case: Case, entry: ConformanceEntry, trade_date: date) -> Case:
    areas = case["areas"]["area"].to_list()
    area = entry.area or (areas[0] if len(areas) == 1 else None)
    if area not in areas:
        raise InputError(f"A conformance entry needs one of the areas {', '.join(areas)}, as in area={areas[0]}")
    zone = ZoneInfo(case.settings.timezone)
    start, end = _time(entry.start or "00:00", trade_date, zone), _time(entry.end or "24:00", trade_date, zone)
    if start >= _time("24:00", trade_date, zone) or end <= _time("00:00", trade_date, zone):
        raise InputError(f"The conformance entry from {entry.start} to {entry.end} lies outside {trade_date}")
    row = {"area": area, "mw": entry.mw, "reason": entry.reason, "market": entry.market, "start": start, "end": end}
    added = pl.DataFrame([row], schema=CONFORMANCE.dtypes)
    others = case["conformance"].join(added, on=list(CONFORMANCE.key), how="anti", nulls_equal=True)
    return Case(case.settings, {**case.tables, "conformance": CONFORMANCE.canonical(pl.concat([others, added]))})


def _time(text: str, trade_date: date, zone: ZoneInfo) -> datetime:
    try:
        if clock := re.fullmatch(r"(\d\d?):([0-5]\d)", text):
            moment = datetime.combine(trade_date, time()) + timedelta(hours=int(clock[1]), minutes=int(clock[2]))
        else:
            moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{text!r} is not a time such as 18:30 or 2020-07-06T18:30") from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(f"The clocks change at {text}: give the whole time with its offset")
    return moment.astimezone(UTC)
