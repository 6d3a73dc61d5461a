"""Whole-process time and peak memory of a command, with every process that it starts."""

import contextlib
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

DAME = Path(sys.executable).with_name("dame")


@dataclass(frozen=True)
class Measured:
    """`finished` is false for a command that was stopped at its limit."""

    seconds: float
    peak_mib: float
    output: str
    finished: bool = True

    def __str__(self) -> str:
        return f"{'' if self.finished else 'over '}{self.seconds:.1f} s, {self.peak_mib:,.0f} MiB"


def measure(*command: object, limit_s: float = float("inf")) -> Measured:
    """Memory is the largest sum of resident sizes, sampled five times a second."""
    with tempfile.TemporaryFile("w+") as log:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(list(map(str, command)), stdout=log, stderr=subprocess.STDOUT)
        while (status := _wait(process)) is None and time.perf_counter() - began < limit_s:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
        seconds = time.perf_counter() - began
        if status is None:
            process.kill()
            process.wait()
        log.seek(0)
        output = log.read()
    if status:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{output[-3000:]}")
    return Measured(seconds, peak / 2**20, output, status is not None)


def _wait(process: psutil.Popen) -> int | None:
    try:
        return process.wait(0.2)
    except psutil.TimeoutExpired:
        return None
