"""Meters and tags that give only one edge of each span.

In other tables such a row holds until the next, and the outermost one for ever. A reading cannot: November's first
would be taken for all of March. So here the other edge is filled in, and the outermost row covers one step.
"""

from datetime import timedelta

import polars as pl

from schemas.table import Table
from tasks.case.checks.review import sound
from tasks.case.faults import FILE
from tasks.case.layouts import WARNING, noted
from tasks.case.series import series_key

_LONGEST_DAY = timedelta(hours=25)
_FILLED = "_filled"


def with_both_edges(rows: pl.DataFrame, table: Table, timezone: str) -> pl.DataFrame:
    """`rows` are those of all the table's files, since one daily file carries on from another."""
    filled = []
    for given, other in (("start", "end"), ("end", "start")):
        is_open = pl.col(given).is_not_null() & pl.col(other).is_null() & sound(table, *table.key)
        if rows.select(is_open.any()).item():
            filled.append(_filled(rows.filter(is_open), table, given, other, timezone))
            rows = rows.filter(~is_open)
    if not filled:
        return rows
    return pl.concat([rows, _not_overridden(pl.concat(filled, how="diagonal"), rows, table)], how="diagonal")


def _filled(rows: pl.DataFrame, table: Table, given: str, other: str, timezone: str) -> pl.DataFrame:
    # A tag is also an instruction for the future: one alone stands, and a later one must not cut short what was known.
    may_stand = table.name == "tags" and given == "start"
    series = [*series_key(table), *(["known_at"] if may_stand else [])]
    forwards = given == "start"
    stamps = rows.group_by(*series, given).agg(pl.col(FILE).min()).sort(given, descending=not forwards)
    time, gap = pl.col(given), pl.col("gap")
    stamps = stamps.with_columns(gap=(time.shift(-1) - time).abs().over(series))
    is_break = pl.col(FILE) != pl.col(FILE).shift(-1)
    if not may_stand:
        is_break |= pl.min_horizontal(gap.shift(), gap.shift(-1)) <= _LONGEST_DAY
    stamps = stamps.with_columns(
        gap=pl.when(~((gap > _LONGEST_DAY) & is_break).fill_null(False)).then(gap).over(series)
    )
    # The lesser of the last two gaps, in case a row is missing just there.
    step = pl.when(gap.shift().is_not_null()).then(pl.min_horizontal(gap.shift(), gap.shift(2)))
    length = pl.coalesce(gap, step).over(series)
    edges = stamps.select(*series, given, (time + length if forwards else time - length).alias(_FILLED))
    rows = rows.join(edges, on=[*series, given], how="left", nulls_equal=True, maintain_order="left")

    edge = pl.col(_FILLED)
    if not may_stand:
        within = time if forwards else time - timedelta(microseconds=1)
        midnight = within.dt.convert_time_zone(timezone).dt.truncate("1d")
        day_edge = (midnight.dt.offset_by("1d") if forwards else midnight).dt.convert_time_zone("UTC")
        reach = "to the end" if forwards else "from the start"
        message = f"has no `{other}` and no neighbour to tell its length, so it holds {reach} of its trade day"
        rows = noted(rows, given, pl.when(edge.is_null()).then(pl.lit(message)), WARNING)
        edge = edge.fill_null(day_edge)
    return rows.with_columns(edge.alias(other)).drop(_FILLED)


def _not_overridden(filled: pl.DataFrame, stated: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A row that states both its edges wins over those that state one, however short their steps are."""
    series = [*series_key(table), "known_at"]
    stated = stated.drop_nulls(["start", "end"])
    if stated.is_empty():
        return filled
    owner = pl.struct(series).hash().alias("_owner")
    reach = stated.sort("start").select(owner, "start", _reach=pl.col("end").cum_max().over(series))
    both = filled.with_columns(owner).sort("start").join_asof(reach, on="start", by="_owner", check_sortedness=False)
    return both.filter(~(pl.col("_reach") >= pl.col("end")).fill_null(False)).select(filled.columns)
