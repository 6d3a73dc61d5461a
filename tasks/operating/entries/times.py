"""When an entry holds: the next interval it can reach, and the times that an operator types."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from schemas.errors import InputError
from schemas.settings import Settings
from schemas.trade_calendar import RTD_MINUTES, day_start
from tasks.case import limits
from tasks.case.faults import show
from tasks.wording import clock

_RTD = timedelta(minutes=RTD_MINUTES)
_DAY = timedelta(days=1)
# A time of day that lies further back than this means the next day's, as 01:00 does when it is typed at 23:00.
_LONGEST_LOOK_BACK = timedelta(hours=12)
# A start that passed this recently means "now". An older one is more likely a slip.
_JUST_PASSED = timedelta(hours=1)


@dataclass(frozen=True)
class Moment:
    """The market's time at which an entry is made."""

    now: datetime
    settings: Settings

    @property
    def next_interval(self) -> datetime:
        """The start of the first RTD interval whose cut-off has not passed."""
        midnight = day_start(self._local(self.now).date(), self.settings.timezone)
        earliest = self.now + timedelta(seconds=self.settings.real_time_lead_s)
        return midnight - (midnight - earliest) // _RTD * _RTD

    def start(self, typed: str) -> datetime:
        if not typed.strip():
            return self.next_interval
        start = self._read(typed, after=self.now)
        if start < self.now - _JUST_PASSED:
            raise InputError(
                f"{self.say(start)} has passed. Leave the time empty for the next interval, "
                f"{self.say(self.next_interval)}, or give a later one with its date."
            )
        return max(start, self.next_interval)

    def end(self, typed: str, start: datetime, usual_length: timedelta) -> datetime:
        if not typed.strip():
            return start + usual_length
        end = self._read("24:00" if re.fullmatch(r"0?0:00", typed.strip()) else typed, after=start)
        if end <= start:
            first = "the next interval starts" if start == self.next_interval else "the start"
            raise InputError(f"The end, {self.say(end)}, must come after {first}, {self.say(start)}.")
        return end

    def say(self, moment: datetime) -> str:
        """The time of day, with its date unless that is today's."""
        day = self._local(moment).date()
        return clock(moment, self.settings.timezone) + ("" if day == self._local(self.now).date() else f" on {day}")

    def _local(self, moment: datetime) -> datetime:
        return moment.astimezone(ZoneInfo(self.settings.timezone))

    def _read(self, typed: str, after: datetime) -> datetime:
        """A time of day is on the date of `after`, or on the next."""
        text, local = typed.strip(), self._local(after)
        if found := re.fullmatch(r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)", text):
            moment = datetime.combine(local.date(), time(), local.tzinfo)
            moment += timedelta(hours=int(found[1]), minutes=int(found[2]))
            moment += _DAY * (moment < local - _LONGEST_LOOK_BACK)
        else:
            moment = _dated(text)
            moment = moment.replace(tzinfo=moment.tzinfo or local.tzinfo)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise InputError(f"The clocks change at {text}. Give its date and offset, as in {moment:%Y-%m-%d %H:%M%z}.")
        return moment.astimezone(UTC)


def _dated(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
        if limits.FIRST_DATE <= moment.date() <= limits.LAST_DATE:
            return moment
    except ValueError:
        pass
    raise InputError(f"{show(text)!r} is not a time such as 18:30 or 2026-06-25 18:30.")
