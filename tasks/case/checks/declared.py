"""What a table's declaration asks of each cell, checked by pandera."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import polars as pl

from schemas.inputs import INPUTS
from schemas.table import NUMBER, Table
from tasks.case import limits
from tasks.case.checks.review import bit, sound
from tasks.case.faults import BAD, ORIGIN, Faults

if TYPE_CHECKING:
    import pandera.polars as pa


def check_declared(frame: pl.DataFrame, table: Table, faults: Faults) -> pl.DataFrame:
    """The frame, with each cell that fails emptied and marked in BAD."""
    if frame.is_empty():
        return frame
    from pandera.errors import SchemaErrors

    # pandera takes milliseconds for each column, and most columns of a small case are left empty.
    given = tuple(c.name for c in table.columns if c.required or frame[c.name].ne_missing(c.default).any())
    failures = []
    try:
        _schema(table.name, given).validate(frame.select(given), lazy=True)
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            rule = getattr(error.check, "error", None)
            failures.append((error.schema.name, rule, ~error.check_output.to_series().fill_null(True)))
    for column in table.columns:
        if column.dtype == NUMBER and (huge := frame[column.name].abs() > limits.MAGNITUDE).any():
            failures.append((column.name, f"is beyond the limit of {limits.MAGNITUDE:g}", huge.fill_null(False)))

    # NaN breaks every rule at once, and is best described by this one.
    for name, rule, failed in sorted(failures, key=lambda failure: "finite" not in (failure[1] or "")):
        failed &= frame.select(sound(table, name)).to_series()
        subject = "" if name == table.key[0] else f"{{{table.key[0]}}}: "
        message = f"{subject}{{{name}}} {rule}" if rule else "is empty, and needs a value"
        faults.add_rows(frame.filter(failed), name, message)
        frame = frame.with_columns(
            pl.when(~failed).then(name).alias(name), pl.col(BAD) + failed.cast(ORIGIN[BAD]) * bit(table, name)
        )
    return frame


@lru_cache(maxsize=256)
def _schema(name: str, columns: tuple[str, ...]) -> "pa.DataFrameSchema":
    table = INPUTS[name]
    return replace(table, columns=tuple(c for c in table.columns if c.name in columns)).pandera_schema()
