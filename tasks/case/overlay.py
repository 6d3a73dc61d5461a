"""Laying a scenario's rows over a case's. Both carry their origin, so that a fault names the file that it is in."""

from collections.abc import Mapping
from itertools import compress

import numpy as np
import polars as pl

from dame_models.market_data import spans
from schemas.table import TEXT, Table
from tasks.case.checks.review import sound
from tasks.case.checks.spans import END_US, START_US
from tasks.case.faults import BAD, ORIGIN
from tasks.case.revisions import pieces_between

# Rows of these tables that overlap all hold together, so a part of one cannot be taken away.
_NEVER_CUT = ("energy_budgets", "resource_updates")
_LAYERS_AT_ONCE = 200
_OVER, _LAYER = "_over", "_layer"
_c = pl.col


def with_cells(rows: pl.DataFrame, over: pl.DataFrame, table: Table, given: Mapping[str, pl.Expr]) -> pl.DataFrame:
    """For a table with no times. `given` says of each column which rows of `over` state it; the rest is the case's."""
    key = list(table.key)
    both = over.join(rows.unique(key), on=key, how="left", nulls_equal=True, suffix="_case", maintain_order="left")
    stated = [name for name in table.dtypes if name not in key]
    changed = both.with_columns(
        *(pl.when(given[name]).then(name).otherwise(f"{name}_case").alias(name) for name in stated),
        _c(BAD) | _c(f"{BAD}_case").fill_null(0),
    )
    untouched = rows.join(over, on=key, how="anti", nulls_equal=True)
    return pl.concat([untouched, table.conform(changed).hstack(changed.select(*ORIGIN))])


def with_rows(rows: pl.DataFrame, over: pl.DataFrame, table: Table) -> pl.DataFrame:
    """For a table with `known_at`. Each row of `over` replaces what the case says of its subject, over its span."""
    if table.timed and table.name not in _NEVER_CUT:
        return pl.concat([_outside(rows, over, table), over])
    key = list(table.key)
    subject = [name for name in key if name != "known_at"]
    pairs = rows.select(key).join(over.select(key), on=subject, nulls_equal=True, suffix=_OVER)
    return pl.concat([rows.join(pairs.filter(_replaces(table)), on=key, how="anti", nulls_equal=True), over])


def _replaces(table: Table) -> pl.Expr:
    """A row with a `known_at` is one revision among the case's. A row with none replaces them all."""
    known_at, market = _c(f"known_at{_OVER}"), _c(f"market{_OVER}")
    replaces = known_at.is_null() | known_at.eq_missing(_c("known_at"))
    if "market" not in table.dtypes:
        return replaces
    in_real_time = market.eq_missing("rt") & _c("market").is_not_null() & (_c("market") != "dam")
    return replaces & (market.is_null() | market.eq_missing(_c("market")) | in_real_time)


def _outside(rows: pl.DataFrame, over: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The case's rows, less the times that `over` speaks for.

    A layer is the rows of one subject, market and `known_at`. Within it the shorter span wins, and cutting a row would
    change that. So a layer is first reduced to the row that wins at each time.
    """
    layer = [name for name in table.key if name not in ("start", "end")]
    subject = [name for name in layer if name not in ("market", "known_at")]
    is_usable = sound(table, *table.key) & (END_US > START_US)
    layers = rows.select(layer).unique(maintain_order=True).with_row_index(_LAYER).cast({_LAYER: TEXT})
    covers = over.filter(is_usable).select(table.key).unique()
    covers = layers.join(covers, on=subject, nulls_equal=True, suffix=_OVER).filter(_replaces(table))
    if covers.is_empty():
        return rows
    numbered = rows.join(layers, on=layer, how="left", nulls_equal=True, maintain_order="left")
    is_cut = _c(_LAYER).is_in(covers[_LAYER].unique().implode()) & is_usable
    left = [numbered.filter(~is_cut)]
    covered = covers[_LAYER].unique().sort().to_list()
    for at in range(0, len(covered), _LAYERS_AT_ONCE):
        names = covered[at : at + _LAYERS_AT_ONCE]
        is_among = _c(_LAYER).is_in(names)
        left.append(_cut(numbered.filter(is_among, is_usable), covers.filter(is_among), names))
    return pl.concat(left).drop(_LAYER)


def _cut(rows: pl.DataFrame, covers: pl.DataFrame, layers: list[str]) -> pl.DataFrame:
    """What is left of these layers. One that nothing overlaps stays as it was."""
    span = [_LAYER, "start", "end"]
    held = rows.select(span).unique(maintain_order=True)
    cuts = pl.concat(frame[edge] for frame in (held, covers) for edge in ("start", "end")).drop_nulls().unique().sort()
    starts_us = np.append(-spans.FOREVER_US, cuts.dt.epoch("us").to_numpy())
    winner = spans.winners(held, _LAYER, layers, None, starts_us)
    is_covered = spans.winners(covers, _LAYER, layers, None, starts_us) >= 0
    is_touched = np.asarray((is_covered & (winner >= 0)).any(axis=1))
    pieces = pieces_between(held, np.where(is_touched[:, None] & ~is_covered, winner, -1), cuts)
    steps = rows.join(pieces, on=span, nulls_equal=True, maintain_order="left").with_columns(start="from", end="until")
    untouched = rows.filter(_c(_LAYER).is_in(list(compress(layers, ~is_touched))))
    return pl.concat([untouched, steps.select(rows.columns)])
