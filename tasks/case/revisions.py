"""Turning a change to a table's files into rows that only add to what was known.

A run must be repeatable from the rows and their `known_at`, so no row that a run may have seen is ever changed. An
edit or a deletion becomes further rows, known from its arrival, that say what the files now say over the same span.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from dame_models.market_data import spans
from schemas.case import Case
from schemas.inputs import CURVE_INPUTS
from schemas.table import TEXT, TIME, Table
from tasks.case.faults import ORIGIN, ROW

SOURCE, STATED = "_source", "_stated_known_at"
DELIVERY_SPAN = timedelta(milliseconds=10)
"""A delivery's rows are known less than this long before it arrived, which leaves room to keep them in order."""
_NEW, _CONTENT, _SERIES, _AT = "_new", "_content", "_series", "_at"
_KNOWN_AT = pl.col("known_at")
_UNLIMITED_MW = 1e6
# What a row says that has the same effect as no row. Outages are apart, since theirs depends on what is out.
_NO_EFFECT: dict[str, dict[str, object]] = {
    "conformance": {"mw": 0.0},
    "exceptional_dispatch": {"released": True},
    "transfer_limits": {"import_mw": None, "export_mw": None},
    "requirements": {"mw": 0.0},
    "base_transfers": {"import_mw": 0.0},
}


@dataclass(frozen=True)
class Revision:
    known: pl.DataFrame
    """Every row that has become known."""
    listed: pl.DataFrame
    """The rows now in the files, each with its file, its row number, and the `known_at` by which it ranks."""
    standing: int = 0
    """How many deleted spans stay in force, because the table has no row that means "nothing"."""


def listing(rows: pl.DataFrame, source: str | None = None) -> pl.DataFrame:
    """Rows in the form of `Revision.listed`. Those of a stored run have no file."""
    number = pl.col(ROW) if ROW in rows.columns else pl.lit(None, ORIGIN[ROW])
    own = [name for name in rows.columns if name not in ORIGIN]
    added = {ROW: number, SOURCE: pl.lit(source, TEXT), STATED: _KNOWN_AT}
    return rows.with_columns(**added).select(*own, *added)


def revise(
    table: Table, case: Case, kept: pl.DataFrame, was: pl.DataFrame, now: pl.DataFrame, arrival: datetime | None
) -> Revision:
    """Some files listed `was` and now list `now`, while the others still list `kept`.

    With no `arrival`, no run has used the table yet, and it is simply what the files list.
    """
    now, gone = recognise(table, now, was)
    if arrival is None:
        listed = pl.concat([kept, now.drop(_NEW)])
        return Revision(table.canonical(listed), listed)
    is_due = _KNOWN_AT.le(arrival).fill_null(True)
    # No run has seen a row whose `known_at` is still to come, so it may go.
    known = case[table.name].join(gone.filter(~is_due), on=list(table.dtypes), how="anti", nulls_equal=True)
    gone = gone.filter(is_due)
    now = _ranked(table, now, gone, arrival)
    listed = pl.concat([kept.with_columns(pl.lit(False).alias(_NEW)), now])
    added, standing = listed.filter(_NEW), 0
    if table.timed and gone.height:
        series = pl.struct(_series_key(table)).hash().cast(TEXT)
        gone = gone.with_columns(series.alias(_SERIES))
        in_edited = series.is_in(gone[_SERIES].unique().implode()) & is_due
        pieces, standing = _restated(
            table, case, listed.filter(in_edited).with_columns(series.alias(_SERIES)), gone, arrival
        )
        added = pl.concat(
            [table.conform(added.filter(~in_edited)), pieces.with_columns(known_at=pl.lit(arrival, TIME))]
        )
    added = table.conform(added).with_columns(known_at=_stamp(table, arrival, pl.lit(True)))
    return Revision(table.canonical(pl.concat([known, added])), listed.drop(_NEW), standing)


def recognise(table: Table, now: pl.DataFrame, was: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`now`, where each row that was listed before has the `known_at` it had then; and the rows that have gone.

    A row is recognised in its own file first, then in any file, and last with an earlier stated `known_at`.
    """
    new, gone = (_with_content(table, rows).sort("known_at", maintain_order=True) for rows in (now, was))
    found = []
    for same in ([_CONTENT, STATED, SOURCE], [_CONTENT, STATED], [_CONTENT]):
        if new.is_empty() or gone.is_empty():
            break
        nth = pl.int_range(pl.len()).over(same).alias("nth")
        earlier = gone.select(*same, nth, partner=_AT, ranked_at="known_at")
        pairs = new.with_columns(nth).join(earlier, on=[*same, "nth"], nulls_equal=True)
        pairs = pairs.filter(_KNOWN_AT.is_null() | (pl.col("ranked_at") >= _KNOWN_AT))
        found.append(pairs.with_columns(known_at="ranked_at").select(*now.columns, pl.lit(False).alias(_NEW)))
        new = new.filter(~pl.col(_AT).is_in(pairs[_AT].implode()))
        gone = gone.filter(~pl.col(_AT).is_in(pairs["partner"].implode()))
    unmatched = new.select(now.columns).with_columns(pl.lit(True).alias(_NEW))
    return pl.concat([*found, unmatched]), gone.select(was.columns)


def _with_content(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """A step of a curve is unchanged only if the whole curve is, since a later curve replaces all of an earlier one."""
    content = pl.struct(name for name in table.dtypes if name != "known_at").hash()
    if table.name in CURVE_INPUTS:
        content += content.sum().over(*_place(table), SOURCE)
    return rows.with_columns(content.alias(_CONTENT)).with_row_index(_AT)


def _place(table: Table) -> list[str]:
    return [STATED if name == "known_at" else name for name in table.key]


def _series_key(table: Table) -> list[str]:
    return [name for name in table.key if name not in ("start", "end", "known_at")]


def _stamp(table: Table, arrival: datetime, is_new: pl.Expr) -> pl.Expr:
    """When a new row is known. Revisions that arrive together are a microsecond apart, so that the last still wins."""
    stated_us = _KNOWN_AT.dt.epoch("us").fill_null(-spans.FOREVER_US)
    due_us = pl.when(is_new & _KNOWN_AT.le(arrival).fill_null(True)).then(stated_us)
    later_revisions = due_us.rank("dense", descending=True).over(_series_key(table)).cast(pl.Int64) - 1
    earlier_us = later_revisions.clip(0, DELIVERY_SPAN // timedelta(microseconds=1) - 1)
    return pl.max_horizontal(_KNOWN_AT, pl.lit(arrival, TIME) - pl.duration(microseconds=earlier_us))


def _ranked(table: Table, now: pl.DataFrame, gone: pl.DataFrame, arrival: datetime) -> pl.DataFrame:
    """A new row outranks all before it. An edited row keeps its rank, so the rows that overrode it still do."""
    edited = gone.unique(_place(table), keep="last").select(*_place(table), ranked_at="known_at", edited=True)
    stamp = _stamp(table, arrival, pl.col(_NEW) & pl.col("edited").is_null())
    rank = pl.when(~pl.col(_NEW)).then(_KNOWN_AT).when("edited").then("ranked_at").otherwise(stamp)
    both = now.join(edited, on=_place(table), how="left", nulls_equal=True, maintain_order="left")
    return both.with_columns(known_at=rank).select(now.columns)


def _restated(
    table: Table, case: Case, listed: pl.DataFrame, gone: pl.DataFrame, arrival: datetime
) -> tuple[pl.DataFrame, int]:
    """Rows with no overlaps that say what `listed` says, where that has changed. A deletion leaves the past alone."""
    holders = listed.unique(table.key, keep="last", maintain_order=True)
    before = pl.concat([gone, holders.filter(~pl.col(_NEW)).drop(_NEW)])
    times = [rows[edge] for rows in (holders, gone) for edge in ("start", "end")]
    cuts = pl.concat([*times, pl.Series([arrival], dtype=TIME)]).drop_nulls().unique().sort()
    starts_us = np.append(-spans.FOREVER_US, cuts.dt.epoch("us").to_numpy())
    names = gone[_SERIES].unique().sort().to_list()
    holds, held = (spans.winners(rows, _SERIES, names, None, starts_us) for rows in (holders, before))
    ahead = np.arange(len(starts_us)) > cuts.search_sorted(arrival)
    is_new = np.append(holders[_NEW].to_numpy(), False)[holds]
    vacated = (held >= 0) & (held < gone.height) & ahead

    said = pieces_between(holders, np.where(is_new | vacated, holds, -1), cuts)
    said = said.select(*table.key, "from", "until").join(listed, on=table.key, nulls_equal=True)
    unsaid = pieces_between(gone, np.where(vacated & (holds < 0), held, -1), cuts)
    lifted = _without_effect(table, case, unsaid)
    pieces = [rows.with_columns(start="from", end="until") for rows in (said, lifted)]
    return pl.concat(map(table.conform, pieces)), unsaid.height - lifted.height


def pieces_between(rows: pl.DataFrame, chosen: np.ndarray, cuts: pl.Series) -> pl.DataFrame:
    """The row chosen for each stretch of [series, time between cuts], with the stretch as `from` and `until`."""
    padded = np.pad(chosen, ((0, 0), (1, 1)), constant_values=-1)
    series, first = np.nonzero((chosen >= 0) & (chosen != padded[:, :-2]))
    _, last = np.nonzero((chosen >= 0) & (chosen != padded[:, 2:]))
    ends = cuts.extend_constant(None, 1)
    return rows[chosen[series, first]].with_columns(ends.shift().gather(first).alias("from"), until=ends.gather(last))


def _without_effect(table: Table, case: Case, rows: pl.DataFrame) -> pl.DataFrame:
    if table.name == "outages":
        whole_mw = dict(case["resources"].select("resource", "pmax_mw").drop_nulls().iter_rows())
        available_mw = [whole_mw.get(name, _UNLIMITED_MW) for name in rows["name"]]
        return rows.with_columns(available_mw=pl.Series(available_mw, dtype=pl.Float64))
    if table.name not in _NO_EFFECT:
        return rows.clear()
    return rows.with_columns(**{name: pl.lit(value) for name, value in _NO_EFFECT[table.name].items()})
