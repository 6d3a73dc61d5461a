"""One time as a person or a spreadsheet writes it."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_DATES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)(?!\d)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?!\d)",
        r"(?P<first>\d\d?)([-/.])(?P<second>\d\d?)\2(?P<year>\d{4})(?!\d)",
        r"(?P<first>\d\d?)([/.])(?P<second>\d\d?)\2(?P<year>\d\d)(?!\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ]?(?P<name>[a-z]{3,9})[.,]?[- ]?(?P<year>\d{4}|\d\d)(?![\d:])",
        r"(?P<name>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})(?!\d)",
    )
]
_CLOCK = re.compile(
    r"(?:t|,? (?:at )?)(?P<hour>\d\d?(?!\d)|\d\d)(?::?(?P<minute>\d\d)(?::?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?:(?:utc|gmt)?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?|(?P<zone>[a-z]{1,5}))?",
    re.ASCII,
)
_SERIAL_EPOCH = date(1899, 12, 30)
NOT_A_TIME = "is not a date and time such as 2026-06-25 13:00"


@dataclass(frozen=True)
class Written:
    """A time before its date order and time zone are settled. `dates` has an entry for each order that gives a date."""

    dates: dict[str, date]
    clock: timedelta
    offset: timedelta | None = None
    zone: str | None = None

    def wall_time(self, order: str) -> datetime:
        day = self.dates[order]
        return datetime.combine(day, time()) + (self.clock if day.year < 9999 else timedelta())


def read_time(text: str, serial_shift_days: int = 0) -> Written:
    """Raises ValueError with the rest of a sentence about the text."""
    if text == "#ERROR!":
        raise ValueError("is a spreadsheet error")
    text = " ".join(unicodedata.normalize("NFKC", text[:100]).lower().replace("\u2212", "-").split())
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text, re.ASCII):
        return _serial(text.replace(",", "."), serial_shift_days)
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    found = next((match for pattern in _DATES if (match := pattern.match(text))), None)
    if not found:
        raise ValueError(NOT_A_TIME)
    dates, rest = _dates(found.groupdict()), text[found.end() :]
    if not rest:
        return Written(dates, timedelta())
    clock = _CLOCK.fullmatch(rest)
    # A lone number after a date may be an hour ending, which is not that hour's start.
    if not clock or not (clock["minute"] or clock["half"] or rest.startswith("t")):
        raise ValueError(NOT_A_TIME)
    if clock["zone"] in ("z", "utc", "gmt"):
        return Written(dates, _clock(clock), timedelta())
    if not clock["sign"]:
        return Written(dates, _clock(clock), zone=clock["zone"])
    offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0))
    if offset > timedelta(hours=14):
        raise ValueError("has an offset that no time zone has")
    return Written(dates, _clock(clock), -offset if clock["sign"] == "-" else offset)


def _serial(text: str, shift_days: int) -> Written:
    """A spreadsheet's day number, which is seldom saved with all its digits. Six decimals are enough for seconds."""
    seconds = (float(text) + shift_days) * 86_400
    for unit_s in (1, 60) if len(text.partition(".")[2]) >= 6 else (60,):
        units = seconds / unit_s
        if abs(units - round(units)) <= 0.1:
            return Written(
                dict.fromkeys(("month_first", "day_first"), _SERIAL_EPOCH), timedelta(seconds=unit_s * round(units))
            )
    raise ValueError("is a spreadsheet day number with too few digits to give the minute; format it as a date")


def _dates(parts: dict[str, str]) -> dict[str, date]:
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 70 else 1900
    if "first" in parts:
        pair = int(parts["first"]), int(parts["second"])
        orders = {"month_first": pair, "day_first": pair[::-1]}
    else:
        named = (number for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(parts["name"]))
        month = next(named, 0) if "name" in parts else int(parts["month"])
        orders = dict.fromkeys(("month_first", "day_first"), (month, int(parts["day"])))
    dates = {}
    for order, (month, day) in orders.items():
        try:
            dates[order] = date(year, month, day)
        except ValueError:
            continue
    if not dates:
        raise ValueError("is not a date in the calendar")
    return dates


def _clock(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("is not a time of day")
        hour = hour % 12 + 12 * (clock["half"] == "p")
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 60 or since_midnight > timedelta(days=1):
        raise ValueError("is not a time of day")
    return since_midnight
