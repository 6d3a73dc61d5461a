"""A day's inbox, with what has arrived in it kept on disk, so that it stays known after a kill."""

import time
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path

from schemas.case import Case
from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.table import Frames
from schemas.trade_calendar import input_window
from tasks.case import read_settings
from tasks.case.files.finished import unfinished
from tasks.case.inbox import Arrived, Inbox, Stamp, unread_files
from tasks.case.revisions import DELIVERY_SPAN
from tasks.case.standing import read_standing, standing_stamps
from tasks.operating.entries.files import is_entry
from tasks.operating.steady import stamps_of
from tasks.store.live import Bundle

# By the wall clock, whatever the market's speed: a writer that stops mid-line is most likely not done.
_MID_LINE_S = 10.0
_POLL_S = 0.2
_BEFORE_ANY_RUN = datetime(1900, 1, 1, tzinfo=UTC)


class Arrivals:
    """`case` and `listed` are where the day sets out from. `record` is a folder for the tables that have changed."""

    def __init__(
        self, folder: Path, record: Path, case: Case, trade_date: date, quiet_s: float, listed: Frames | None = None
    ) -> None:
        self._record, self._quiet_s = record, quiet_s
        kept = _recorded(record)
        listed = (listed or {}) | {name: each.tables["listed"] for name, each in kept.items()}
        self.inbox = Inbox(folder, known_case(record, case), trade_date, listed)
        stamps = [datetime.fromisoformat(each.note["arrival"]) for each in kept.values() if each.note["arrival"]]
        self._latest = max(stamps, default=None)
        self.inbox.unwatched = {datetime.fromisoformat(at) for each in kept.values() for at in each.note["unwatched"]}

    def take_in(
        self, arrival: datetime | None, whole_day: bool = True, open_from: datetime = _BEFORE_ANY_RUN
    ) -> Arrived:
        """No two deliveries are known at the same moment, since then neither could replace the other."""
        if arrival and self._latest:
            arrival = max(arrival, self._latest + DELIVERY_SPAN)
        try:
            delivery = self.inbox.read(arrival, self._unfinished, whole_day, open_from)
        except InputError as error:
            return Arrived(warnings=[f"{error} The market goes on with the inputs that it has."])
        for name in delivery.tables:
            tables = {"known": self.inbox.case[name], "listed": self.inbox.listed[name]}
            self._latest = arrival or self._latest
            note = {"arrival": self._latest, "unwatched": sorted(self.inbox.unwatched)}
            Bundle(tables, note).write(self._record / f"{name}.zip")
        return delivery

    def _unfinished(self, stamps: dict[str, Stamp]) -> list[str]:
        """An operator's entry appears whole. Were it to wait, it could miss the interval that it was promised."""
        others = {file: stamp for file, stamp in stamps.items() if not is_entry(Path(file))}
        return unfinished(others, self._quiet_s, _MID_LINE_S)


class FolderWatch:
    """Notices the changes to a case folder that a day under way cannot take in."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._standing: dict[str, Stamp] | None = None
        self._listing_ns: int | None = None

    def warnings(self, case: Case, trade_date: date) -> list[tuple[str, object]]:
        """Each with a mark, which differs if the same thing has happened again."""
        found: list[tuple[str, object]] = []
        # A folder that is out of reach is reported by the inbox.
        with suppress(InputError, OSError):
            if (listing_ns := self._folder.stat().st_mtime_ns) != self._listing_ns:
                self._listing_ns = listing_ns
                found += [(fault, None) for fault in unread_files(self._folder).values()]
            stamps = standing_stamps(self._folder)
            if stamps != self._standing and not unfinished(stamps, 0, _MID_LINE_S):
                self._standing = stamps
                found += [(warning, repr(stamps)) for warning in self._changes(case, trade_date)]
        return found

    def _changes(self, case: Case, trade_date: date) -> list[str]:
        try:
            settings = read_settings(self._folder)
            standing = Case(settings, read_standing(self._folder, settings))
        except InputError as error:
            return [f"The market keeps its settings and standing tables. {error}"]
        standing = standing.between(*input_window(trade_date, case.settings))
        changed = [name for name, rows in standing.tables.items() if not rows.equals(case[name])]
        stated, used = settings.model_dump(), case.settings.model_dump()
        # A schedule adds advisory days to the case's own settings.
        changed += [key for key in stated if stated[key] != used[key] and key != "advisory_days"]
        if not changed:
            return []
        return [
            f"The case differs from this day's day-ahead market in {', '.join(changed)}. "
            "The change holds from the next day whose day-ahead market is still to clear."
        ]


def known_case(record: Path, case: Case) -> Case:
    """The case with all that has arrived."""
    known = {name: INPUTS[name].conform(each.tables["known"]) for name, each in _recorded(record).items()}
    return Case(case.settings, {**case.tables, **known})


def wait_for_writers(folder: Path, quiet_s: float) -> None:
    """Give the files that are being written a moment to be finished."""
    deadline = time.monotonic() + max(quiet_s, _MID_LINE_S)
    while unfinished(stamps_of(folder), quiet_s, _MID_LINE_S) and time.monotonic() < deadline:
        time.sleep(_POLL_S)


def _recorded(record: Path) -> dict[str, Bundle]:
    return {path.stem: Bundle.read(path) for path in record.glob("*.zip") if path.stem in INPUTS}
