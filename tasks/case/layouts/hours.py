"""Spans given as a trade date, an hour's number and perhaps an interval's number."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from schemas.settings import Settings
from schemas.table import TIME, Table
from schemas.trade_calendar import day_start
from tasks.case.cells import spread
from tasks.case.faults import FILE, ROW, show
from tasks.case.headers import DATE, HOUR, INTERVAL, Counting, Layout
from tasks.case.layouts import WARNING, has_problem, noted
from tasks.case.series import series_key, strand

HOUR_LABEL = re.compile(r"(?:h[ebr]?|hour)?[ _-]?(\d\d?)(?:[.,]0+|:?00(?::00)?)? ?([*x])?", re.IGNORECASE | re.ASCII)
_REPEATED = 25
"""CAISO's number for the second of the two hours that end at 02:00 when the clocks go back."""
_ONE_HOUR = timedelta(hours=1)
_PER_HOUR = {"dam": 4, "stuc": 4, "fmm": 4, "rtd": 12}
_SET_NUMBERING = 'set `hour_numbering` to "elapsed"'
_NUMBER, _FROM, _WHY = "_number", "_from", "_why"


def day_spans(frame: pl.DataFrame, timezone: str) -> tuple[pl.Expr, pl.Expr]:
    """The start and the end of each row's trade date."""
    moments = frame[DATE].drop_nulls().unique()
    days = moments.dt.convert_time_zone(timezone).dt.date().to_list()
    starts = pl.Series([day_start(day, timezone) for day in days], dtype=TIME)
    ends = pl.Series([day_start(day + timedelta(days=1), timezone) for day in days], dtype=TIME)
    return pl.lit(spread(frame[DATE], moments, starts)), pl.lit(spread(frame[DATE], moments, ends))


def with_hours(frame: pl.DataFrame, layout: Layout, table: Table, settings: Settings) -> pl.DataFrame:
    """`start` and `end` from the numbers. A row whose hour is at fault spans its day, so that it stops no other."""
    day_begins, day_ends = day_spans(frame, settings.timezone)
    frame = frame.with_columns(day_ends.alias("_day_end"))
    not_a_date = pl.when(pl.col(DATE) != day_begins).then(
        pl.lit("has a time of day; beside hours, give the date alone")
    )
    frame = noted(frame, DATE, not_a_date).with_columns(day_begins.alias(DATE))
    frame = _numbered(frame, layout.counting)
    frame = _placed(frame, table, settings)
    if layout.across == HOUR:
        # A form with 25 columns often has a zero in the hour that a day lacks.
        frame = frame.filter(~(pl.col(_WHY).is_not_null() & pl.col(layout.value or "mw").eq_missing(0)))
    frame = noted(frame, HOUR, pl.col(_WHY))

    start, end = pl.col(_FROM), pl.min_horizontal(pl.col(_FROM) + _ONE_HOUR, "_day_end")
    if "start" in layout.places and "end" in layout.places:
        apart = (pl.col("start") < start) | (pl.col("start") >= end)
        return noted(frame, HOUR, pl.when(apart).then(pl.format("hour {} is not when the row starts", HOUR)))
    if INTERVAL in layout.places:
        frame = _with_interval_lengths(frame, layout, table)
        length = pl.duration(minutes=pl.col("_minutes"), time_unit="us")
        start = start + length * (pl.col("_nth") - 1)
        end = start + length
    for edge, time in (("start", start), ("end", end)):
        if edge in layout.places:
            frame = noted(frame, edge, pl.when(pl.col(edge) != time).then(pl.lit("does not agree with the row's hour")))
    placed = ~has_problem(frame, HOUR, INTERVAL)
    return frame.with_columns(
        start=pl.when(placed).then(start).otherwise(DATE), end=pl.when(placed).then(end).otherwise("_day_end")
    )


def _numbered(frame: pl.DataFrame, counting: Counting | None) -> pl.DataFrame:
    """With each row's hour ending as a number. A plain `Hour` is told by a 0 or a 24 anywhere in the file."""
    labels = frame[HOUR].drop_nulls().unique()
    matches = {label: HOUR_LABEL.fullmatch(_plain(label)) for label in labels}
    numbers = {int(match[1]) for match in matches.values() if match}
    if counting is None:
        from_zero = 0 in numbers or any(label.lower().startswith("hb") for label in labels)
        from_one = bool(numbers & {24, 25}) or any(label.lower().startswith("he") for label in labels)
        counting = None if from_zero == from_one else "beginning" if from_zero else "ending"
    first, last = (0, 23) if counting == "beginning" else (1, 25)

    def read(label: str) -> tuple[int | None, str | None]:
        match = matches[label]
        if match and counting is None:
            return None, (
                "hours may be numbered by their end or their beginning, and nothing in the file tells which; "
                "write `Hour Ending` or `Hour Beginning` in the header"
            )
        if not match or not first <= int(match[1]) <= last:
            return None, f"'{show(label)}' is not an hour {counting or 'ending'}, from {first} to {last}"
        return _REPEATED if match[2] else int(match[1]) + 1 - first, None

    answers = pl.DataFrame([read(label) for label in labels], {"number": pl.Int64, "why": pl.String}, orient="row")
    frame = frame.with_columns(spread(frame[HOUR], labels, answers["number"]).alias(_NUMBER))
    frame = noted(frame, HOUR, pl.lit(spread(frame[HOUR], labels, answers["why"])))
    return noted(frame, HOUR, pl.when(pl.col(HOUR).is_null()).then(pl.lit("is empty, and needs an hour")))


def _plain(label: str) -> str:
    """A whole number as its digits, however a spreadsheet formatted it."""
    label = unicodedata.normalize("NFKC", label) if label.isdecimal() else label
    return f"{float(label):g}" if re.fullmatch(r"\d(\.\d+)?[eE][+-]?\d\d?", label) else label


def _placed(frame: pl.DataFrame, table: Table, settings: Settings) -> pl.DataFrame:
    """With the start of each row's hour, or else why its day has no such hour."""
    known = frame.drop_nulls([DATE, _NUMBER]).sort(ROW, FILE)
    days = known.group_by(DATE, "_day_end").agg(pl.col(_NUMBER).unique(maintain_order=True))
    places: list[tuple[datetime, int, datetime | None, str | None]] = []
    for begins, ends, numbers in days.iter_rows():
        by_clock = _by_clock(begins, ends, settings.timezone)
        if _REPEATED in by_clock and settings.hour_numbering != "elapsed":
            twice = next(n for n, start in by_clock.items() if start == by_clock[_REPEATED] - _ONE_HOUR)
            if _REPEATED not in numbers:
                frame = _second_of_two(frame, begins, twice, table)
                numbers = [*numbers, _REPEATED]
            elif settings.hour_numbering == "auto" and numbers[-2:] == [24, _REPEATED]:
                frame = _with_doubt(frame, begins, twice)
        starts = _numbering(by_clock, set(numbers), settings.hour_numbering)
        day = begins.astimezone(ZoneInfo(settings.timezone)).date()
        for number in numbers:
            why = f"{day} has {len(by_clock)} hours in {settings.timezone}, and no hour ending {number}"
            if len(by_clock) < 24 and number < 24:
                why += f". If the file numbers them 1 to 23, {_SET_NUMBERING}"
            places.append((begins, number, starts.get(number), None if number in starts else why))
    schema = {DATE: TIME, _NUMBER: pl.Int64(), _FROM: TIME, _WHY: pl.String()}
    return frame.join(pl.DataFrame(places, schema, orient="row"), on=[DATE, _NUMBER], how="left", maintain_order="left")


def _by_clock(begins: datetime, ends: datetime, timezone: str) -> dict[int, datetime]:
    """The start of each hour of a day, under CAISO's numbers: 1, 2, 4 on the short day and 1, 2, 25, 3 on the long."""
    starts: dict[int, datetime] = {}
    moment, zone = begins.astimezone(UTC), ZoneInfo(timezone)
    while moment < ends:
        number = moment.astimezone(zone).hour + 1
        starts[_REPEATED if number in starts else number] = moment
        moment += _ONE_HOUR
    return starts


def _numbering(by_clock: dict[int, datetime], given: set[int], setting: str) -> dict[int, datetime]:
    """The start of each hour, as this file numbers the day."""
    elapsed = dict(enumerate(by_clock.values(), 1))
    if setting == "elapsed" or (setting == "auto" and len(by_clock) < 24 and given == set(elapsed)):
        return elapsed
    # The hour before the clocks go forward ends at 02:00 and at 03:00 alike, and goes by either number.
    for skipped in given - by_clock.keys() - {_REPEATED}:
        if skipped - 1 in by_clock and skipped - 1 not in given and 24 in given:
            return {**by_clock, skipped: by_clock[skipped - 1]}
    return by_clock


def _second_of_two(frame: pl.DataFrame, day: datetime, twice: int, table: Table) -> pl.DataFrame:
    """A file with no hour 25 may give the repeated hour's number twice."""
    same = [strand(table), "known_at", DATE, _NUMBER, *([INTERVAL] if INTERVAL in frame.columns else [])]
    again = (pl.col(DATE) == day) & (pl.col(_NUMBER) == twice) & (pl.int_range(pl.len()).over(same) == 1)
    return frame.with_columns(pl.when(again).then(_REPEATED).otherwise(_NUMBER).alias(_NUMBER))


def _with_doubt(frame: pl.DataFrame, day: datetime, twice: int) -> pl.DataFrame:
    message = (
        f"hour 25 is read as CAISO numbers it: the repeated hour, between hours {twice} and {twice + 1}. "
        f'If it is the day\'s last hour, {_SET_NUMBERING}; "clock" ends this warning'
    )
    in_doubt = (pl.col(DATE) == day) & (pl.col(_NUMBER) == _REPEATED)
    return noted(frame, HOUR, pl.when(in_doubt & (in_doubt.cum_sum() == 1)).then(pl.lit(message)), WARNING)


def _with_interval_lengths(frame: pl.DataFrame, layout: Layout, table: Table) -> pl.DataFrame:
    """With each row's interval as `_nth` and `_minutes`. An empty one, or OASIS's 0, is the whole hour."""
    text, nth = pl.col(INTERVAL), pl.col("_nth")
    frame = frame.with_columns(_nth=text.str.extract(r"\A([0-9]{1,3})(?:[.,]0+)?\z").cast(pl.Int64))
    usable = pl.when(nth.is_between(1, 12)).then(nth)
    series = series_key(table)
    market = pl.col("market") if "market" in table.dtypes else pl.lit(None, pl.String)
    frame = frame.with_columns(_highest=usable.max().over(series), _market=market)
    highest = pl.col("_highest")
    recurs = pl.col(_FROM).filter(nth == highest).n_unique().over(series) > 1
    shown = pl.when((highest == 6) & recurs).then(6).when(highest > 4).then(12).when((highest == 4) & recurs).then(4)
    frame = frame.with_columns(_shown=shown)
    others = pl.col("_shown").drop_nulls()
    per_hour = pl.coalesce(
        pl.lit(layout.interval_min and 60 // layout.interval_min, pl.Int64),
        "_shown",
        pl.col("_market").replace_strict(_PER_HOUR, default=None, return_dtype=pl.Int64),
        pl.when((others.n_unique().over("_market") == 1) & (highest < 4)).then(others.first().over("_market")),
        pl.when(highest.max().over("_market") == 4).then(4),
    )
    frame = frame.with_columns(_per_hour=per_hour)
    whole_hour, per_hour = text.is_null() | nth.eq_missing(0), pl.col("_per_hour")
    # Intervals counted from 0 would put the whole hour in place of the first of them.
    from_zero = nth.eq_missing(0) & highest.is_in([3, 11])
    problem = (
        pl.when(from_zero)
        .then(pl.lit("intervals count from 1 within each hour, and these seem to count from 0"))
        .when(whole_hour)
        .then(None)
        .when(usable.is_null() | (nth > per_hour))
        .then(pl.format("'{}' is not an interval of the hour, from 1 to {}", text.str.head(80), per_hour.fill_null(12)))
        .when(per_hour.is_null())
        .then(
            pl.lit(
                "intervals may last 5 or 15 minutes, and nothing in the file tells which; "
                "write `5-minute interval` or `15-minute interval` in the header"
            )
        )
    )
    return noted(frame, INTERVAL, problem).with_columns(
        _minutes=pl.when(whole_hour).then(60).otherwise(60 // per_hour), _nth=pl.when(whole_hour).then(1).otherwise(nth)
    )
