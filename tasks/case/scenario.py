"""A scenario: a folder of tables and settings that is laid over a case."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl

from schemas.errors import InputError
from schemas.inputs import AREAS, INPUTS
from schemas.inputs.plants import UPDATED_COLUMNS
from schemas.settings import Settings
from schemas.table import Frames, Table
from tasks.case.checks.review import bit, sound, with_origin
from tasks.case.faults import BAD, FILE, ORIGIN, ROW, Faults, Row, show, suggestion
from tasks.case.files.folder import SETTINGS_FILE, settings_file, survey, table_files
from tasks.case.overlay import with_cells, with_rows
from tasks.case.settings import stated_in
from tasks.case.tables import Period, read_table


def scenario_settings(scenario: Path, beneath: Settings) -> dict[str, object]:
    """What its `market.toml` states, to go over the case's settings. Raises InputError unless it is a scenario."""
    try:
        if not scenario.is_dir():
            raise InputError(f"The scenario {scenario} {'is not a folder' if scenario.exists() else 'does not exist'}.")
    except OSError as error:
        raise InputError(f"The scenario {scenario} cannot be read: {error.strerror}") from None
    faults = Faults()
    files, _ = survey(scenario, faults, needed=())
    settings = stated_in(scenario, beneath, faults)
    faults.raise_any(f"The scenario {scenario}")
    if not any(files.values()) and not settings_file(scenario):
        raise InputError(f"The scenario {scenario} has no tables and no {SETTINGS_FILE}, so it would change nothing.")
    return settings


def lay_over(
    frames: Frames, scenario: Path, settings: Settings, period: Period | None, faults: Faults
) -> tuple[Frames, set[str]]:
    """A case's tables as read, with the scenario's rows in them; and the tables that could not be read whole."""
    scenario = scenario.resolve()
    laid, doubtful = dict(frames), set()
    for name, rows in frames.items():
        table, paths = INPUTS[name], table_files(scenario, name, accepted=False)
        if not paths:
            continue
        is_dated = "known_at" in table.dtypes
        # From the folder above, so that a fault names the scenario along with the file.
        over, whole = read_table(
            scenario.parent, paths, table if is_dated else _partial(table), settings, period, faults
        )
        if not whole:
            doubtful.add(name)
        if over.is_empty():
            if whole:
                when = " for the dates being run" if period and table.timed else ""
                message = f"has no rows{when}, so the case's rows all stand"
                faults.add(f"{scenario.name}/{name}", message, warning=True)
        elif is_dated:
            laid[name] = with_rows(rows, over, table)
        else:
            over = _without_strays(over, rows, table, faults)
            laid[name] = with_cells(rows, over, table, _given(table, faults))
            if name == "resources":
                _warn_of_updates(over, frames["resource_updates"], faults)
    if "areas" in frames and not doubtful & {"areas", "nodes"}:
        laid["areas"] = _without_stray_areas(laid["areas"], frames["areas"], laid["nodes"], faults)
    if "areas" in frames and frames["areas"].is_empty() and laid["areas"].height:
        laid["areas"] = _with_implied_areas(laid["areas"], frames["nodes"]["area"].drop_nulls().unique(), faults)
    return laid, doubtful


def _partial(table: Table) -> Table:
    """The table as a scenario may give it: only the key is needed, and no default hides what was left out."""
    columns = [c if c.name in table.key else replace(c, required=False, default=None) for c in table.columns]
    return replace(table, columns=tuple(columns))


def _given(table: Table, faults: Faults) -> dict[str, pl.Expr]:
    """Resources of different kinds share a file, so there an empty cell changes nothing. Elsewhere it is a value."""
    if table.name == "resources":
        return {name: pl.col(name).is_not_null() for name in table.dtypes}
    return {name: pl.col(FILE).is_in(faults.files_with(name)) for name in table.dtypes}


def _without_strays(over: pl.DataFrame, rows: pl.DataFrame, table: Table, faults: Faults) -> pl.DataFrame:
    """A row that matches none of the case's and is too bare to be a new one most likely has a misspelt name."""
    needed = [column.name for column in table.columns if column.required and column.name not in table.key]
    if not needed or rows.is_empty():
        return over
    first, *_ = key = list(table.key)
    new = over.drop_nulls(first).join(rows, on=key, how="anti", nulls_equal=True)
    strays = new.filter(pl.all_horizontal(pl.col(needed).is_null()), sound(table, *table.dtypes))

    def message(row: Row) -> str:
        subject = " with ".join(show(row[name]) for name in key)
        nearest = suggestion(row[first], {*rows[first].drop_nulls()} - {row[first]})
        return f"{subject} is not in the case's {table.name}{nearest}. A new row needs {', '.join(needed)}"

    faults.add_rows(strays, first, message)
    # A row with no name has that fault alone, since it cannot be told whether the row is new.
    excused = pl.col(first).is_null().cast(ORIGIN[BAD]) * bit(table, *needed)
    return over.join(strays, on=[FILE, ROW], how="anti").with_columns(pl.col(BAD) | excused)


def _without_stray_areas(areas: pl.DataFrame, own: pl.DataFrame, nodes: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """A new area with no node changes nothing, so a misspelt name would read as if no one gained or lost."""
    with_nodes = {*nodes["area"].drop_nulls()}
    if not with_nodes:
        return areas
    known = with_nodes | {*own["area"].drop_nulls()}
    is_stray = ~pl.col("area").is_in(known).fill_null(True)

    def message(row: Row) -> str:
        return f"{show(row['area'])} is not an area of the case{suggestion(row['area'], known)}. A new one needs a node"

    faults.add_rows(areas.filter(is_stray), "area", message)
    return areas.filter(~is_stray)


def _warn_of_updates(over: pl.DataFrame, updates: pl.DataFrame, faults: Faults) -> None:
    updates = updates.filter(pl.col("configuration").is_null())
    for column in UPDATED_COLUMNS if updates.height else ():
        hidden = over.drop_nulls(column).join(updates.drop_nulls(column), on="resource", how="semi")
        message = f"the case's resource_updates also set {{resource}}'s {column}, and win on the days that they cover"
        faults.add_rows(hidden, column, message, warning=True)


def _with_implied_areas(areas: pl.DataFrame, named_by_nodes: Iterable[str], faults: Faults) -> pl.DataFrame:
    """A case with no table of areas has those that its nodes name, and keeps them when a scenario lists one."""
    others = pl.DataFrame({"area": sorted({*named_by_nodes} - {*areas["area"]})})
    return pl.concat([areas, with_origin("areas", AREAS.conform(others), faults)])
