"""Seeing that a file is finished, fixing its time of receipt, and taking a copy that its sender cannot change.

The drop folders belong to others, so no link in them is followed and nothing but a plain file is opened.
"""

import hashlib
import os
import stat
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from uuid import uuid4

from schemas.errors import InputError
from tasks.case.files.finished import UNENDED_FACTOR, age_s, ends_in_full_row, has_writer, stamp_of, stops_short
from tasks.case.files.folder import READ_SUFFIXES, is_aside, table_named
from tasks.case.limits import too_large
from tasks.intake import limits
from tasks.intake.record import ACCEPTED, DROP_FOLDER, IntakeRecord, Place, Received
from tasks.intake.standing import CaseView
from tasks.store.live import write_whole

RECEIPTS = "receipts"
ITSELF = "."
"""In place of a file's name, for a coordinator's folder that is refused whole."""
SUBMITTABLE = ("bids", "base_schedules", "tags", "meters", "outages", "forecasts", "telemetry")

_DRAFT_ENDINGS = (".part", ".partial", ".filepart", ".tmp", ".crdownload", "thumbs.db", "desktop.ini")
_LEAST_UNENDED_S = 10.0
_FOLDER = os.O_RDONLY | os.O_DIRECTORY


@dataclass(frozen=True)
class _Seen:
    sc: str | None
    file: str
    status: os.stat_result

    @property
    def place(self) -> Place:
        return self.sc, self.file

    @property
    def stamp(self) -> list[int]:
        """A folder's times change with whatever is put in it."""
        return [0, self.status.st_ino, 0] if stat.S_ISDIR(self.status.st_mode) else stamp_of(self.status)


class Receiver:
    def __init__(self, record: IntakeRecord, view: CaseView) -> None:
        self._record, self._view = record, view
        self._same: dict[Place, list[int]] = {}
        self.waiting: list[Place] = []
        """The files that the last look left for later."""

    def look(
        self, clock: Callable[[], datetime], quiet_s: float, is_stated: bool = False, is_only_look: bool = False
    ) -> None:
        """Receive what is new and finished.

        A command will not look again, so it takes text that lacks only its last line end.
        """
        self.waiting = []
        seen = list(_scan(self._record.case))
        if not (new := self._new(seen)):
            return
        refusals = {each.place: self._refusal(each) for each in new}
        # A run takes this lock before it reads the case. So it knows of every file whose time is before its own.
        with self._record.lock("clock"):
            now, queued = clock(), self._record.queued()
            files, size = Counter(each.sc for each in queued), Counter[str | None]()
            for earlier in queued:
                size[earlier.sc] += earlier.stamp[0] if earlier.sha256 else 0
            count, look_id = 0, f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
            for each in sorted(self._new(new), key=_turn):
                for earlier in queued:
                    if earlier.place == each.place and _was_unfinished(earlier, each.stamp):
                        self._record.mark_unfinished(earlier)
                if files[each.sc] >= limits.QUEUED_FILES or size[each.sc] >= limits.QUEUED_BYTES:
                    self.waiting.append(each.place)
                    continue
                received = Received(
                    submission_id=f"{look_id}-{count:05}-{uuid4().hex[:6]}",
                    sc=each.sc,
                    file=each.file,
                    stamp=each.stamp,
                    received_at=now,
                    time_stated=is_stated,
                    sha256=None,
                    refusal=refusals[each.place],
                    quiet_s=quiet_s,
                    quiet_at_s=time.time() + max(quiet_s - age_s(each.stamp), 0),
                )
                if copied := received if received.refusal else self._copied(received, is_only_look):
                    self._record.enqueue(copied)
                    files[each.sc] += 1
                    size[each.sc] += each.stamp[0] if copied.sha256 else 0
                    count += 1

    def _new(self, seen: list[_Seen]) -> list[_Seen]:
        # In this order, because a file is logged before it leaves the queue.
        queued = {each.place: each.stamp for each in self._record.queued()}
        self._record.catch_up()
        new = []
        for each in seen:
            last, stamp = self._record.last_at(each.place), each.stamp
            if each.place in queued:
                is_known = stamp == queued[each.place]
            elif last and last.sha256 is None:
                is_known = stamp[:2] == last.stamp[:2]
            else:
                is_known = bool(last) and stamp in (last and last.stamp, self._same.get(each.place))
            new += [] if is_known else [each]
        return new

    def _refusal(self, seen: _Seen) -> str | None:
        mode = seen.status.st_mode
        if stat.S_ISLNK(mode) or (stat.S_ISREG(mode) and seen.status.st_nlink > 1):
            return "is a link, and links are not followed; send the file itself"
        if seen.sc is None:
            return f"is in no coordinator's folder; put it in {DROP_FOLDER}/SC/, where SC is the coordinator's name"
        if not self._may_be_coordinator(seen.sc):
            return no_coordinator(seen.sc)
        if not stat.S_ISREG(mode):
            return "is not a plain file; put each file straight into the coordinator's folder"
        if not seen.file.isprintable() or len(seen.file.encode()) > limits.NAME_BYTES:
            return "has a name that is too long, or that cannot be printed; rename it"
        if seen.status.st_size > limits.FILE_BYTES:
            return too_large("is", seen.status.st_size, limits.FILE_BYTES)
        if table_named(seen.file) not in SUBMITTABLE:
            return (
                f"is not named for a table that coordinators may submit; begin its name with {', '.join(SUBMITTABLE)}"
            )
        if Path(seen.file).suffix.lower() not in READ_SUFFIXES:
            return "is in a format that is not read; save it as CSV, Parquet or xlsx"
        return None

    def _may_be_coordinator(self, sc: str) -> bool:
        """While the case cannot be read, the file is received all the same, so that it keeps its time."""
        if self._view.last_good and sc in self._view.last_good.coordinators:
            return True
        with suppress(InputError):
            return sc in self._view.standing().coordinators
        return True

    def _copied(self, received: Received, takes_unended: bool) -> Received | None:
        """None if the file is not finished, or is the one that was last judged under its name."""
        try:
            content = _finished_content(self._record.case, received, takes_unended)
        except PermissionError:
            return replace(received, refusal="may not be read by the market; change its permissions and send it again")
        except OSError:
            content = None
        if content is None:
            self.waiting.append(received.place)
            return None
        sha256, last = hashlib.sha256(content).hexdigest(), self._record.last_at(received.place)
        is_queued = any(each.place == received.place for each in self._record.queued()) if last else False
        # A rejected file that is sent again is judged again, since the operator may have mended the case.
        is_settled = last and (last.status == ACCEPTED or last.stamp[:2] == received.stamp[:2])
        if last and last.sha256 == sha256 and is_settled and not is_queued:
            self._same[received.place] = received.stamp
            return None
        write_whole(self._record.copy_of(received), content)
        return replace(received, sha256=sha256)


def no_coordinator(sc: str) -> str:
    return f"came in the folder '{sc}', which names no coordinator that has a resource"


def is_still_finished(record: IntakeRecord, received: Received) -> bool:
    """Asked when its quiet time is up. A file that was deleted, or replaced later, was whole when it was copied."""
    if record.is_unfinished(received):
        return False
    with suppress(OSError):
        status = (record.case / DROP_FOLDER / (received.sc or "") / received.file).lstat()
        return not _was_unfinished(received, stamp_of(status))
    return True


@contextmanager
def drop_folder(case: Path, sc: str | None) -> Iterator[int]:
    """A descriptor, so that the folder cannot be swapped for a link while it is in use."""
    path = case / DROP_FOLDER
    descriptor = os.open(path / sc, _FOLDER | os.O_NOFOLLOW) if sc else os.open(path, _FOLDER)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _was_unfinished(received: Received, stamp: list[int]) -> bool:
    return stamp != received.stamp and stamp[2] - received.stamp[2] < received.quiet_s * 1e9


def _turn(seen: _Seen) -> tuple[bool, int, str]:
    """Of files seen together, the newer is judged later and so wins. Forecasts go first, for a VER's bids."""
    return table_named(seen.file) != "forecasts", seen.stamp[2], seen.file


def _scan(case: Path) -> Iterator[_Seen]:
    for name, status in _listing(case, None):
        if stat.S_ISDIR(status.st_mode):
            yield from (_Seen(name, file, own) for file, own in _listing(case, name) if _is_delivery(file))
        elif stat.S_ISLNK(status.st_mode) and not Path(name).suffix:
            yield _Seen(name, ITSELF, status)
        elif _is_delivery(name):
            yield _Seen(None, name, status)


def _listing(case: Path, sc: str | None) -> list[tuple[str, os.stat_result]]:
    found = []
    with suppress(OSError), drop_folder(case, sc) as folder, os.scandir(folder) as entries:
        for entry in entries:
            if entry.name != RECEIPTS and not entry.name.startswith("."):
                with suppress(OSError):
                    found.append((entry.name, entry.stat(follow_symlinks=False)))
    return found


def _is_delivery(name: str) -> bool:
    return not is_aside(name) and not name.lower().endswith(_DRAFT_ENDINGS)


def _finished_content(case: Path, received: Received, takes_unended: bool) -> bytes | None:
    path = case / DROP_FOLDER / (received.sc or "") / received.file
    with drop_folder(case, received.sc) as folder:
        descriptor = os.open(received.file, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
    with os.fdopen(descriptor, "rb") as opened:
        if stamp_of(os.fstat(descriptor)) != received.stamp or has_writer(opened, path):
            return None
        is_young = age_s(received.stamp) < max(received.quiet_s * UNENDED_FACTOR, _LEAST_UNENDED_S)
        if is_young and stops_short(opened, path) and not (takes_unended and ends_in_full_row(opened, path)):
            return None
        opened.seek(0)
        content = opened.read(received.stamp[0])
        return content if stamp_of(os.fstat(descriptor)) == received.stamp else None
