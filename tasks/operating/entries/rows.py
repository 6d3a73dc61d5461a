"""The rows that make an entry win over what is already said of its area, resource or branch.

Of two overlapping rows, the one for the more specific market wins before the one known later does. So an entry is
repeated for each more specific market that has a row in its way.
"""

from datetime import datetime
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import polars as pl

from dame_models.market_data import spans
from schemas.case import touches
from schemas.table import TIME
from schemas.vocabulary import INPUT_MARKETS

Row = dict[str, Any]

ACTS = "acts"
"""A column of the earlier rows: false for one that only lifts others, such as a conformance of 0 MW."""

_NARROWER: dict[str | None, tuple[str, ...]] = {None: INPUT_MARKETS, "rt": ("stuc", "fmm", "rtd")}


def entering(earlier: pl.DataFrame, row: Row) -> list[Row]:
    in_the_way = earlier.filter(touches(row["start"], row["end"]))
    return [row | {"market": market} for market in _markets(in_the_way, row["market"])]


def ending(earlier: pl.DataFrame, lift: Row) -> list[Row]:
    """Rows that end whatever holds at `lift["start"]`; none if nothing does.

    `lift` covers the rest of the ended rows' time. It would hide rows that begin later, such as a planned outage, so
    those are stated again beside it.
    """
    at, scope = lift["start"], lift["market"]
    earlier = earlier.filter(_read_by(scope) | pl.col("market").is_in(_NARROWER.get(scope, ())))
    earlier = earlier.filter((pl.col("end") > at).fill_null(True))
    if not any(_in_force(earlier, market, [at])[0] for market in _markets(earlier, scope)):
        return []
    ended = _under_way(earlier, at)
    ends = earlier.filter(ended)["end"]
    until = None if ends.has_nulls() else max(ends)
    standing = earlier.filter(~ended)
    cuts = _cuts(standing, at, until)
    rows = []
    for market in _markets(earlier, scope):
        pieces = zip(_in_force(standing, market, cuts), pairwise([*cuts, until]), strict=True)
        for row, group in groupby(pieces, key=lambda piece: piece[0]):
            joined = [span for _, span in group]
            span = {"start": joined[0][0], "end": joined[-1][1]}
            rows.append((row or lift) | span | {"market": market, "known_at": lift["known_at"]})
    return rows


def next_acting(rows: pl.DataFrame, scope: str | None, since: datetime) -> datetime | None:
    """The first time from `since` at which a row acts in any market of the scope."""
    edges = _cuts(rows, since, None)
    acting = (zip(edges, _in_force(rows, market, edges), strict=True) for market in _markets(rows, scope))
    return min((edge for pairs in acting for edge, row in pairs if row), default=None)


def _cuts(rows: pl.DataFrame, since: datetime, until: datetime | None) -> list[datetime]:
    """The times at which the row in force can change."""
    edges = {*rows["start"].drop_nulls(), *rows["end"].drop_nulls()}
    return [since, *sorted(edge for edge in edges if since < edge and (until is None or edge < until))]


def _markets(rows: pl.DataFrame, scope: str | None) -> list[str | None]:
    named = set(rows["market"])
    return [scope, *(market for market in _NARROWER.get(scope, ()) if market in named)]


def _read_by(market: str | None) -> pl.Expr:
    wider = [scope for scope, narrower in _NARROWER.items() if market in narrower]
    return pl.any_horizontal(pl.col("market").eq_missing(scope) for scope in (market, *wider))


def _in_force(rows: pl.DataFrame, market: str | None, times: list[datetime]) -> list[Row | None]:
    """The row that acts at each time, if any does."""
    rows = rows.filter(_read_by(market))
    times_us = pl.Series(times, dtype=TIME).dt.epoch("us").to_numpy()
    winners = spans.winners(rows.with_columns(subject=pl.lit("")), "subject", [""], market, times_us)[0]
    return [rows.row(int(at), named=True) if at >= 0 and rows[ACTS][int(at)] else None for at in winners]


def _under_way(rows: pl.DataFrame, at: datetime) -> pl.Series:
    """The rows that have begun, and those given with them that follow on, as the hours of one outage do."""
    found = np.zeros(rows.height, dtype=bool)
    ends = set()
    for row in rows.with_row_index().filter(ACTS).sort("start").iter_rows(named=True):
        if row["start"] is None or row["start"] <= at or (row["market"], row["known_at"], row["start"]) in ends:
            found[row["index"]] = True
            ends.add((row["market"], row["known_at"], row["end"]))
    return pl.Series(found)
