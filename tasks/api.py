"""The public Python interface. These names, and no others in the distribution, keep working in later releases."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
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
from schemas.results import RESULTS
from schemas.stages import MARKET_STAGES
from schemas.trade_calendar import input_window
from tasks import store
from tasks.case import check_day, check_midnight, read_case

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel

__all__ = ["InputError", "RunError", "build_model", "clear_market", "load_case", "query", "read_store"]


class _Results(Mapping[str, pl.DataFrame]):
    """A trade day's result tables by name. One that no stage wrote is empty."""

    def __init__(self, day: MarketDay) -> None:
        self._day = day

    def __getitem__(self, name: str) -> pl.DataFrame:
        day = self._day.as_corrected() if name == "prices" else self._day
        return RESULTS[name].canonical(day.result(name))

    def __iter__(self) -> Iterator[str]:
        return iter(RESULTS)

    def __len__(self) -> int:
        return len(RESULTS)

    def __repr__(self) -> str:
        filled = ", ".join(name for name in self if self._day.result(name).height)
        return f"<results of {self._day.trade_date}: {filled}>"


def load_case(folder: str | PathLike[str], **settings: Any) -> Case:
    """Read and validate a case folder. Keywords override its settings, and `case[name]` is an input table."""
    return read_case(Path(folder), settings)


def clear_market(
    case: Case, trade_date: date | str, *, through: str = "settlement", after: Mapping[str, pl.DataFrame] | None = None
) -> Mapping[str, pl.DataFrame]:
    """Run a trade day in memory, verifying each stage, and store nothing.

    `after` is what this function or `read_store` returned for the day before, whose end this day then starts from.
    """
    if through not in MARKET_STAGES:
        raise InputError(f"through is one of {', '.join(MARKET_STAGES)}, not {through!r}")
    return _Results(run_stages(_market_day("clear_market", case, _date(trade_date), after), through))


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
    return _Results(store.load_day(Path(db), None if trade_date is None else _date(trade_date), run_id))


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


def _market_day(caller: str, case: Case, trade_date: date, after: Mapping[str, pl.DataFrame] | None) -> MarketDay:
    if not isinstance(case, Case):
        raise InputError(f"{caller} takes a case from load_case")
    for warning in check_day(case, trade_date, reviewed=True):
        warnings.warn(warning, stacklevel=3)
    seen = case.between(*input_window(trade_date, case.settings))
    if after is None:
        day = MarketDay(seen, trade_date)
    elif isinstance(after, _Results) and after._day.trade_date == trade_date - timedelta(days=1):
        day = after._day.following(seen)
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
