"""Reading the few tables that an entry needs, and adding the entry to the case as a file of its own."""

import os
from datetime import datetime
from pathlib import Path
from uuid import uuid4

import polars as pl

from schemas.errors import InputError, RunError
from schemas.inputs import INPUTS
from schemas.settings import Settings
from tasks.case import table_files
from tasks.case.checks.declared import check_declared
from tasks.case.checks.review import in_order
from tasks.case.checks.spans import check_spans
from tasks.case.faults import BAD, ORIGIN, Faults
from tasks.case.sources import read_files
from tasks.case.tables import read_table


def sound_rows(folder: Path, name: str, settings: Settings) -> pl.DataFrame:
    """The rows that can be read. A fault elsewhere in the case must not take the operator's tools away."""
    table, faults = INPUTS[name], Faults()
    rows, _ = read_files(folder, table_files(folder, name), table, settings, None, faults)
    return check_declared(rows, table, faults).filter(pl.col(BAD) == 0).drop(*ORIGIN)


def add_file(folder: Path, name: str, rows: pl.DataFrame, settings: Settings, entered_at: datetime) -> Path:
    """The file goes in the table's folder, which is read together with any file such as `outages.csv`.

    It is Parquet, which reads the same whatever the case's encoding, decimal mark and order of dates.
    """
    file = folder / name / f"entry-{entered_at:%Y%m%dT%H%M%SZ}-{uuid4().hex[:8]}.parquet"
    # Readers pass over a name that begins with a dot.
    draft = folder / f".{file.name}"
    try:
        try:
            with draft.open("wb") as opened:
                rows.write_parquet(opened)
                opened.flush()
                os.fsync(opened.fileno())
            _check(draft, name, settings)
            file.parent.mkdir(exist_ok=True)
            draft.replace(file)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"The entry could not be written to {file.parent}: {error.strerror or error}.") from None
    return file


def is_entry(file: Path) -> bool:
    return file.match("entry-*Z-????????.parquet")


def _check(file: Path, name: str, settings: Settings) -> None:
    """The case's own reader has the last word, so that no entry can break the runs that read it."""
    table, faults = INPUTS[name], Faults()
    rows, _ = read_table(file.parent, [file], table, settings, None, faults)
    check_spans(in_order(check_declared(rows, table, faults), table), table, faults)
    try:
        faults.raise_any("The entry")
    except InputError as error:
        first_fault = str(error).splitlines()[1]
        raise InputError(f"The entry cannot be stored: {first_fault.partition(': ')[2]}.") from None
