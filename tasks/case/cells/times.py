"""Times, from text or typed columns to UTC. One file's columns are read together, since each tells about the rest."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from schemas.settings import Settings
from schemas.table import TIME
from tasks.case import limits
from tasks.case.cells import Parsed, spread_parsed
from tasks.case.cells.time_text import Written, read_time
from tasks.case.faults import show

_WALL = pl.Datetime("us")
_ISO = r"\A[12][0-9]{3}-[0-9]{2}-[0-9]{2}[T ][0-2][0-9]:[0-9]{2}(:[0-5][0-9])?(Z|[+-](0[0-9]|1[0-3]):[0-5][0-9])?\z"
_READING = {"text": pl.String(), "wall": _WALL, "offset": pl.Duration("us"), "problem": pl.String()}
_USUAL = [datetime.combine(day, datetime.min.time()) for day in (limits.FIRST_DATE, limits.LAST_DATE)]
_INSTANT = timedelta(microseconds=1)
_ORDERS = {"month_first": "the month first", "day_first": "the day first"}
_REPEATED = (
    "occurs twice in {}, because the clocks go back; give its UTC offset (such as -07:00), "
    'or set `repeated_hour` to "first" or "second"'
)
_SKIPPED = "does not occur in {}, because the clocks go forward; give its UTC offset, or correct the setting `timezone`"


def parse_times(
    columns: Mapping[str, pl.Series], settings: Settings, serial_shift_days: int = 0, in_utc: Collection[str] = ()
) -> dict[str, Parsed]:
    """`columns` hold trimmed text, dates or datetimes. In those named in `in_utc`, a time with no offset is UTC."""
    own = {name: settings.model_copy(update={"timezone": "UTC"}) if name in in_utc else settings for name in columns}
    parsed = {name: _typed(cells, name, own[name]) for name, cells in columns.items() if cells.dtype != pl.String}
    texts = {name: cells for name, cells in columns.items() if cells.dtype == pl.String}
    if texts:
        distinct = pl.concat([cells.drop_nulls().unique() for cells in texts.values()]).unique()
        readings = _iso(distinct)
        if readings.height < len(distinct):
            others = distinct.filter(~distinct.is_in(readings["text"].implode())).sort()
            readings = pl.concat([readings, _written(others.to_list(), settings, serial_shift_days)])
        for name, cells in texts.items():
            parsed[name] = spread_parsed(cells, readings["text"], *_in_utc(readings, name, own[name]))
    return parsed


def _typed(cells: pl.Series, name: str, settings: Settings) -> Parsed:
    zoned = isinstance(cells.dtype, pl.Datetime) and cells.dtype.time_zone is not None
    if zoned:
        cells = cells.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    cells = cells.cast(_WALL, strict=False)
    if zoned and cells.is_between(_USUAL[0], _USUAL[1]).all():
        return Parsed(cells.dt.replace_time_zone("UTC"))
    distinct = cells.drop_nulls().unique()
    wall = pl.col("wall").clip(datetime.fromisoformat("0001-01-02"), datetime.fromisoformat("9999-01-02"))
    readings = pl.DataFrame({"wall": distinct}).select(
        wall,
        text=wall.dt.to_string("%Y-%m-%d %H:%M"),
        offset=pl.lit(timedelta() if zoned else None, _READING["offset"]),
        problem=pl.lit(None, pl.String),
    )
    return spread_parsed(cells, distinct, *_in_utc(readings, name, settings))


def _iso(distinct: pl.Series) -> pl.DataFrame:
    """The fast way, for the texts that are plain ISO 8601."""
    text = pl.col("text")
    seconds = text.str.extract(r"\A.{16}(:..)").fill_null(":00")
    wall = pl.concat_str(text.str.head(10), text.str.slice(11, 5), seconds, separator=" ")
    sign = pl.when(text.str.slice(-6, 1) == "-").then(-1).when(text.str.slice(-6, 1) == "+").then(1)
    hours, minutes = (text.str.slice(place, 2).cast(pl.Int64, strict=False) for place in (-5, -2))
    offset_min = pl.when(text.str.ends_with("Z")).then(0).otherwise(sign * (60 * hours + minutes))
    return (
        pl.DataFrame({"text": distinct.filter(distinct.str.contains(_ISO))})
        .with_columns(
            wall=wall.str.to_datetime("%Y-%m-%d %H:%M :%S", time_unit="us", strict=False),
            offset=pl.duration(minutes=offset_min, time_unit="us"),
            problem=pl.lit(None, pl.String),
        )
        .drop_nulls("wall")
    )


def _written(texts: list[str], settings: Settings, serial_shift_days: int) -> pl.DataFrame:
    rows: list[tuple[str, datetime | None, timedelta | None, str | None]] = []
    written = {}
    for text in texts:
        try:
            written[text] = read_time(text, serial_shift_days)
        except ValueError as error:
            rows.append((text, None, None, f"'{show(text)}' {error}"))
    shown = {order: [text for text, time in written.items() if list(time.dates) == [order]] for order in _ORDERS}
    order = max(shown, key=lambda order: len(shown[order]))
    example = shown[order][0] if shown[order] else None
    order = order if example else settings.date_order
    for text, time in written.items():
        try:
            wall = _wall_time(time, order, example)
            rows.append((text, wall, _offset(time, wall, settings.timezone), None))
        except ValueError as error:
            rows.append((text, None, None, f"'{show(text)}' {error}"))
    return pl.DataFrame(rows, schema=_READING, orient="row")


def _wall_time(time: Written, order: str, example: str | None) -> datetime:
    if order == "auto":
        if len(set(time.dates.values())) > 1:
            raise ValueError(
                "may have the day or the month first, and nothing in the file tells which; "
                'set `date_order` to "month_first" or "day_first"'
            )
        order = "month_first"
    if order not in time.dates:
        raise ValueError(f"cannot have {_ORDERS[order]}, as '{example}' in the same file has")
    return time.wall_time(order)


def _offset(time: Written, wall: datetime, timezone: str) -> timedelta | None:
    """An abbreviation such as PDT counts only if the market's own zone uses it at that time."""
    if time.zone is None:
        return time.offset
    for fold in (0, 1):
        local = wall.replace(tzinfo=ZoneInfo(timezone), fold=fold)
        if (local.tzname() or "").lower() == time.zone:
            return local.utcoffset()
    raise ValueError(f"ends in {time.zone.upper()}, which is not the time in {timezone} then; give its UTC offset")


def _in_utc(readings: pl.DataFrame, name: str, settings: Settings) -> tuple[pl.Series, pl.Series]:
    """Values and problems. An `end` in the year 9999, as databases write "never", is unbounded."""
    wall, zone = pl.col("wall"), settings.timezone
    year = wall.dt.year()
    usable = pl.when(year.is_between(limits.FIRST_DATE.year, 9998)).then(wall)
    first, second = (
        usable.dt.replace_time_zone(zone, ambiguous=which, non_existent="null").dt.convert_time_zone("UTC")
        for which in ("earliest", "latest")
    )
    local = {"first": first, "second": second, "error": pl.when(first == second).then(first)}[settings.repeated_hour]
    if name == "end":
        # The hour before the clocks go forward ends at 02:00, although no hour starts then.
        just_before = (usable - _INSTANT).dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
        local = pl.when(first.is_null()).then(just_before.dt.convert_time_zone("UTC") + _INSTANT).otherwise(local)
    given = (usable - pl.col("offset")).dt.replace_time_zone("UTC")
    value = pl.when(pl.col("offset").is_null()).then(local).otherwise(given).cast(TIME)
    cause = (
        pl.when(value.is_not_null() | ((year == 9999) & (name == "end")))
        .then(None)
        .when(year == 1899)
        .then(pl.lit("is a time of day with no date"))
        .when(usable.is_null())
        .then(pl.lit(f"is not between the years {limits.FIRST_DATE.year} and 9998"))
        .when(first.is_null())
        .then(pl.lit(_SKIPPED.format(zone)))
        .otherwise(pl.lit(_REPEATED.format(zone)))
    )
    answers = readings.select(value=value, problem=pl.coalesce("problem", pl.format("'{}' {}", "text", cause)))
    return answers["value"], answers["problem"]
