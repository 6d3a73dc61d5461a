"""Which rows of a timed table form one series in time."""

import polars as pl

from schemas.table import Table

READINGS = ("meters", "tags")
"""The tables in which the outermost row of a series covers one step, and does not hold for ever."""


def series_key(table: Table) -> list[str]:
    """The columns whose values stay the same along one series in time."""
    return [name for name in table.key if name not in ("start", "end", "measured_at", "known_at")]


def strand(table: Table) -> pl.Expr:
    """What a file's rows share if no two of them may have the same time. Each priced step of a curve is a strand."""
    parts = [pl.col(name) for name in series_key(table)]
    if {"resource", "mw", "price"} <= table.dtypes.keys():
        parts.append(pl.when(pl.col("price").is_not_null()).then("mw"))
    return pl.struct(parts)
