"""The tables that stand all day, and checking the rows of one other table beside them."""

from functools import cache
from pathlib import Path

import polars as pl

from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import Frames
from tasks.case.checks import review_tables
from tasks.case.checks.review import with_origin
from tasks.case.faults import ORIGIN, Faults
from tasks.case.files.finished import Stamps, stamp_at
from tasks.case.files.folder import require_folder, settings_file, table_files
from tasks.case.tables import read_table

STANDING = tuple(name for name, table in INPUTS.items() if "known_at" not in table.dtypes)
"""The tables that have no `known_at`, and so cannot change during a day that is to be replayed."""


def read_standing(folder: Path, settings: Settings) -> Frames:
    """The tables that have no `known_at`, validated among themselves."""
    require_folder(folder)
    faults = Faults()
    frames = with_origins({}, faults)
    for name in STANDING:
        frames[name], _ = read_table(folder, table_files(folder, name), INPUTS[name], settings, None, faults)
    if not table_files(folder, "resources"):
        faults.add("resources.csv", "is missing")
    faults.raise_any(f"The case {folder}")
    review = review_tables(frames, settings, set(INPUTS) - set(STANDING), faults)
    faults.raise_any(f"The case {folder}")
    return {name: review.case()[name] for name in STANDING}


def standing_stamps(folder: Path) -> Stamps:
    """The settings' file, and the files of the tables that have no `known_at`."""
    paths = [settings_file(folder), *(path for name in STANDING for path in table_files(folder, name))]
    return {str(path): stamp for path in paths if path and (stamp := stamp_at(path))}


def review_beside(given: Frames, name: str, rows: pl.DataFrame, settings: Settings, faults: Faults) -> pl.DataFrame:
    """Make every run's checks on one table's rows, which carry their origin. Returns them in canonical order.

    `given` are sound tables. Bids need `resource_updates` among them, since an update may lower a unit's minimum.
    """
    frames = with_origins(given, faults) | {name: rows}
    return review_tables(frames, settings, set(INPUTS) - {*given, name}, faults)[name]


def with_origins(given: Frames, faults: Faults) -> Frames:
    """Every input table, as the checks take it. Those not given are empty."""
    return _empty_tables() | {name: with_origin(name, rows, faults) for name, rows in given.items() if rows.height}


@cache
def _empty_tables() -> Frames:
    """Making them afresh would take a fifth of the time that a submission is judged in."""
    return {name: pl.DataFrame(schema={**table.dtypes, **ORIGIN}) for name, table in INPUTS.items()}
