"""The public Python interface. These names, and no others in the distribution, keep working in later releases."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from dame_models.chain import run_stages
from dame_models.day import MarketDay
from schemas.case import Case
from schemas.errors import InputError, RunError
from schemas.results import RESULTS
from schemas.stages import MARKET_STAGES
from schemas.trade_calendar import input_window
from tasks import store
from tasks.case import check_day, read_case

__all__ = ["InputError", "RunError", "clear_market", "load_case", "query", "read_store"]


class _Results(Mapping[str, pl.DataFrame]):
    """A trade day's result tables by name. One that no stage wrote is empty."""

    def __init__(self, day: MarketDay) -> None:
        self._day = day

    def __getitem__(self, name: str) -> pl.DataFrame:
        return RESULTS[name].canonical(self._day.result(name))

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
    trade_date = _date(trade_date)
    if not isinstance(case, Case):
        raise InputError("clear_market takes a case from load_case")
    if through not in MARKET_STAGES:
        raise InputError(f"through is one of {', '.join(MARKET_STAGES)}, not {through!r}")
    for warning in check_day(case, trade_date, reviewed=True):
        warnings.warn(warning, stacklevel=2)
    seen = case.between(*input_window(trade_date, case.settings))
    if after is None:
        day = MarketDay(seen, trade_date)
    elif isinstance(after, _Results) and after._day.trade_date == trade_date - timedelta(days=1):
        day = after._day.following(seen)
    else:
        raise InputError(f"after takes the results of {trade_date - timedelta(days=1)}, the day before")
    history = {name: case[name] for name in ("forecasts", "ensembles", "meters")}
    return _Results(run_stages(replace(day, history=history), through))


def read_store(
    db: str | PathLike[str], trade_date: date | str | None = None, *, run_id: int | None = None
) -> Mapping[str, pl.DataFrame]:
    """The results of a date's current run, or of the run with that number."""
    if trade_date is None and run_id is None:
        raise InputError("read_store needs a trade_date or a run_id")
    return _Results(store.load_day(Path(db), None if trade_date is None else _date(trade_date), run_id))


def query(db: str | PathLike[str], sql: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> pl.DataFrame:
    """The answer to one SELECT on the store's views. `?` or `$name` in it stands for a parameter."""
    return store.query(Path(db), sql, parameters)


def _date(given: date | str) -> date:
    if isinstance(given, date):
        return given.date() if isinstance(given, datetime) else given
    try:
        return date.fromisoformat(given)
    except (TypeError, ValueError):
        raise InputError(f"{given!r} is not a date such as 2020-07-06") from None
