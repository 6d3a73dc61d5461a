"""Spans of time: each runs forwards, and of two that overlap and were known together, one is the shorter."""

import polars as pl

from dame_models.market_data.spans import FOREVER_US
from schemas.inputs import CURVE_INPUTS
from schemas.table import Table
from tasks.case.checks.review import before, same_as_before, sound
from tasks.case.faults import Faults, Row, show

START_US = pl.col("start").dt.epoch("us").fill_null(-FOREVER_US)
END_US = pl.col("end").dt.epoch("us").fill_null(FOREVER_US)


def check_spans(frame: pl.DataFrame, table: Table, faults: Faults) -> None:
    """`frame` is in canonical order."""
    if frame.is_empty():
        return
    message = f"{{{table.key[0]}}}: the span must end after its start, since `end` is exclusive"
    faults.add_rows(frame.filter(END_US <= START_US), "end", message)
    series = [name for name in table.key if name not in ("start", "end")]
    if frame["known_at"].null_count() < frame.height:
        frame = frame.sort(*series, "start", "end", maintain_order=True)
    # Sorted by start, spans that overlap at all include two neighbours that do.
    if not frame.select((same_as_before(*series) & (END_US.shift() > START_US)).any()).item():
        return
    spans = frame.filter(END_US > START_US, sound(table, *table.key))
    if table.name in CURVE_INPUTS:
        spans = spans.filter(~same_as_before(*table.key))

    # Of two endless spans, one is the shorter only if the other contains it.
    open_start, open_end = pl.col("start").is_null(), pl.col("end").is_null()
    length = pl.when(open_start & open_end).then(-2).when(open_start | open_end).then(-1).otherwise(END_US - START_US)
    spans = spans.with_columns(length=length).sort(*series, "length", "start", "end", maintain_order=True)
    nested = (open_start == open_start.shift()) & (pl.col("length") == -1) & ~same_as_before("start", "end")
    equal = same_as_before(*series, "length") & (END_US.shift() > START_US) & ~nested
    clashes = spans.with_columns(before("start", "end")).filter(equal)

    if table.name == "energy_budgets":
        # Budgets over different spans all hold, so none has to win.
        clashes = clashes.filter(pl.col("start") == pl.col("start_before"))

    def describe(row: Row) -> str:
        subject = " ".join(show(row[name]) for name in series if row[name] is not None and name != "known_at")
        if (row["start"], row["end"]) == (row["start_before"], row["end_before"]):
            return f"{subject} is a duplicate of {faults.other(row)}: both cover the same span, an equal overlap"
        return f"{subject} overlaps {faults.other(row)}, and neither span is shorter, so neither wins"

    faults.add_rows(clashes, "start", describe)
