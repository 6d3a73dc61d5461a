"""Telling a finished file from one that is still being written."""

import fcntl
import os
import re
import signal
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO
from zipfile import is_zipfile

from tasks.case.files.accepted import is_accepted

Stamps = dict[str, list[int]]
"""Each file's size, and when its content and its inode last changed."""

UNENDED_FACTOR = 10
"""A file that stops short must lie unchanged this many times as long as another."""

_TEXT = (".csv", ".tsv", ".txt")
_TAIL_BYTES = 2**16
_QUOTED = re.compile(rb'"[^"]*"')


def stamp_of(status: os.stat_result) -> list[int]:
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def stamp_at(path: Path) -> list[int] | None:
    try:
        return stamp_of(path.stat())
    except OSError:
        return None


def age_s(stamp: list[int]) -> float:
    """A file server's clock may be ahead of ours, and its files must not look new for ever."""
    return abs(time.time() - stamp[2] / 1e9)


def unfinished(stamps: Stamps, quiet_s: float, least_mid_line_s: float = 0.0) -> list[str]:
    """Files that changed in the last `quiet_s`, or are open for writing. One that stops short gets longer."""
    mid_line_s = max(quiet_s * UNENDED_FACTOR, least_mid_line_s)
    found = []
    for file in (file for file in stamps if not is_accepted(file)):
        age, path = age_s(stamps[file]), Path(file)
        if age < quiet_s:
            found.append(file)
        elif path.is_file():
            with suppress(OSError), path.open("rb") as opened:
                if (age < mid_line_s and stops_short(opened, path)) or has_writer(opened, path):
                    found.append(file)
    return found


def stops_short(opened: BinaryIO, file: Path) -> bool:
    """Whether text stops in the middle of a line, or another format lacks the index that it ends with."""
    suffix = file.suffix.lower()
    if suffix in (".xlsx", ".xlsm"):
        return not is_zipfile(opened)
    opened.seek(max(os.fstat(opened.fileno()).st_size - 4, 0))
    tail = opened.read(4)
    if suffix == ".parquet":
        return tail != b"PAR1"
    return suffix in _TEXT and not tail[-2:].rstrip(b"\0").endswith((b"\n", b"\r"))


def ends_in_full_row(opened: BinaryIO, file: Path) -> bool:
    """Whether the last line of a text file has as many cells as the line before it."""
    if file.suffix.lower() not in _TEXT:
        return False
    opened.seek(max(os.fstat(opened.fileno()).st_size - _TAIL_BYTES, 0))
    lines = [line for line in opened.read().replace(b"\0", b"").splitlines() if line]
    if len(lines) < 2:
        return False
    before, last = (_QUOTED.sub(b"", line) for line in lines[-2:])
    separator = next((mark for mark in (b"\t", b";", b"|") if mark in before), b",")
    return last.count(separator) >= before.count(separator)


def has_writer(opened: BinaryIO, file: Path) -> bool:
    """Linux refuses a read lease on a file that any process has open for writing. It tells only the file's owner."""
    if sys.platform != "linux":
        return False
    try:
        # A writer that arrives while the lease is held signals us, and the default signal would be fatal.
        fcntl.fcntl(opened, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(opened, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(opened, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        # Network file systems refuse every lease in the same way.
        return _grants_leases(file)
    except OSError:
        return False
    return False


def _grants_leases(file: Path) -> bool:
    mounts = [line.split()[1:3] for line in Path("/proc/mounts").read_text().splitlines()]
    holding = [(len(point), kind) for point, kind in mounts if file.resolve().is_relative_to(point)]
    return bool(holding) and not max(holding)[1].startswith(("nfs", "cifs", "smb"))
