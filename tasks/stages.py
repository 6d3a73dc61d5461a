"""What each stage in `schemas/stages.py` reads and writes. Reruns, hashes and the manual's table follow from this.

A stage is handed only the rows declared here, so whatever is not declared cannot change its result.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from dame_models.chain import stage_function
from dame_models.day import MarketDay
from dame_models.market_data import deadlines
from schemas.inputs import INPUTS
from schemas.results.markets import DAY_AHEAD_TABLES, REAL_TIME_TABLES
from schemas.results.requirements import REQUIREMENTS_TABLES
from schemas.results.revisions import REVISION_TABLES
from schemas.results.settlement import SETTLEMENT_TABLES
from schemas.results.sufficiency import SUFFICIENCY_TABLES
from schemas.settings import Settings
from schemas.settings.group import SettingsGroup
from schemas.settings.markets import DayAheadSettings, MarketSettings, RealTimeSettings
from schemas.settings.settlement import SettlementSettings
from schemas.settings.sufficiency import SufficiencySettings
from schemas.settings.uncertainty import UncertaintySettings
from schemas.stages import STAGE_NAMES
from schemas.table import Frames, Table


@dataclass(frozen=True)
class Earlier:
    """Tables that a stage takes from one stage of earlier trade dates."""

    stage: str
    tables: tuple[str, ...]
    dates: Callable[[MarketDay], Iterable[date]]


@dataclass(frozen=True)
class Stage:
    """What a stage reads and writes. `results` names the stages of the same day whose tables it reads."""

    name: str
    inputs: tuple[str, ...] = ()
    settings: tuple[type[SettingsGroup], ...] = ()
    results: tuple[str, ...] = ()
    earlier: tuple[Earlier, ...] = ()
    writes: tuple[Table, ...] = ()
    reads_history: bool = False
    before_real_time: bool = False
    """Whether it is blind to rows meant for the real-time markets."""
    reads: Callable[[str, Settings, date], pl.Expr] = lambda table, settings, trade_date: pl.lit(True)
    """Which rows of an input table became known in time for it."""

    @property
    def function(self) -> Callable[[MarketDay], Frames]:
        return stage_function(self.name)

    @property
    def setting_names(self) -> list[str]:
        return sorted(name for group in self.settings for name in group.model_fields)

    def wanted(self, day: MarketDay) -> list[tuple[date, str, str]]:
        """Each (earlier date, stage, table) that it reads."""
        return [(d, need.stage, name) for need in self.earlier for d in need.dates(day) for name in need.tables]


def _last_days(day: MarketDay, count: int = 1) -> list[date]:
    return [day.trade_date - timedelta(days=back) for back in range(1, count + 1)]


def _budgeted_days(day: MarketDay) -> list[date]:
    return _last_days(day, 0 if day.case["energy_budgets"].is_empty() else 1)


def _scored_days(day: MarketDay) -> list[date]:
    return _last_days(day, day.settings.performance_days if day.settings.performance_threshold > 0 else 0)


def _metered_days(day: MarketDay) -> list[date]:
    from dame_models.uncertainty import delivery_dates

    return delivery_dates(day.settings, day.trade_date) if "meters" in day.history else []


def _rest_of_month(day: MarketDay) -> list[date]:
    month_ends = (day.trade_date + timedelta(days=1)).day == 1
    return _last_days(day, day.trade_date.day - 1 if month_ends else 0)


def _read_in_real_time(table: str, settings: Settings, trade_date: date) -> pl.Expr:
    if table == "default_bids" and not settings.real_time_mitigation:
        return pl.lit(False)
    return deadlines.read_in_real_time(table, settings, trade_date)


def _inputs_but(*names: str) -> tuple[str, ...]:
    return tuple(name for name in INPUTS if name not in (*names, "ensembles", "published_prices"))


_FLEET = ("resources", "startup_costs", "configurations", "transitions", "resource_updates")
_SETTLEMENT_ONLY = ("meters", "crrs", "trades", "price_corrections")
_DAY_AHEAD_INPUTS = _inputs_but(*_SETTLEMENT_ONLY, "tags", "exceptional_dispatch", "telemetry", "interruptions")
_DAY_AHEAD_SETTINGS = (MarketSettings, DayAheadSettings, UncertaintySettings)

_DECLARED = (
    Stage("validate", inputs=tuple(INPUTS), settings=(Settings,)),
    Stage(
        "requirements",
        inputs=("areas", "nodes", *_FLEET, "forecasts", "requirements", "ensembles"),
        settings=(MarketSettings, UncertaintySettings),
        earlier=(Earlier("real_time", ("awards",), _metered_days),),
        writes=REQUIREMENTS_TABLES,
        reads_history=True,
        reads=deadlines.read_day_ahead,
    ),
    Stage(
        "day_ahead",
        inputs=_DAY_AHEAD_INPUTS,
        settings=_DAY_AHEAD_SETTINGS,
        results=("requirements",),
        earlier=(
            Earlier("day_ahead", ("states", "configuration_states"), _last_days),
            Earlier("day_ahead", ("budget_balances",), _budgeted_days),
            Earlier("settlement", ("reserve_performance",), _scored_days),
        ),
        writes=DAY_AHEAD_TABLES,
        before_real_time=True,
        reads=deadlines.read_day_ahead,
    ),
    Stage(
        "sufficiency",
        inputs=_DAY_AHEAD_INPUTS,
        settings=(*_DAY_AHEAD_SETTINGS, SufficiencySettings),
        results=("requirements", "day_ahead"),
        writes=SUFFICIENCY_TABLES,
        before_real_time=True,
        reads=deadlines.read_day_ahead,
    ),
    Stage(
        "real_time",
        inputs=_inputs_but(*_SETTLEMENT_ONLY),
        settings=(*_DAY_AHEAD_SETTINGS, SufficiencySettings, RealTimeSettings),
        results=("requirements", "day_ahead"),
        earlier=(
            Earlier("real_time", ("states", "configuration_states", "limiter", "transfers"), _last_days),
            Earlier("real_time", ("budget_balances",), _budgeted_days),
        ),
        writes=(*REAL_TIME_TABLES, *REVISION_TABLES, *SUFFICIENCY_TABLES),
        reads=_read_in_real_time,
    ),
    Stage(
        "settlement",
        inputs=_inputs_but(),
        settings=(*_DAY_AHEAD_SETTINGS, SufficiencySettings, RealTimeSettings, SettlementSettings),
        results=("requirements", "day_ahead", "sufficiency", "real_time"),
        earlier=(Earlier("settlement", ("ra_availability",), _rest_of_month),),
        writes=SETTLEMENT_TABLES,
    ),
)
_BY_NAME = {stage.name: stage for stage in _DECLARED}
STAGES = {name: _BY_NAME[name] for name in STAGE_NAMES}

_LAST_INTERVAL = pl.col("interval_start") == pl.col("interval_start").max().over("market")
_HANDED_OVER = {
    ("real_time", "limiter"): _LAST_INTERVAL,
    ("real_time", "transfers"): _LAST_INTERVAL,
    ("real_time", "awards"): (pl.col("market") == "rtd") & (pl.col("product") == "energy"),
}


def handed_over(stage: str, table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """The rows of a stage's table that later days read. A change to any other leaves those days as they are."""
    return rows.filter(_HANDED_OVER[stage, table]) if (stage, table) in _HANDED_OVER else rows


def comes_before(stage: str, other: str) -> bool:
    return STAGE_NAMES.index(stage) < STAGE_NAMES.index(other)
