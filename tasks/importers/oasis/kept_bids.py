"""Adding a bid report's rows to those read before."""

from collections import defaultdict
from datetime import datetime

import polars as pl

_OWNER = ["run", "day", "resource"]
Span = tuple[datetime, datetime]


def with_report(kept: pl.DataFrame, report: pl.DataFrame) -> pl.DataFrame:
    """The report replaces a resource's earlier bids only in the hours that it speaks for.

    Real-time bids are made hour by hour, so those are the hours in which the resource bids. A day-ahead report also
    speaks for a resource in the hours in which only others bid.
    """
    scoped = report.with_columns(resource=pl.when(pl.col("run") == "RTM").then("resource"))
    covered: dict[tuple, list[Span]] = defaultdict(list)
    for *scope, start, end in scoped.select(*_OWNER, "start", "end").unique().sort("start").iter_rows():
        spans = covered[tuple(scope)]
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(spans[-1][1], end))
        else:
            spans.append((start, end))
    again = kept.join(report, on=_OWNER, how="semi", maintain_order="left")
    left = [
        row | {"start": start, "end": end}
        for row in again.iter_rows(named=True)
        for start, end in _outside(
            (row["start"], row["end"]),
            covered[row["run"], row["day"], row["resource"] if row["run"] == "RTM" else None],
        )
    ]
    others = kept.join(report, on=_OWNER, how="anti", maintain_order="left")
    return pl.concat([others, pl.DataFrame(left, schema=kept.schema), report])


def in_order(rows: pl.DataFrame) -> pl.DataFrame:
    """The same whichever file came first, and with the points of one span still in their file's order."""
    return rows.sort(*_OWNER, pl.when(pl.col("run") == "RTM").then("start"), maintain_order=True)


def _outside(span: Span, covered: list[Span]) -> list[Span]:
    """The parts of a span that none of the ascending spans covers."""
    start, end = span
    parts = []
    for begins, ends in covered:
        if start < min(begins, end):
            parts.append((start, min(begins, end)))
        start = max(start, ends)
    return [*parts, (start, end)] if start < end else parts
