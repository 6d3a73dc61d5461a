"""Intake's own files, in the case folder. Any process can go on from them where another was killed.

_intake/queue/ID.json            a file that has been received, until all that follows from it is done
_intake/files/DATE/ID/sent/NAME  the file as it was sent, with its receipt one folder up
_intake/log.jsonl                a line for each verdict. Writing that line is what accepts or rejects a file
"""

import json
import os
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from schemas.errors import RunError
from schemas.results.submissions import SUBMISSIONS
from tasks.store.hashing import to_json
from tasks.store.live import write_whole

DROP_FOLDER, RECORD_FOLDER = "submissions", "_intake"
ACCEPTED, REJECTED = "accepted", "rejected"

Place = tuple[str | None, str]
"""A coordinator's folder, and a name in it."""


@dataclass(frozen=True)
class Received:
    """A file whose time of receipt is fixed."""

    submission_id: str
    sc: str | None
    file: str
    stamp: list[int]
    received_at: datetime
    time_stated: bool
    sha256: str | None
    refusal: str | None = None
    """Why it was not read."""
    quiet_s: float = 0.0
    """If it changes within this long of its stamp, it was not finished after all."""
    quiet_at_s: float = 0.0
    """When that time is up, by our own wall clock."""

    @property
    def place(self) -> Place:
        return self.sc, self.file


@dataclass(frozen=True)
class Verdict:
    submission_id: str
    sc: str | None
    file: str
    stamp: list[int]
    received_at: datetime
    time_stated: bool
    sha256: str | None
    table_name: str | None
    status: str
    message: str
    judged_at: datetime
    row_count: int = 0
    known_at: datetime | None = None
    case_file: str | None = None
    is_repeat: bool = False
    """Whether it only says again what an earlier file said, so that it is no submission of its own."""

    def row(self) -> dict[str, Any]:
        """As the store has it. A name on disk need not be valid text."""
        cells = {name: value for name, value in vars(self).items() if name in SUBMISSIONS.dtypes}
        return {name: as_text(value) if isinstance(value, str) else value for name, value in cells.items()}


class IntakeRecord:
    """Threads may share one. Each call sees what other processes have logged."""

    def __init__(self, case: Path) -> None:
        self.case, self.folder = case, case / RECORD_FOLDER
        self._queue, self._log = self.folder / "queue", self.folder / "log.jsonl"
        self._mutex, self._read_to = threading.Lock(), 0
        self._queued: dict[str, Received] = {}
        self._by_place: dict[Place, Verdict] = {}
        self._accepted: dict[tuple[str | None, str | None], Verdict] = {}
        self._last: Verdict | None = None

    def lock(self, name: str) -> FileLock:
        """The system frees it if its holder dies."""
        return FileLock(self.folder / f"{name}.lock")

    def kept(self, submission_id: str) -> Path:
        return self.folder / "files" / submission_id[:8] / submission_id

    def copy_of(self, received: Received) -> Path:
        return self.kept(received.submission_id) / "sent" / received.file

    def enqueue(self, received: Received) -> None:
        write_whole(self._queue / f"{received.submission_id}.json", to_json(asdict(received)).encode())

    def queued(self) -> list[Received]:
        """In the order of receipt."""
        with self._mutex:
            known, self._queued = self._queued, {}
            for path in self._queue.glob("[0-9]*.json"):
                with suppress(FileNotFoundError):
                    self._queued[path.name] = known.get(path.name) or Received(**_decoded(path.read_bytes(), path))
            return sorted(self._queued.values(), key=lambda each: (each.received_at, each.submission_id))

    def mark_unfinished(self, received: Received) -> None:
        self._mark(received).touch()

    def is_unfinished(self, received: Received) -> bool:
        return self._mark(received).exists()

    def dequeue(self, received: Received) -> None:
        (self._queue / f"{received.submission_id}.json").unlink(missing_ok=True)
        self._mark(received).unlink(missing_ok=True)

    def log(self, verdict: Verdict) -> None:
        """The caller holds the judge's lock. What a kill left of a line is written over."""
        self.catch_up()
        with self._mutex, self._log.open("ab") as log:
            log.truncate(self._read_to)
            log.write(to_json(asdict(verdict)).encode() + b"\n")
            log.flush()
            os.fsync(log.fileno())

    def verdicts(self, offset: int = 0) -> tuple[list[Verdict], int]:
        """Those logged from that many bytes on, and the offset of the next."""
        try:
            with self._log.open("rb") as log:
                log.seek(offset)
                whole = log.read().rpartition(b"\n")[0]
        except FileNotFoundError:
            return [], offset
        if not whole:
            return [], offset
        names = {field.name for field in fields(Verdict)}
        decoded = (_decoded(line, self._log) for line in whole.split(b"\n"))
        verdicts = [Verdict(**{name: value for name, value in cells.items() if name in names}) for cells in decoded]
        return verdicts, offset + len(whole) + 1

    def catch_up(self) -> int:
        """Returns the offset of the next verdict."""
        with self._mutex:
            verdicts, self._read_to = self.verdicts(self._read_to)
            for verdict in verdicts:
                self._by_place[verdict.sc, verdict.file] = self._last = verdict
                if verdict.status == ACCEPTED and not verdict.is_repeat:
                    self._accepted[verdict.sc, verdict.table_name] = verdict
            return self._read_to

    def last_at(self, place: Place) -> Verdict | None:
        """This and the next two are as of the last `catch_up`."""
        return self._by_place.get(place)

    def last_accepted(self, sc: str | None, table: str | None) -> Verdict | None:
        return self._accepted.get((sc, table))

    def last(self) -> Verdict | None:
        return self._last

    def _mark(self, received: Received) -> Path:
        return self._queue / f"{received.submission_id}.unfinished"


def as_text(name: str) -> str:
    return name.encode(errors="backslashreplace").decode()


def _decoded(line: bytes, path: Path) -> dict[str, Any]:
    try:
        cells = json.loads(line)
        times = {name: value for name, value in cells.items() if name.endswith("_at") and value}
        return cells | {name: datetime.fromisoformat(value) for name, value in times.items()}
    except (ValueError, AttributeError) as error:
        raise RunError(f"{path} is damaged ({error}). Restore it from a backup.") from None
