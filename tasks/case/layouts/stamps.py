"""Time stamps that need their neighbours to be understood."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from schemas.table import TIME, Table
from tasks.case.faults import ROW
from tasks.case.headers import Layout
from tasks.case.layouts import PROBLEM, noted
from tasks.case.series import READINGS, series_key, strand

_ONE_HOUR = timedelta(hours=1)
_INSTANT = timedelta(microseconds=1)


def with_interval_starts(frame: pl.DataFrame, layout: Layout, table: Table) -> pl.DataFrame:
    """Each row covers the interval that ends at its stamp, so a missing row leaves a gap."""
    if layout.interval_min:
        return frame.with_columns(start=pl.col("end") - timedelta(minutes=layout.interval_min))
    series = series_key(table)
    stamps = frame.select(*series, "end").drop_nulls("end").unique().sort("end")
    gap = pl.col("gap")
    stamps = stamps.with_columns(gap=pl.col("end").diff().over(series))
    stamps = stamps.with_columns(gap=pl.when(gap <= _ONE_HOUR).then(gap), is_first=gap.is_null())
    # A gap that recurs is a coarser part of the series, and one that does not is a missing row.
    recurring = pl.when((gap == gap.shift()) | (gap == gap.shift(-1))).then(gap)
    own = pl.coalesce(recurring, pl.when("is_first").then(recurring.shift(-1)), gap.min()).over(series)
    of_the_file = gap.min().over("market") if "market" in series else gap.min()
    lengths = stamps.select(*series, "end", _length=pl.coalesce(own, of_the_file))
    frame = frame.join(lengths, on=[*series, "end"], how="left", nulls_equal=True, maintain_order="left")
    message = "nothing in the file tells how long this interval is; add a column `start`, or use `Hour Ending`"
    frame = noted(
        frame, "end", pl.when(pl.col("end").is_not_null() & pl.col("_length").is_null()).then(pl.lit(message))
    )
    return frame.with_columns(start=pl.col("end") - pl.col("_length").fill_null(_ONE_HOUR))


def ended_by_next_row(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """In a column with empty cells, a value must not run on through them as it would in a series with only `start`."""
    series = series_key(table)
    stamps = frame.select(*series, "start").drop_nulls("start").unique().sort("start")
    start = pl.col("start")
    end = start.shift(-1).fill_null(start + start.diff()) if table.name in READINGS else start.shift(-1)
    ends = stamps.with_columns(end=end.over(series))
    return frame.drop("end").join(ends, on=[*series, "start"], how="left", nulls_equal=True, maintain_order="left")


def told_by_order(
    frame: pl.DataFrame, column: str, readings: tuple[pl.Series, pl.Series], table: Table, timezone: str
) -> pl.DataFrame:
    """Settle the stamps that occur twice when the clocks go back, where only one choice has their series run forwards.

    `readings` are the column's values with the first of the two hours chosen, and with the second.
    """
    rows = frame.select(ROW, strand=strand(table), first=readings[0], second=readings[1]).with_row_index("place")
    in_doubt = pl.col("first") != pl.col("second")
    # The night on either side shows which way the rows run.
    nights = rows.filter(in_doubt)["first"].dt.truncate("1d").unique().to_list()
    places, times = [], []
    for night in nights:
        near = rows.filter(pl.col("first").is_between(night - timedelta(hours=4), night + timedelta(hours=28)))
        for series in near.filter(in_doubt.any().over("strand")).sort(ROW).partition_by("strand"):
            choices = [
                sorted({first, second, *_as_old_time(first, timezone, column)})
                for first, second in series.select("first", "second").iter_rows()
            ]
            if any(len(choice) == 1 for choice in choices) and (chosen := _only_ascent(choices)):
                places += series["place"].to_list()
                times += chosen
    if not places:
        return frame
    values = frame[column].clone().scatter(places, pl.Series(times, dtype=TIME))
    return frame.with_columns(values, frame[column + PROBLEM].clone().scatter(places, None))


def _as_old_time(moment: datetime, timezone: str, column: str) -> list[datetime]:
    """An end of 02:00 may also be the moment at which the clocks go back, read before they do."""
    zone, earlier = ZoneInfo(timezone), moment - _ONE_HOUR
    is_the_change = earlier.astimezone(zone).fold and not (earlier - _INSTANT).astimezone(zone).fold
    return [earlier] if column == "end" and is_the_change else []


def _only_ascent(choices: Sequence[list[datetime]]) -> list[datetime] | None:
    """One time from each list so that they rise, if the earliest such choice is also the latest."""
    earliest: list[datetime] = []
    for choice in choices:
        later = [time for time in choice if not earliest or time > earliest[-1]]
        if not later:
            return None
        earliest.append(later[0])
    latest: list[datetime] = []
    for choice in reversed(choices):
        latest.append(max(time for time in choice if not latest or time < latest[-1]))
    return earliest if earliest == latest[::-1] else None
