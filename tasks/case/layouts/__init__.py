"""From the ways in which this field lays out its data to one row for each name and span.

While a file is being read, its frame has a column for each of the table's columns and for the parts of a time that
`headers` names. Beside any of them may stand a column that says, for each row, what is wrong with that cell.
"""

import polars as pl

PROBLEM, WARNING = " problem", " warning"


def noted(frame: pl.DataFrame, column: str, message: pl.Expr, kind: str = PROBLEM) -> pl.DataFrame:
    """With a problem or warning about each cell for which `message` is not null. An earlier one stands."""
    name = column + kind
    return frame.with_columns((pl.coalesce(name, message) if name in frame.columns else message).alias(name))


def has_problem(frame: pl.DataFrame, *columns: str) -> pl.Expr:
    names = [column + PROBLEM for column in columns if column + PROBLEM in frame.columns]
    return pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in names))
