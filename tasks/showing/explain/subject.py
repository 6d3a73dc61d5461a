"""Finding what a question is about: the run, a name, an interval."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from dame_models.analysis.hindsight import FORESEEABLE
from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from schemas.case import Case
from schemas.errors import InputError
from schemas.inputs import INPUTS
from tasks.case.faults import suggestion
from tasks.stages import STAGES, Stage
from tasks.store import Run, load_day
from tasks.wording import MARKET_NAMES, clock


def day_behind(
    db: Path, run: Run, stage: str, own_results: bool = False, load: Callable[[int], MarketDay] | None = None
) -> tuple[MarketDay, list[str]]:
    """The day as the stage saw it, and a paragraph on which run that is.

    A kept stage saw an earlier run's inputs. `own_results` is for a question that reads no inputs. `load` gives a
    run's day by its number, for a caller that has some in memory.
    """
    if stage not in run.stages:
        raise InputError(f"Run {run.run_id} of {run.trade_date} has no {stage} result. `dame rerun --through` adds it.")
    source = run.run_id if own_results else run.stages[stage].source_run_id
    said = f"From run {run.run_id}" + ("" if run.is_current else ", which is not the date's current run")
    said += "." if source == run.run_id else f". Its {stage} result was worked out by run {source}."
    load = load or partial(load_day, db, None)
    day = load(source)
    if source != run.run_id and stage != "settlement":
        later = load(run.run_id)
        day = _with_late_rows(day, STAGES[stage], later.case)
        day = replace(day, results={**day.results, "corrected_prices": later.result("corrected_prices")})
    return day, [said]


def _with_late_rows(day: MarketDay, stage: Stage, later: Case) -> MarketDay:
    """Rows that came too late for a stage leave it reused, so only the later run has them."""
    tables = dict(day.case.tables)
    for name in FORESEEABLE:
        in_time = stage.reads(name, day.settings, day.trade_date)
        tables[name] = INPUTS[name].canonical(pl.concat([tables[name].filter(in_time), later[name].filter(~in_time)]))
    return day.with_case(Case(day.settings, tables))


def known(name: str, names: Iterable[str], what: str, on: date | None = None) -> str:
    """`on` is for a name from the case: the date may be a default that the user did not mean."""
    names = list(names)
    if name not in names:
        raise InputError(f"There is no {what} {name!r}{f' on {on}' if on else ''}{suggestion(name, names)}")
    return name


def moment_of(day: MarketDay, text: str) -> datetime:
    """A time of the trade day: HH:MM in market time, with the zone after it in a repeated hour, or ISO 8601."""
    grid, zone = day.grid("rtd"), day.settings.timezone
    text = re.sub(r"^(\d\d:\d\d):[0-5]\d\b", r"\1", re.sub(r"^(\d):", r"0\1:", text.strip()))
    if not re.fullmatch(r"\d\d:\d\d( \S+)?", text):
        try:
            given = datetime.fromisoformat(text)
        except ValueError:
            raise InputError(f"--at {text!r} is not a time such as 18:30") from None
        moment = given if given.tzinfo else given.replace(tzinfo=ZoneInfo(zone))
        if not grid.start <= moment < grid.end:
            raise InputError(f"--at {text} lies outside the trade day {day.trade_date}")
        if given.tzinfo:
            return given.astimezone(UTC)
        text = f"{given:%H:%M}"
    minutes = (grid.start + timedelta(minutes=minute) for minute in range(grid.count * grid.minutes))
    found = [each for each in minutes if f"{each.astimezone(ZoneInfo(zone)):%H:%M %Z}".startswith(text.upper())]
    if len(found) > 1:
        raise InputError(
            f"{text} occurs twice on {day.trade_date}: give {' or '.join(repr(clock(m, zone)) for m in found)}"
        )
    if not found:
        raise InputError(f"{day.trade_date} has no time {text} in {zone}")
    return found[0]


def interval_at(run: Cleared, text: str) -> int:
    return (moment_of(run.day, text) - run.grid.start) // timedelta(minutes=run.grid.minutes)


def period(day: MarketDay, start: datetime, minutes: int) -> str:
    end, zone = start + timedelta(minutes=minutes), day.settings.timezone
    return f"{clock(start, zone)} to {'24:00' if end == day.grid('rtd').end else clock(end, zone)}"


def in_market(run: Cleared, interval: int) -> str:
    when = period(run.day, run.grid.at(interval), run.grid.minutes)
    return f"in the {MARKET_NAMES[run.market]} market, {when} on {run.day.trade_date}"
