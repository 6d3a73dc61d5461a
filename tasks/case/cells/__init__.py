"""From cells as people type them to typed columns. A cell that cannot be read is null, and has a stated problem."""

from typing import NamedTuple

import polars as pl


class Parsed(NamedTuple):
    """A column's values and, if any cell could not be read, what is wrong with each such cell."""

    values: pl.Series
    problems: pl.Series | None = None


def spread(cells: pl.Series, distinct: pl.Series, answers: pl.Series) -> pl.Series:
    """The answer for each cell, given one for each distinct cell."""
    if distinct.is_empty():
        return answers.extend_constant(None, len(cells))
    return cells.replace_strict(distinct, answers, default=None, return_dtype=answers.dtype)


def spread_parsed(cells: pl.Series, distinct: pl.Series, values: pl.Series, problems: pl.Series) -> Parsed:
    found = spread(cells, distinct, problems) if problems.null_count() < len(problems) else None
    return Parsed(spread(cells, distinct, values), found)
