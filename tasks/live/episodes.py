"""Trouble that lasts many intervals is one episode, told when it begins and when it ends."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from schemas.table import Frames
from tasks.store import live

Trouble = tuple[str, str]
"""Its kind, and the area or constraint that it concerns."""


@dataclass(frozen=True)
class EpisodeChange:
    kind: str
    """`shortfall`, `limiter`, `test` or `fall_back`."""
    subject: str
    began: bool
    detail: str = ""


class Episodes:
    """A trouble lasts while the latest run of any market shows it. What has been told outlives the process."""

    def __init__(self, db: Path) -> None:
        self._file = live.live_folder(db) / "episodes.json"
        noted = live.read_note(self._file) or {}
        self._shown: dict[str, list[Trouble]] = {run: [(k, s) for k, s in found] for run, found in noted.items()}

    def after(self, tables: Frames) -> list[EpisodeChange]:
        """The episodes that began or ended with a step's results."""
        latest = dict(_latest_troubles(tables))
        shown = self._shown | {run: sorted(troubles) for run, troubles in latest.items()}
        if shown == self._shown:
            return []
        before, now = ({trouble for found in each.values() for trouble in found} for each in (self._shown, shown))
        live.write_note(self._file, shown)
        self._shown = shown
        details = {trouble: detail for troubles in latest.values() for trouble, detail in troubles.items()}
        ended = [EpisodeChange(*trouble, began=False) for trouble in sorted(before - now)]
        return ended + [EpisodeChange(*trouble, True, details[trouble]) for trouble in sorted(now - before)]


def _latest_troubles(tables: Frames) -> Iterator[tuple[str, dict[Trouble, str]]]:
    """For each run that the step made, what it shows, with a few words on each."""
    solves = tables["solves"]
    for market in ("fmm", "rtd"):
        if (start := solves.filter(market=market)["interval_start"].max()) is None:
            continue
        own = (pl.col("market") == market) & (pl.col("interval_start") == start)
        troubles = {}
        for row in _rows(tables, "shortfalls", own):
            subject = " at ".join(filter(None, (row["constraint_name"], row["location"])))
            troubles["shortfall", subject] = f"{row['mw']:,.1f} MW in {market}"
        for row in _rows(tables, "limiter", own & pl.col("triggered")):
            troubles["limiter", row["area"]] = f"{row['conformance_mw']:,.1f} MW of conformance in {market}"
        # STUC binds no interval of its own, so it counts with the RTD interval that it ran before.
        with_stuc = own | ((pl.col("market") == "stuc") & (pl.col("interval_start") == start) & (market == "rtd"))
        if fell := _rows(tables, "solves", with_stuc & (pl.col("status") == "fall_back")):
            troubles["fall_back", "real time"] = f"{fell[0]['market']}: {fell[0]['notes']}"
        yield market, troubles
    if "sufficiency" in tables:
        failed = _rows(tables, "sufficiency", ~pl.col("passed"))
        yield "tests", {("test", f"{row['test']} {row['direction']} in {row['area']}"): "" for row in failed}


def _rows(tables: Frames, name: str, wanted: pl.Expr) -> list[dict]:
    return tables[name].filter(wanted).to_dicts() if name in tables else []
