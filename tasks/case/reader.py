"""Reading and validating a case."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from schemas.case import Case
from schemas.errors import InputError
from schemas.inputs import FORECASTS, INPUTS
from schemas.settings import Settings
from schemas.settings.markets import BUILT_IN
from schemas.trade_calendar import day_start, input_window
from tasks.case import limits
from tasks.case.bearing import EVERY_TABLE, LeftOut, Needs, TracedFaults
from tasks.case.checks import find_warnings, review_tables
from tasks.case.checks.declared import check_declared
from tasks.case.checks.gaps import Gaps, areas_with_load_resources
from tasks.case.checks.network import check_outages
from tasks.case.checks.review import Review, in_order, with_origin
from tasks.case.checks.spans import check_spans
from tasks.case.faults import ORIGIN, Faults
from tasks.case.files.accepted import is_accepted, known_at_of, span_of
from tasks.case.files.folder import require_folder, survey, table_files
from tasks.case.scenario import lay_over
from tasks.case.settings import load_settings
from tasks.case.sources import peek, read_files
from tasks.case.tables import Period


def read_case(
    folder: Path,
    overrides: Mapping[str, object] | None = None,
    period: Period | None = None,
    needs: Needs = EVERY_TABLE,
    scenario: Path | None = None,
) -> Case:
    """Read a case, or raise InputError with all its faults. With a period, only timed rows that touch it count.

    A scenario's tables are laid over the case's. Its settings, from `scenario_settings`, belong among the overrides.
    """
    folder = Path(folder)
    review = _review_folder(folder, overrides, period, needs, scenario)
    faults = review.faults
    if period and not faults:
        # Once the case is cut to the period, such an area would pass for one that has no load.
        for area in sorted(_forecast_at_other_times(folder, review)):
            faults.add("forecasts", f"a gap: the area {area} has forecasts, but none in the period to be run")
    faults.raise_any(_subject(folder, scenario))
    return review.case()


def _subject(folder: Path, scenario: Path | None) -> str:
    return f"The case {folder}, with the scenario {scenario} laid over it," if scenario else f"The case {folder}"


def validate_case(
    folder: Path, overrides: Mapping[str, object] | None = None, trade_date: date | None = None
) -> tuple[Case, list[str]]:
    """The case and its warnings, after every check at once: for one trade date, or for all that the forecasts span."""
    folder = Path(folder)
    settings = load_settings(folder, overrides, Faults())
    if trade_date:
        require_date(trade_date, settings)
    left_out: list[str] = []
    period = input_window(trade_date, settings) if trade_date else None
    review = _review_folder(folder, overrides, period, Needs(warn=left_out.append))
    faults = review.faults
    _check_times(review, trade_date, _forecast_at_other_times(folder, review) if trade_date else frozenset())
    faults.raise_any(f"The case {folder}")
    return review.case(), list(dict.fromkeys([*_missing_solver(settings), *left_out, *faults.warnings]))


def _missing_solver(settings: Settings) -> list[str]:
    """A warning and not a fault, since the case may be meant for another machine."""
    if settings.commitment_solver == BUILT_IN:
        return []
    from dame_models.solver.pyomo_solvers import require_installed

    try:
        require_installed(settings.commitment_solver)
    except InputError as error:
        return [f"{error} Until then the day-ahead market cannot run on this machine."]
    return []


def read_history(
    folder: Path,
    settings: Settings,
    tables: Iterable[str],
    start: datetime,
    end: datetime,
    accepted: bool = True,
    scenario: Path | None = None,
) -> dict[str, pl.DataFrame]:
    """The rows of timed tables that touch a period, in canonical order. Names may be of things since retired."""
    folder, tables = Path(folder), list(tables)
    require_folder(folder)
    left_out = LeftOut(folder, (start, end))
    while True:
        faults, frames = TracedFaults(), {}
        for name in tables:
            table, paths = INPUTS[name], left_out.kept_files(table_files(folder, name, (start, end), accepted))
            frame, _ = read_files(folder, paths, table, settings, (start, end), faults)
            frame = left_out.kept_rows(frame, table, faults)
            if scenario:
                frame = lay_over({name: frame}, scenario, settings, (start, end), faults)[0][name]
            frame = in_order(check_declared(frame, table, faults), table)
            check_spans(frame, table, faults)
            frames[name] = frame.drop(*ORIGIN)
        if not left_out.excuse(faults, settings):
            faults.raise_any(_subject(folder, scenario))
            return frames


def file_span(file: Path, table: str, settings: Settings) -> tuple[datetime | None, datetime | None]:
    """The earliest start and latest end in one file of a timed table; None where unbounded or unreadable."""
    if is_accepted(file) and (span := span_of(file.parent.name)):
        return span
    rows = peek(file.parent, [file], INPUTS[table], settings, "start", "end", INPUTS[table].key[0])
    start, end = pl.col("start"), pl.col("end")
    first, last = rows.select(
        pl.when(~start.has_nulls()).then(start.min()), pl.when(~end.has_nulls()).then(end.max())
    ).row(0)
    return first, last


def file_revisions(file: Path, table: str, settings: Settings) -> list[tuple[datetime | None, ...]]:
    """For the rows with a `known_at` that start on each date: the earliest start, latest end and latest `known_at`."""
    if is_accepted(file):
        return [(*file_span(file, table, settings), known_at_of(file))]
    rows = peek(file.parent, [file], INPUTS[table], settings, "start", "end", "known_at").drop_nulls("known_at")
    start, end = pl.col("start"), pl.col("end")
    by_date = rows.group_by(date=start.dt.convert_time_zone(settings.timezone).dt.date())
    return by_date.agg(start.min(), pl.when(~end.has_nulls()).then(end.max()), pl.max("known_at")).drop("date").rows()


def check_case(case: Case) -> list[str]:
    """Check a case in memory as `read_case` checks a folder. Raises InputError, or returns the warnings."""
    review = _review_case(case)
    review.faults.raise_any("The case")
    return review.faults.warnings


def check_day(case: Case, trade_date: date, *, reviewed: bool = False) -> list[str]:
    """Check that a trade date can be run. Raises InputError, or returns all the warnings that bear on it.

    `reviewed` says that `read_case` or `check_case` has passed the case, so that their checks are not made again.
    """
    require_date(trade_date, case.settings)
    review = _review_case(case.between(*input_window(trade_date, case.settings)), reviewed)
    _check_times(review, trade_date, frozenset(case["forecasts"]["name"].unique()))
    review.faults.raise_any(f"The case, on {trade_date},")
    return review.faults.warnings


def _review_folder(
    folder: Path,
    overrides: Mapping[str, object] | None,
    period: Period | None,
    needs: Needs,
    scenario: Path | None = None,
) -> Review:
    """The folder is read again without whatever is at fault and has no bearing on the run."""
    left_out = LeftOut(folder, period, needs.tables)
    while True:
        faults, frames = TracedFaults(), {}
        settings = load_settings(folder, overrides, faults)
        files, doubtful = survey(folder, faults, period, left_out.files)
        for name, table in INPUTS.items():
            rows, whole = read_files(folder, files[name], table, settings, period, faults)
            frames[name] = left_out.kept_rows(rows, table, faults)
            if not whole:
                doubtful.add(name)
        if scenario:
            frames, unread = lay_over(frames, scenario, settings, period, faults)
            doubtful |= unread
        # A run finds the other warnings again from the tables, but these need the files.
        about_files = faults.warnings
        review = review_tables(frames, settings, doubtful, faults)
        if not left_out.excuse(faults, settings):
            for warning in (*left_out.warnings, *about_files):
                needs.warn(warning)
            return review


def _review_case(case: Case, reviewed: bool = False) -> Review:
    faults = Faults()
    if reviewed:
        frames = {name: with_origin(name, case[name], faults) for name in INPUTS}
        return find_warnings(Review(frames, case.settings, set(), faults))
    frames = {name: with_origin(name, table.conform(case[name]), faults) for name, table in INPUTS.items()}
    for name, frame in frames.items():
        if frame.height > limits.rows(name):
            raise InputError(f"The table {name} {limits.too_many_rows(name)}.")
    return review_tables(frames, case.settings, set(), faults)


def _check_times(review: Review, trade_date: date | None, also_loaded: frozenset[str]) -> None:
    needed = {
        "forecasts": FORECASTS.key,
        "bids": INPUTS["bids"].key,
        "resources": ("resource", "kind", "node"),
        "nodes": ("node", "area", "lap"),
        "areas": ("area", "role"),
    }
    if all(review.knows(name, *columns) for name, columns in needed.items()):
        gaps = Gaps(review, also_loaded)
        gaps.check_areas()
        if trade_date:
            gaps.check_day(trade_date)
        else:
            gaps.check_span()
    if trade_date and not review.faults:
        check_outages(review, trade_date)


def _forecast_at_other_times(folder: Path, review: Review) -> frozenset[str]:
    """Areas that show no sign of load in the rows read, but have forecasts elsewhere in the files."""
    quiet = {*review["areas"]["area"]} - areas_with_load_resources(review) - {*review["forecasts"]["name"].unique()}
    if not quiet:
        return frozenset()
    every = peek(folder, table_files(folder, "forecasts", accepted=False), FORECASTS, review.settings, "name", "mw")
    return frozenset(quiet & {*every.filter(pl.col("mw") != 0)["name"].unique()})


def require_date(trade_date: date, settings: Settings) -> None:
    if not limits.FIRST_DATE <= trade_date <= limits.LAST_DATE:
        raise InputError(
            f"The trade date {trade_date} is outside the limits, {limits.FIRST_DATE} to {limits.LAST_DATE}."
        )
    length = day_start(trade_date + timedelta(days=1), settings.timezone) - day_start(trade_date, settings.timezone)
    if not length or length % timedelta(minutes=settings.interval_minutes):
        raise InputError(
            f"{trade_date} lasts {length / timedelta(hours=1):g} hours in {settings.timezone}, which is no whole "
            "number of day-ahead intervals; change the setting `interval_minutes` or `timezone`."
        )
