"""Series whose rows give one edge each, and whose outermost row therefore holds for ever."""

from datetime import UTC, datetime, timedelta

import polars as pl

from schemas.inputs import INPUTS
from tasks.case.checks.review import Review
from tasks.case.series import series_key

_HELD = timedelta(days=1)


def warn_of_held_rows(review: Review, start: datetime, end: datetime) -> None:
    """Such a series that stops more than a day short of the period has more likely run out than gone flat."""
    if review.faults:
        return
    start, end = start.astimezone(UTC), end.astimezone(UTC)
    for name, table in INPUTS.items():
        if not table.timed or review[name].is_empty():
            continue
        series = series_key(table)
        for given, other in (("start", "end"), ("end", "start")):
            rows, time = review[name].filter(pl.col(other).is_null()).drop_nulls(given), pl.col(given)
            if rows.is_empty():
                continue
            if given == "start":
                is_held = (time == time.max().over(series)) & (time < end - _HELD)
                message = "has no `end`, and no row follows within a day, so it goes on holding; give it an `end`"
            else:
                is_held = (time == time.min().over(series)) & (time > start + _HELD)
                message = "has no `start`, and no row comes before it, so it holds on earlier days; give it a `start`"
            held = rows.filter(is_held, time.n_unique().over(series) > 1).unique(series, keep="first")
            review.faults.add_rows(held, given, f"this row of {{{series[0]}}} {message}", warning=True)
