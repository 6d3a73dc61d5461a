"""Judging one file: its cells, its sender's right to it, its fit with the rest of the case, and its deadlines."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import TIME, Table
from schemas.trade_calendar import day_start
from tasks.case import limits as case_limits
from tasks.case.bearing import errors_in
from tasks.case.checks.review import sound
from tasks.case.checks.spans import END_US, START_US
from tasks.case.faults import FILE, LISTED, ROW, Faults, Row, show, suggestion
from tasks.case.files.accepted import Span, known_at_of
from tasks.case.series import series_key
from tasks.case.standing import review_beside
from tasks.case.tables import Period, read_table
from tasks.intake import gates, limits
from tasks.intake.sizes import check_sizes, too_large
from tasks.intake.standing import CaseView, Standing
from tasks.intake.ver_bids import check_forecasts

_c = pl.col
_DAY, _TICK = timedelta(days=1), timedelta(microseconds=1)
# Rows known within this long after a time of receipt were received at that time, and moved up to break a tie.
_SAME_MOMENT = timedelta(milliseconds=100)
# A run's first interval looks back this far, at most, for a reading to start from.
_READING_LASTS = timedelta(minutes=20)
# No check of a submission needs the network, and checking it again for every file would be slow.
_NETWORK = ("branches", "interfaces", "contingencies")
# Settlement and the history of forecast errors read these whenever they became known.
# So a row with no start would change every day before it.
_READ_IN_HINDSIGHT = ("outages", "tags", "forecasts")


@dataclass
class Judgement:
    """The file is accepted if it has no `faults`."""

    faults: list[str]
    notes: list[str] = field(default_factory=list)
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)
    known_at: datetime | None = None
    span: Span = (None, None)


class _EveryFault(Faults):
    """A sender cannot run the checks again, so it is told of all its rows at once."""

    def __init__(self) -> None:
        super().__init__()
        self._room = limits.LISTED_FAULTS

    def add_rows(
        self, rows: pl.DataFrame, column: str | None, message: str | Callable[[Row], str], *, warning: bool = False
    ) -> None:
        if rows.height > LISTED and not warning:
            rows = rows.sort(FILE, ROW)
            while rows.height > LISTED and self._room > LISTED:
                super().add_rows(rows.head(LISTED), column, message)
                rows = rows.slice(LISTED)
                self._room -= LISTED
        super().add_rows(rows, column, message, warning=warning)


def judge(view: CaseView, standing: Standing, copy: Path, name: str, sc: str, received_at: datetime) -> Judgement:
    """`copy` holds the table `name`, as the coordinator sent it."""
    table, settings, faults = INPUTS[name], standing.settings, _EveryFault()
    if reason := too_large(copy):
        return Judgement([f"{copy.name}: {reason}"])
    rows, _ = read_table(copy.parent, [copy], table, settings, None, faults, limits.ROWS)
    if rows.height > limits.ROWS:
        return Judgement([f"{copy.name}: has more than the limit of {limits.ROWS:,} rows"])
    if rows.is_empty():
        return Judgement(faults.errors or [f"{copy.name}: has no rows"])
    notes = ["Its `known_at` cells are not used."] if rows["known_at"].count() else []
    rows = _as_received(_owned(rows, table, standing, sc, faults), table, sc, received_at)
    updates = view.own_rows("resource_updates", settings, _bounded((None, None)))
    _check_spans(rows, table, faults)
    check_sizes(rows, table, standing.tables["resources"], updates, faults)
    rows = _reviewed(rows, table, standing, updates, faults)
    if faults:
        return Judgement(faults.errors)

    span = _days_touched(rows, table, settings)
    period = _bounded(span)
    known_at = _free_moment(view, settings, rows, table, period, sc, received_at)
    rows = rows.with_columns(known_at=pl.lit(known_at, TIME))
    if late := gates.wholly_late(rows, name, settings):
        faults.add(copy.name, late)
    elif name == "bids":
        check_forecasts(view, standing, rows, sc, period, faults)
    if faults:
        return Judgement(faults.errors)
    notes += gates.partly_late(rows, name, received_at, known_at, settings)
    notes += [f"Warning: {text}" for text in errors_in(copy.name, faults.warnings)]
    return Judgement([], notes, table.conform(rows), known_at, span)


def _owned(rows: pl.DataFrame, table: Table, standing: Standing, sc: str, faults: Faults) -> pl.DataFrame:
    """The rows of the sender's own resources. Any other row is a fault: a rival's unit, a branch or an area's load."""
    column, own = table.key[0], standing.resources_of(sc)["resource"].to_list()
    every = standing.tables["resources"]["resource"]

    @cache
    def describe(name: str) -> str:
        hint = "" if name in every else suggestion(name, own)
        return f"'{show(name)}' is not a resource of {sc}, and a coordinator may submit only for its own{hint}"

    is_foreign = (~_c(column).is_in(own)).fill_null(False)
    faults.add_rows(rows.filter(is_foreign), column, lambda row: describe(row[column]))
    return rows.filter(~is_foreign)


def _as_received(rows: pl.DataFrame, table: Table, sc: str, received_at: datetime) -> pl.DataFrame:
    """The market says when a row became known and who entered it, whatever the file does."""
    now = pl.lit(received_at, TIME)
    cells = {"known_at": now, "entered_by": pl.lit(sc), "entered_at": now}
    if table.name in _READ_IN_HINDSIGHT:
        cells["start"] = pl.when(_c("start").is_null() & (_c("end") > now).fill_null(True)).then(now).otherwise("start")
    return rows.with_columns(**{name: value for name, value in cells.items() if name in table.dtypes})


def _check_spans(rows: pl.DataFrame, table: Table, faults: Faults) -> None:
    edges = ("start", "end") if table.name == "meters" else ("start",) if table.name in _READ_IN_HINDSIGHT else ()
    for edge in edges:
        endless = rows.filter(_c(edge).is_null(), sound(table, edge))
        faults.add_rows(endless, edge, "is empty, so the row would hold for days that it is not meant for")


def _reviewed(
    rows: pl.DataFrame, table: Table, standing: Standing, updates: pl.DataFrame, faults: Faults
) -> pl.DataFrame:
    """The checks that every run makes, on these rows beside the standing tables."""
    left_out = _NETWORK if table.name != "outages" else _NETWORK[1:]
    given = {name: frame for name, frame in standing.tables.items() if name not in left_out}
    if table.name == "bids" and updates.height:
        # Only the lowered minimums are passed on, so that no fault of the operator's is laid on the sender.
        lowest = updates.filter(_c("configuration").is_null()).group_by("resource").agg(pl.min("pmin_mw"))
        lowest = lowest.join(given["resources"].select("resource", "kind", usual_mw="pmin_mw"), on="resource")
        lowered = lowest.filter(_c("pmin_mw") < _c("usual_mw"), (_c("pmin_mw") >= 0) | (_c("kind") == "storage"))
        given["resource_updates"] = INPUTS["resource_updates"].conform(lowered.select("resource", "pmin_mw"))
    return review_beside(given, table.name, rows, standing.settings, faults)


def _days_touched(rows: pl.DataFrame, table: Table, settings: Settings) -> Span:
    """From midnight to midnight in market time."""
    start, end = (_c("start"), _c("end")) if table.timed else (_c("measured_at"), _c("measured_at") + _READING_LASTS)
    first, last = rows.select(
        first=pl.when(~start.has_nulls()).then(start.min()), last=pl.when(~end.has_nulls()).then(end.max() - _TICK)
    ).row(0)
    zone = ZoneInfo(settings.timezone)
    return (
        first and day_start(first.astimezone(zone).date(), settings.timezone),
        last and day_start(last.astimezone(zone).date() + _DAY, settings.timezone),
    )


def _bounded(span: Span) -> Period:
    first, last = (datetime.combine(day, time(), UTC) for day in (case_limits.FIRST_DATE, case_limits.LAST_DATE))
    return span[0] or first, span[1] or last


def _free_moment(
    view: CaseView, settings: Settings, rows: pl.DataFrame, table: Table, period: Period, sc: str, at: datetime
) -> datetime:
    """The time of receipt, or a microsecond after any rows that these overlap and that are known at that very time.

    Rows known together must not tie, and of two files that come together the later must win.
    """
    earlier = view.accepted_files(table.name, period, sc)
    together = [path for path in earlier if at <= known_at_of(path) < at + _SAME_MOMENT]
    others = [view.rows_in(together, table.name, settings, period)] if together else []
    # Only a time that somebody has typed can equal one in the operator's files.
    others += [] if at.microsecond else [view.own_rows(table.name, settings, period)]
    if not others:
        return at
    # At the very close a microsecond makes a file late, so it is added only where there is a tie to break.
    series = [name for name in series_key(table) if name != "configuration"]
    start, end = (START_US, END_US) if table.timed else (_c("measured_at"), _c("measured_at") + _TICK)
    reach = rows.group_by(series).agg(_first=start.min(), _last=end.max())
    tied = pl.concat(others).filter(_c("known_at").is_between(at, at + _SAME_MOMENT, closed="left"))
    tied = tied.join(reach, on=series, nulls_equal=True).filter(start < _c("_last"), end > _c("_first"))
    return tied.select(pl.max("known_at")).item() + _TICK if tied.height else at
