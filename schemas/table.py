"""One declaration per table, from which its frames, pandera schema, DDL and reference page follow."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl

if TYPE_CHECKING:
    import pandera.polars as pa

TEXT = pl.String()
NUMBER = pl.Float64()
INTEGER = pl.Int64()
FLAG = pl.Boolean()
DATE = pl.Date()
TIME = pl.Datetime("us", "UTC")
MONEY = pl.Decimal(18, 2)

Frames = dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Column:
    """A column. `required` means present and never empty; `default` fills an empty cell."""

    name: str
    dtype: pl.DataType
    doc: str
    required: bool = False
    default: Any = None
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None

    def pandera_column(self) -> pa.Column:
        import pandera.polars as pa

        checks = []
        if self.choices:
            checks.append(pa.Check.isin(self.choices, error=f"must be one of {', '.join(self.choices)}"))
        if self.minimum is not None:
            checks.append(pa.Check.ge(self.minimum, error=f"must be at least {self.minimum:g}"))
        if self.maximum is not None:
            checks.append(pa.Check.le(self.maximum, error=f"must be at most {self.maximum:g}"))
        if self.dtype == NUMBER:
            finite = pl.col(self.name).is_finite().fill_null(True)
            checks.append(pa.Check(lambda data: data.lazyframe.select(finite), error="must be a finite number"))
        return pa.Column(self.dtype, checks, nullable=not self.required, description=self.doc)


@dataclass(frozen=True)
class Table:
    """A table. `key` names the columns that identify a row; they lead its canonical order."""

    name: str
    doc: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]

    @property
    def dtypes(self) -> dict[str, pl.DataType]:
        return {column.name: column.dtype for column in self.columns}

    @property
    def timed(self) -> bool:
        """Whether rows hold over a span from `start` to `end`."""
        return "start" in self.dtypes

    def empty(self) -> pl.DataFrame:
        return self._no_rows.clone()

    @cached_property
    def _no_rows(self) -> pl.DataFrame:
        return pl.DataFrame(schema=self.dtypes)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Exactly the declared columns and types, with defaults filled. Row order is kept."""
        if frame.is_empty():
            return self.empty()
        if list(frame.schema.items()) == list(self.dtypes.items()) and all(c.default is None for c in self.columns):
            return frame
        columns = []
        for column in self.columns:
            values = (pl.col(column.name) if column.name in frame.columns else pl.lit(None)).cast(column.dtype)
            columns.append((values if column.default is None else values.fill_null(column.default)).alias(column.name))
        return frame.with_columns(columns).select(list(self.dtypes))

    def canonical(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Conformed and sorted on every column, so that equal content gives an equal frame."""
        if frame.is_empty():
            return self.empty()
        order = [*self.key, *(name for name in self.dtypes if name not in self.key)]
        return self.conform(frame).sort(order).rechunk()

    def pandera_schema(self) -> pa.DataFrameSchema:
        """Checks a conformed DataFrame. pandera is imported here because it is slow to load."""
        import pandera.polars as pa

        columns = {column.name: column.pandera_column() for column in self.columns}
        return pa.DataFrameSchema(columns, name=self.name, description=self.doc)


def by_name(*tables: Table) -> Mapping[str, Table]:
    return {table.name: table for table in tables}
