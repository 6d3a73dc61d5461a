"""What public bids leave unsaid, and how many MW each assumption about it touches."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import Literal

import polars as pl
from pydantic import BaseModel, Field

from tasks.wording import count

STORAGE_HOURS = 4.0
STORAGE_ROUND_TRIP = 0.85

_ASSUMPTIONS = {
    "generator": "Missing commitment data: generators have no start cost, minimum times, ramp or location",
    "min_load": "Missing minimum load cost: the MW below a curve's first point are offered at {markup}its first price",
    "several": "Several curves under one id are one plant: each MW takes its lowest price, averaged where that falls",
    "rising": "Intertie direction: rising prices are imports",
    "falling": "Intertie direction: falling prices are exports",
    "flat": "Intertie direction: single prices and self-schedules, which show none, are {undirected}",
    "storage": f"Curves from negative MW are storage of {STORAGE_HOURS:g} hours, {STORAGE_ROUND_TRIP:.0%} efficient",
    "several_reserve": "Of several reserve bids under one id, the largest is kept",
    "free_rcu": "Generators with no RUC bid offer reliability capacity at $0",
    "clipped": "Prices past the bid limits are moved to them",
    "negative": "Negative MW of loads and interties are left out",
}
_ALWAYS_SAID = ("generator", "several", "falling", "flat")


class BidOptions(BaseModel):
    """The assumptions that a user may change."""

    min_load_markup: float = Field(default=1.0, ge=0, le=100)
    undirected_interties: Literal["import", "omit"] = "import"


class AssumptionLog:
    """MW are given for the interval in which they are greatest."""

    def __init__(self, options: BidOptions) -> None:
        self._choices = {
            "markup": "" if options.min_load_markup == 1 else f"{options.min_load_markup:g} times ",
            "undirected": "imports" if options.undirected_interties == "import" else "left out",
        }
        self._resources: dict[str, set[str]] = defaultdict(set)
        self._changes: dict[str, dict[tuple[str, datetime], float]] = defaultdict(lambda: defaultdict(float))
        self._left_out: list[str] = []
        self._moved: list[str] = []

    def count(self, run: str, start: datetime, end: datetime, resource: str, touched: Mapping[str, float]) -> None:
        for assumption, mw in touched.items():
            if mw > 0:
                self._resources[assumption].add(resource)
                self._changes[assumption][run, start] += mw
                self._changes[assumption][run, end] -= mw

    def leave_out(self, rows: pl.DataFrame) -> None:
        largest = rows.group_by("type", "product", "resource").agg(mw=pl.max_horizontal("self_mw", "mw").max())
        totals = largest.group_by("type", "product").agg(pl.len(), pl.col("mw").sum()).sort("type", "product")
        for kind, product, resources, mw in totals.iter_rows():
            self._left_out.append(
                f"Left out: {product} bids of type {kind}, which this market does not buy "
                f"({count(resources, 'resource')}, up to {mw:,.0f} MW)."
            )

    def note_moved(self, resources: list[str]) -> None:
        if resources:
            self._moved = [
                "A resource that changes its coordinator has a name of its own on those days, such as "
                f"{resources[0]} ({count(len(resources), 'resource')})."
            ]

    def notes(self) -> list[str]:
        notes = []
        for assumption, words in _ASSUMPTIONS.items():
            if assumption in self._resources or assumption in _ALWAYS_SAID:
                most = mw = 0.0
                for _, change in sorted(self._changes[assumption].items()):
                    mw += change
                    most = max(most, mw)
                resources = len(self._resources[assumption])
                notes.append(f"{words.format(**self._choices)} ({count(resources, 'resource')}, up to {most:,.0f} MW).")
        return [*notes, *self._moved, *self._left_out]
