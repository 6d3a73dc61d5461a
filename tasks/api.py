"""The public Python interface. These names, and no others in the distribution, keep working in later releases."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from dame_models.chain import run_stages
from dame_models.day import MarketDay
from schemas.case import Case
from schemas.errors import InputError, RunError
from schemas.stages import MARKET_STAGES
from schemas.trade_calendar import input_window
from tasks import store
from tasks.case import check_day, check_midnight, read_case, read_settings, scenario_settings
from tasks.case.bearing import Needs
from tasks.case.loaded import LoadedCase
from tasks.showing.day_results import DayResults

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

__all__ = [
    "InputError",
    "RunError",
    "build_model",
    "clear_market",
    "compare",
    "explain",
    "load_case",
    "query",
    "read_store",
    "report",
]


def load_case(
    folder: str | PathLike[str], *, scenario: str | PathLike[str] | None = None, **settings: Any
) -> LoadedCase:
    """Read and validate a case folder, with a scenario folder laid over it if one is given.

    Keywords override its settings. `case[name]` is an input table, and `case.with_tables` makes a changed copy.
    """
    if scenario is None:
        case = read_case(Path(folder), settings)
    else:
        found: list[str] = []
        overrides = scenario_settings(Path(scenario), read_settings(Path(folder), settings)) | settings
        case = read_case(Path(folder), overrides, needs=Needs(warn=found.append), scenario=Path(scenario))
        for warning in found:
            warnings.warn(warning, stacklevel=2)
    return LoadedCase(case.settings, case.tables)


def clear_market(
    case: Case, trade_date: date | str, *, through: str = "settlement", after: Mapping[str, pl.DataFrame] | None = None
) -> Mapping[str, pl.DataFrame]:
    """Run a trade day in memory, verifying each stage, and store nothing.

    `after` is what this function or `read_store` returned for the day before, whose end this day then starts from.
    """
    if through not in MARKET_STAGES:
        raise InputError(f"through is one of {', '.join(MARKET_STAGES)}, not {through!r}")
    day = run_stages(_market_day("clear_market", case, _date(trade_date), after), through)
    return DayResults(day, MARKET_STAGES[: MARKET_STAGES.index(through) + 1])


def build_model(
    case: Case, trade_date: date | str, *, after: Mapping[str, pl.DataFrame] | None = None
) -> "ConcreteModel":
    """A trade date's day-ahead market as a Pyomo model, to read, change or solve. `after` is as for `clear_market`."""
    from dame_models.day_ahead.export import day_ahead_model

    return day_ahead_model(run_stages(_market_day("build_model", case, _date(trade_date), after), "requirements"))


def read_store(
    db: str | PathLike[str], trade_date: date | str | None = None, *, run_id: int | None = None
) -> Mapping[str, pl.DataFrame]:
    """The results of a date's current run, or of the run with that number."""
    if trade_date is None and run_id is None:
        raise InputError("read_store needs a trade_date or a run_id")
    run = store.find_run(Path(db), None if trade_date is None else _date(trade_date), run_id)
    return DayResults(store.load_day(Path(db), None, run.run_id), tuple(run.stages), (Path(db).resolve(), run))


def report(results: Mapping[str, pl.DataFrame], out: str | PathLike[str]) -> Path:
    """Write a day's report, as `dame report` does, and return the file."""
    _results("report", results).report(Path(out))
    return Path(out)


def explain(results: Mapping[str, pl.DataFrame], what: str, **which: str) -> str:
    """Why a `price`, `award`, `charge` or `test` came out as it did. The keywords are `dame explain`'s options."""
    return _results("explain", results).explain(what, which)


def compare(
    variants: Mapping[str, Mapping[str, pl.DataFrame] | Sequence[Mapping[str, pl.DataFrame]]],
    *,
    out: str | PathLike[str] | None = None,
    spike: float | None = None,
) -> pl.DataFrame:
    """The figures of `dame compare`, and its page if `out` is given. Differences are from the first variant.

    Each variant is a name with the results of one day, or with a list of them. All must cover the same dates.
    """
    from tasks.showing.compare import compare_days, write_comparison

    if not isinstance(variants, Mapping) or isinstance(variants, DayResults) or not variants:
        raise InputError('compare takes results by name, such as {"base": results, "dear gas": other_results}')
    if spike is not None and not (isinstance(spike, int | float) and math.isfinite(spike)):
        raise InputError(f"spike takes a price in $/MWh, not {spike!r}")
    days = {str(name): _days(str(name), given) for name, given in variants.items()}
    dates = {name: [str(day.trade_date) for day in own] for name, own in days.items()}
    first = next(iter(dates))
    for name, own in dates.items():
        if len(set(own)) < len(own):
            raise InputError(f"{name} has the same trade date twice")
        if own != dates[first]:
            raise InputError(f"{name} covers {', '.join(own)}, but {first} covers {', '.join(dates[first])}")
    comparison = compare_days(days, spike)
    if out is not None:
        write_comparison(comparison, Path(out), "Results compared in Python.")
    return comparison.frame()


def query(
    db: str | PathLike[str],
    sql: str,
    parameters: Sequence[Any] | Mapping[str, Any] = (),
    *,
    as_of: datetime | str | None = None,
) -> pl.DataFrame:
    """The answer to one SELECT on the store's views. `?` or `$name` in it stands for a parameter.

    With `as_of`, the views are as they stood then. A time with no offset is in market time.
    """
    from tasks.store import as_of as earlier

    with earlier.as_of(Path(db), as_of):
        return store.query(Path(db), sql, parameters)


def _results(caller: str, given: object) -> DayResults:
    if not isinstance(given, DayResults):
        raise InputError(f"{caller} takes results from clear_market or read_store")
    return given


def _days(name: str, given: object) -> list[MarketDay]:
    each = [_results("compare", own) for own in (given if isinstance(given, Sequence) and given else [given])]
    if any("day_ahead" not in results.stages for results in each):
        raise InputError(f"{name} has no day-ahead market to compare")
    return sorted((results.day for results in each), key=lambda day: day.trade_date)


def _market_day(caller: str, case: Case, trade_date: date, after: Mapping[str, pl.DataFrame] | None) -> MarketDay:
    if not isinstance(case, Case):
        raise InputError(f"{caller} takes a case from load_case")
    for warning in check_day(case, trade_date, reviewed=True):
        warnings.warn(warning, stacklevel=3)
    seen = case.between(*input_window(trade_date, case.settings))
    if after is None:
        day = MarketDay(seen, trade_date)
    elif isinstance(after, DayResults) and after.day.trade_date == trade_date - timedelta(days=1):
        day = after.day.following(seen)
        for stage in MARKET_STAGES:
            for warning in check_midnight(day, stage):
                warnings.warn(warning, stacklevel=3)
    else:
        raise InputError(f"after takes the results of {trade_date - timedelta(days=1)}, the day before")
    return replace(day, history={name: case[name] for name in ("forecasts", "ensembles", "meters")})


def _date(given: date | str) -> date:
    if isinstance(given, date):
        return given.date() if isinstance(given, datetime) else given
    try:
        return date.fromisoformat(given)
    except (TypeError, ValueError):
        raise InputError(f"{given!r} is not a date such as 2020-07-06") from None
