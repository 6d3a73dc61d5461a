"""The times that rows cover, as sorted, disjoint periods in microseconds."""

from collections import defaultdict
from collections.abc import Iterable

import polars as pl

from dame_models.market_data.knowledge import READ_FROM
from tasks.case.checks.review import same_as_before
from tasks.case.checks.spans import END_US, START_US

Periods = list[tuple[int, int]]


class Coverage:
    """When each name has a row, from a frame in canonical order. A row that was known late counts from `read_from`."""

    def __init__(self, frame: pl.DataFrame, key: str) -> None:
        if READ_FROM in frame.columns:
            frame = frame.with_columns(start=pl.max_horizontal("start", READ_FROM)).filter(START_US < END_US)
            frame = frame.sort(key, "market", "start")
        begins = ~(same_as_before(key, "market") & (END_US.shift() >= START_US))
        runs = frame.select(key, "market", start=START_US, end=END_US, run=begins.cum_sum().set_sorted())
        runs = runs.group_by("run").agg(pl.first(key, "market", "start"), pl.max("end")).drop("run")
        self._runs: dict[str, list[tuple[str | None, int, int]]] = defaultdict(list)
        for name, market, start, end in runs.iter_rows():
            self._runs[name].append((market, start, end))

    @property
    def names(self) -> set[str]:
        return set(self._runs)

    def of(self, *names: str, day_ahead: bool = False) -> Periods:
        """In any market, or in the day-ahead market alone."""
        runs = (run for name in names for run in self._runs.get(name, ()))
        return union((start, end) for market, start, end in runs if not day_ahead or market in (None, "dam"))


def union(periods: Iterable[tuple[int, int]]) -> Periods:
    merged: Periods = []
    for start, end in sorted(period for period in periods if period[0] < period[1]):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        else:
            merged.append((start, end))
    return merged


def without(periods: Periods, removed: Periods) -> Periods:
    left, first = [], 0
    for start, end in periods:
        while first < len(removed) and removed[first][1] <= start:
            first += 1
        for index in range(first, len(removed)):
            if removed[index][0] >= end:
                break
            left.append((start, removed[index][0]))
            start = removed[index][1]
        left.append((start, end))
    return [(start, end) for start, end in left if start < end]


def within(periods: Periods, kept: Periods) -> Periods:
    return without(periods, without(periods, kept))
