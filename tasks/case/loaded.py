"""A case in a script's hands, whose tables can be replaced by data frames."""

from typing import Any

import polars as pl

from schemas.case import Case
from schemas.errors import InputError
from schemas.inputs import INPUTS
from tasks.case.checks import review_tables
from tasks.case.faults import Faults, suggestion
from tasks.case.standing import with_origins
from tasks.case.tables import read_frame


class LoadedCase(Case):
    """A validated case. `case[name]` is one of its tables."""

    def with_tables(self, **tables: Any) -> "LoadedCase":
        """A validated copy in which each of these frames is the whole of its table. They are read as files are."""
        for name in sorted(tables.keys() - INPUTS.keys()):
            raise InputError(f"{name} is not a table of a case{suggestion(name, INPUTS)}.")
        faults, doubtful = Faults(), set()
        frames = with_origins({name: rows for name, rows in self.tables.items() if name not in tables}, faults)
        for name, given in tables.items():
            frames[name], whole = read_frame(_as_frame(name, given), INPUTS[name], self.settings, faults)
            if not whole:
                doubtful.add(name)
        review = review_tables(frames, self.settings, doubtful, faults)
        faults.raise_any("The changed case")
        return LoadedCase(self.settings, review.case().tables)

    def __repr__(self) -> str:
        return (
            f"<case with {', '.join(f'{name} ({rows.height:,})' for name, rows in self.tables.items() if rows.height)}>"
        )


def _as_frame(name: str, given: Any) -> pl.DataFrame:
    if isinstance(given, pl.DataFrame):
        return given
    if isinstance(given, pl.LazyFrame):
        return given.collect()
    expected = f"{name} takes a data frame, a dict of columns or a list of rows as dicts"
    if given is None or isinstance(given, str | bytes):
        raise InputError(f"{expected}, not {given!r:.60}")
    try:
        return pl.DataFrame(given, strict=False, infer_schema_length=None)
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{expected}: {error}") from None
