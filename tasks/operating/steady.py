"""Telling a finished file from one that is still being written."""

import fcntl
import signal
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TypeVar

from schemas.case import Case
from schemas.errors import InputError, RunError
from schemas.inputs import INPUTS
from tasks.case import table_files
from tasks.case.blocks import CaseReader

T = TypeVar("T")
Stamps = dict[str, list[int]]
"""Each file's size, and when its content and its inode last changed."""

_UNENDED_LINE_FACTOR = 10
_PATIENCE_FACTOR = 30
_LEAST_PATIENCE_S = 60.0
_POLL_S = 0.5


def stamps_of(folder: Path, tables: Iterable[str] = INPUTS) -> Stamps:
    stamps = {}
    for file in (file for table in tables for file in table_files(folder, table)):
        with suppress(FileNotFoundError):
            status = file.stat()
            stamps[str(file)] = [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return stamps


def unfinished(stamps: Stamps, quiet_s: float, least_mid_line_s: float = 0.0) -> list[str]:
    """Files that changed in the last `quiet_s`, or are open for writing. Text that stops mid-line gets longer."""
    mid_line_s = max(quiet_s * _UNENDED_LINE_FACTOR, least_mid_line_s)
    found = []
    for file, (_, _, changed_ns) in stamps.items():
        # A file server's clock may be ahead of ours, and its files must not look new for ever.
        age_s = abs(time.time() - changed_ns / 1e9)
        with suppress(OSError):
            mid_line = age_s < mid_line_s and _stops_mid_line(Path(file))
            if age_s < quiet_s or mid_line or _has_writer(Path(file)):
                found.append(file)
    return found


def read_steadily(folder: Path, quiet_s: float, read: Callable[[], T], patience_s: float | None = None) -> T:
    """Call `read` once the case's files are finished, and again if any changed meanwhile."""
    if patience_s is None:
        patience_s = max(quiet_s * _PATIENCE_FACTOR, _LEAST_PATIENCE_S)
    deadline = time.monotonic() + patience_s
    while True:
        before = stamps_of(folder)
        if not (busy := unfinished(before, quiet_s)):
            try:
                result = read()
            except InputError:
                if stamps_of(folder) == before:
                    raise
            else:
                if stamps_of(folder) == before:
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

    def day(self, folder: Path, overrides: Mapping[str, object], trade_date: date) -> Case:
        return read_steadily(folder, self._quiet_s, lambda: CaseReader().day(folder, overrides, trade_date))


def _stops_mid_line(file: Path) -> bool:
    if file.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    with file.open("rb") as text:
        text.seek(max(file.stat().st_size - 2, 0))
        return not text.read().rstrip(b"\0").endswith((b"\n", b"\r"))


def _has_writer(file: Path) -> bool:
    """Linux refuses a read lease on a file that any process has open for writing. It tells only the file's owner."""
    if sys.platform != "linux":
        return False
    with file.open("rb") as opened:
        # A writer that arrives while the lease is held signals us, and the default signal would be fatal.
        fcntl.fcntl(opened, fcntl.F_SETSIG, signal.SIGURG)
        try:
            fcntl.fcntl(opened, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            # Network file systems refuse every lease in the same way.
            return _grants_leases(file)
    return False


def _grants_leases(file: Path) -> bool:
    mounts = [line.split()[1:3] for line in Path("/proc/mounts").read_text().splitlines()]
    holding = [(len(point), kind) for point, kind in mounts if file.resolve().is_relative_to(point)]
    return bool(holding) and not max(holding)[1].startswith(("nfs", "cifs", "smb"))
