"""What serves a store, noted beside it so that a command which is given only the store can tell."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import TypeAdapter, ValidationError

from schemas.errors import InputError, RunError
from tasks.store.connection import work_folder
from tasks.store.live import write_whole

# `is_served` holds the lock for an instant.
_LOCK_PATIENCE_S = 1.0


@dataclass(frozen=True)
class ServiceNote:
    """The latest service of a store. It outlasts the service, so that one which has died is missed."""

    case: Path
    timezone: str
    scheduled: bool
    live: bool
    """Whether real time runs live by the wall clock. A rehearsal does not count."""
    catch_up_days: int
    since: datetime
    """From when results have been due, through any number of restarts."""
    work_pool: bool = False
    """Whether a Prefect worker runs the flows, in which case there is no `dame serve` to look for."""
    ui: str | None = None
    forms: dict[str, str] = field(default_factory=dict)
    """The address of each deployment's form in the Prefect UI."""

    @property
    def follows_clock(self) -> bool:
        return self.scheduled or self.live


_JSON = TypeAdapter(ServiceNote)


def read_service_note(db: Path) -> ServiceNote | None:
    with suppress(OSError, ValidationError):
        return _JSON.validate_json(_beside(db, "service.json").read_bytes())
    return None


def write_service_note(db: Path, note: ServiceNote) -> None:
    earlier = read_service_note(db)
    if earlier and earlier.follows_clock and note.follows_clock:
        note = replace(note, since=earlier.since)
    if note != earlier:
        write_whole(_beside(db, "service.json"), _JSON.dump_json(note))


@contextmanager
def only_service_of(db: Path) -> Iterator[None]:
    """Held by the store's one `dame serve`. The system frees it if that process dies."""
    try:
        lock = FileLock(work_folder(db) / "serve.lock").acquire(timeout=_LOCK_PATIENCE_S)
    except Timeout:
        raise InputError(f"Another `dame serve` is serving {db}") from None
    with lock:
        yield


def is_served(db: Path) -> bool | None:
    """Whether a `dame serve` is running. None for a user who may only read the folder, and so cannot try the lock."""
    try:
        with FileLock(work_folder(db) / "serve.lock").acquire(blocking=False):
            return False
    except Timeout:
        return True
    except (OSError, RunError):
        return None


def _beside(db: Path, name: str) -> Path:
    """In the work folder, without making it: a reader may have no right to."""
    db = db.resolve()
    return db.with_name(f"{db.name}.work") / name
