"""Reading a case only while none of the operator's files is being written."""

import time
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import TypeVar

from schemas.case import Case
from schemas.errors import InputError, RunError
from schemas.inputs import INPUTS
from tasks.case import table_files
from tasks.case.bearing import EVERY_TABLE, Needs
from tasks.case.blocks import CaseReader
from tasks.case.files.accepted import is_accepted
from tasks.case.files.finished import Stamps, stamp_of, unfinished

T = TypeVar("T")

_PATIENCE_FACTOR = 30
_LEAST_PATIENCE_S = 60.0
_POLL_S = 0.5


def stamps_of(folder: Path, tables: Iterable[str] = INPUTS, accepted: bool = False) -> Stamps:
    """Accepted submissions are left out unless asked for. They appear whole, and must not hold a reading up."""
    stamps = {}
    for file in (file for table in tables for file in table_files(folder, table, accepted=accepted)):
        with suppress(FileNotFoundError):
            # An accepted file never changes, and there may be a year of them.
            stamps[str(file)] = [0, 0, 0] if is_accepted(file) else stamp_of(file.stat())
    return stamps


def read_steadily(
    folder: Path,
    quiet_s: float,
    read: Callable[[], T],
    patience_s: float | None = None,
    tables: Collection[str] = INPUTS,
) -> T:
    """Call `read` once those tables' files are finished, and again if any changed meanwhile."""
    if patience_s is None:
        patience_s = max(quiet_s * _PATIENCE_FACTOR, _LEAST_PATIENCE_S)
    deadline = time.monotonic() + patience_s
    while True:
        before = stamps_of(folder, tables)
        if not (busy := unfinished(before, quiet_s)):
            try:
                result = read()
            except InputError:
                if stamps_of(folder, tables) == before:
                    raise
            else:
                if stamps_of(folder, tables) == before:
                    return result
        if time.monotonic() > deadline:
            files = ", ".join(busy) or f"A file in {folder}"
            raise RunError(f"{files}: still being written after {patience_s:g} seconds, so the case was not read")
        time.sleep(_POLL_S)


class SteadyReader(CaseReader):
    """Reads the folder afresh for each date, and never while a file in it is being written."""

    def __init__(self, quiet_s: float) -> None:
        super().__init__()
        self._quiet_s = quiet_s

    def day(self, folder: Path, overrides: Mapping[str, object], trade_date: date, needs: Needs = EVERY_TABLE) -> Case:
        read = partial(CaseReader().day, folder, overrides, trade_date, needs)
        return read_steadily(folder, self._quiet_s, read, tables=needs.tables)
