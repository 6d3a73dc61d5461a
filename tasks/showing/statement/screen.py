"""Statements as plain text."""

from collections.abc import Sequence

import polars as pl

from tasks.showing.statement.reading import AMOUNTS, BILLED, Statement
from tasks.showing.text_table import text_table
from tasks.wording import printable

_NAMED_AT_MOST = 8


def statement_text(statement: Statement) -> str:
    """A table for each coordinator, with its total, and then the notes."""
    rows = statement.rows.partition_by("sc", as_dict=True)
    hidden = ("sc", "status") if statement.replaced else ("sc", "status", "previous", "difference")
    columns = [name for name in statement.rows.columns if name not in hidden]
    headings = ["new" if name == "amount" and statement.replaced else name for name in columns]
    blocks = []
    for total in statement.totals.iter_rows(named=True):
        sc = total["sc"]
        own = rows.get((sc,), statement.rows.clear()).select(columns).with_columns(pl.col(pl.Float64).round(6))
        last = ["total", *(total[name] if name in (*AMOUNTS, *BILLED) else None for name in columns[1:])]
        title = f"Statement of {sc}, {statement.period}{_estimated(statement.unmetered[sc])}"
        blocks.append(f"{printable(title)}\n{text_table(headings, [*own.rows(), last])}")
    return "\n\n".join([*blocks, "\n".join(map(printable, statement.notes))])


def _estimated(resources: Sequence[str]) -> str:
    if not resources:
        return ""
    others = len(resources) - _NAMED_AT_MOST
    more = f" and {others} more" if others > 0 else ""
    return f" (estimated: meters are missing for {', '.join(resources[:_NAMED_AT_MOST])}{more})"
