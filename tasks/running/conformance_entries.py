"""Conformance that operators enter in reruns, laid over a case. Each run records it, so it can be kept or cleared."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from dame_models.market_data import spans
from schemas.case import Case, touches
from schemas.errors import InputError, RequestError
from schemas.inputs import CONFORMANCE
from schemas.table import TIME
from schemas.vocabulary import CONFORMANCE_REASONS
from tasks.case import limits
from tasks.running.request import ConformanceEntry
from tasks.wording import moment, mw, printable

_NARROWER = {"rt": ("stuc", "fmm", "rtd")}
_TIMES = [name for name, dtype in CONFORMANCE.dtypes.items() if dtype == TIME]


@dataclass(frozen=True)
class Entries:
    """The entries in force in a run, and what they did to the case's `conformance`. Each frame has its columns."""

    entered: pl.DataFrame
    """What is left of each entry where no later one covers it."""
    added: pl.DataFrame
    """The entries, and the pieces that remain of the case's rows which they cut."""
    displaced: pl.DataFrame
    """The case's rows that made way."""

    @staticmethod
    def none() -> "Entries":
        return Entries(CONFORMANCE.empty(), CONFORMANCE.empty(), CONFORMANCE.empty())

    @staticmethod
    def over(rows: pl.DataFrame, entries: Iterable[dict[str, Any]]) -> "Entries":
        """Lay entries over a case's rows. Where two entries overlap, the later wins."""
        entered = CONFORMANCE.empty()
        for row in entries:
            entered = _laid_over(entered, row)
        # An entry for all of real time goes first, or it would cut the later ones for single markets.
        entered = entered.sort(pl.col("market") != "rt", "market", "area", "start")
        result = rows
        for row in entered.iter_rows(named=True):
            result = _laid_over(result, row)
        return Entries(entered, only_in(result, rows), only_in(rows, result))

    def applied_to(self, rows: pl.DataFrame) -> pl.DataFrame:
        return CONFORMANCE.canonical(pl.concat([only_in(rows, self.displaced), self.added]))

    def taken_from(self, rows: pl.DataFrame) -> pl.DataFrame:
        return CONFORMANCE.canonical(pl.concat([only_in(rows, self.added), self.displaced]))

    def filter(self, which: pl.Expr) -> "Entries":
        return Entries(self.entered.filter(which), self.added.filter(which), self.displaced.filter(which))

    def joined(self, other: "Entries") -> "Entries":
        return Entries(*(pl.concat([getattr(self, part.name), getattr(other, part.name)]) for part in fields(self)))

    def described(self, trade_date: date, timezone: str) -> list[str]:
        """A phrase for each entry, in market time."""
        midnight = time_on("24:00", trade_date, timezone)

        def at(edge: datetime) -> str:
            return "24:00" if edge == midnight else moment(edge, trade_date, timezone)

        return [
            printable(
                f"{'+' * (row['mw'] > 0)}{mw(row['mw'])} in {row['area']} for {row['market']}, "
                f"{at(row['start'])} to {at(row['end'])} ({row['reason']})"
            )
            for row in self.entered.sort("start", "area", "market").iter_rows(named=True)
        ]

    def to_json(self) -> str:
        record = {name: [_without_nulls(row) for row in rows.to_dicts()] for name, rows in vars(self).items()}
        return json.dumps({name: rows for name, rows in record.items() if rows}, default=datetime.isoformat)

    @staticmethod
    def from_json(text: str) -> "Entries":
        record = json.loads(text)
        for row in (row for rows in record.values() for row in rows):
            row |= {name: datetime.fromisoformat(row[name]) for name in _TIMES if name in row}
        parts = (record.get(part.name, []) for part in fields(Entries))
        return Entries(*(pl.DataFrame(rows, schema=CONFORMANCE.dtypes) for rows in parts))


def entry_row(case: Case, entry: ConformanceEntry, trade_date: date) -> dict[str, Any]:
    """The entry as a row of `conformance`. It has no `known_at`, so every run sees it."""
    areas = case["areas"]["area"].to_list()
    area = (entry.area or "").strip() or (areas[0] if len(areas) == 1 else None)
    if area not in areas:
        raise RequestError(printable(f"A conformance entry needs one of the areas {', '.join(areas)}."))
    if entry.reason not in CONFORMANCE_REASONS:
        reasons = ", ".join(CONFORMANCE_REASONS)
        raise RequestError(f"A conformance entry's reason is one of {reasons}, not {entry.reason!r}.")
    start, end = entry_span(entry, trade_date, case.settings.timezone)
    return {"area": area, "mw": entry.mw, "reason": entry.reason, "market": entry.market, "start": start, "end": end}


def entry_span(entry: ConformanceEntry, trade_date: date, timezone: str) -> tuple[datetime, datetime]:
    """Its start and end on a trade date."""
    typed_start, typed_end = (entry.start or "").strip() or "00:00", (entry.end or "").strip() or "24:00"
    try:
        start = time_on(typed_start, trade_date, timezone)
        end = end_on(typed_end, trade_date, timezone)
    except InputError as error:
        raise RequestError(f"In a conformance entry: {error}.") from None
    subject = f"The conformance entry from {typed_start} to {typed_end}"
    if end <= start:
        raise RequestError(f"{subject} must end after it starts. The day's last moment is 24:00, or 00:00.")
    if start >= time_on("24:00", trade_date, timezone) or end <= time_on("00:00", trade_date, timezone):
        raise RequestError(f"{subject} lies outside {trade_date}.")
    return start, end


def only_in(rows: pl.DataFrame, other: pl.DataFrame) -> pl.DataFrame:
    return rows.join(other, on=rows.columns, how="anti", nulls_equal=True, maintain_order="left")


def _without_nulls(row: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in row.items() if value is not None}


def _laid_over(rows: pl.DataFrame, entry: dict[str, Any]) -> pl.DataFrame:
    """The rows with the entry. Any that could outrank it, being shorter, known later or for one market, make way."""
    start, end, market = entry["start"], entry["end"], entry["market"]
    in_scope = pl.col("market").is_in([market, *_NARROWER.get(market, ())]).fill_null(False)
    rival = (pl.col("area") == entry["area"]) & in_scope
    in_the_way = rival & (rival & touches(start, end)).any().over("market", "known_at")
    cut = [_outside(group, start, end) for group in rows.filter(in_the_way).partition_by("market", "known_at")]
    return pl.concat([rows.filter(~in_the_way), *cut, pl.DataFrame([entry], schema=CONFORMANCE.dtypes)])


def _outside(rows: pl.DataFrame, start: datetime, end: datetime) -> pl.DataFrame:
    """What rows of one area, market and `known_at` say outside a span.

    The result has no overlaps, because shortening a row could change which of two is the shorter.
    """
    cuts = pl.concat([rows["start"], rows["end"], pl.Series([start, end], dtype=TIME)]).drop_nulls().unique().sort()
    starts_us = np.append(-spans.FOREVER_US, cuts.dt.epoch("us").to_numpy())
    in_force = spans.winners(rows, "area", [rows["area"][0]], None, starts_us)[0]
    ends = cuts.extend_constant(None, 1)
    pieces = rows[np.maximum(in_force, 0)].with_columns(start=ends.shift(), end=ends)
    return pieces.filter(pl.Series(in_force >= 0) & ~touches(start, end))


def end_on(text: str, trade_date: date, timezone: str) -> datetime:
    """As `time_on`, but 00:00 is the midnight that ends the day."""
    return time_on("24:00" if re.fullmatch(r"0?0:00", text) else text, trade_date, timezone)


def time_on(text: str, trade_date: date, timezone: str) -> datetime:
    """HH:MM in market time on a trade date, or an ISO 8601 time."""
    try:
        if clock := re.fullmatch(r"(\d\d?):([0-5]\d)", text):
            moment = datetime.combine(trade_date, time()) + timedelta(hours=int(clock[1]), minutes=int(clock[2]))
        else:
            moment = datetime.fromisoformat(text)
            if not limits.FIRST_DATE <= moment.date() <= limits.LAST_DATE:
                raise ValueError(text)
    except ValueError:
        raise InputError(f"{text!r} is not a time such as 18:30 or 2020-07-06T18:30") from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ZoneInfo(timezone))
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            example = moment.isoformat(timespec="minutes")
            raise InputError(f"The clocks change at {text}: give the whole time with its offset, as in {example}")
    return moment.astimezone(UTC)
