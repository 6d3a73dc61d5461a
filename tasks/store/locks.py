"""Locks, which keep every trade date up to a given one from changing."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from schemas.errors import RequestError
from tasks.store.connection import Connection, EmptyStore, reading


class DateLocked(RequestError):
    """A lock refuses the change."""


@dataclass(frozen=True)
class Lock:
    """The last row of `locks`."""

    lock_id: int
    action: str
    locked_through: date
    reason: str
    requested_by: str
    recorded_at: datetime


def lock_in_force(connection: Connection) -> Lock | None:
    found = connection.execute(
        "SELECT lock_id, action, locked_through, reason, requested_by, recorded_at "
        "FROM stored.locks ORDER BY lock_id DESC LIMIT 1"
    ).fetchall()
    return Lock(*found[0]) if found and found[0][2] else None


def locked_through(db: Path) -> date | None:
    """The last locked trade date. None if no date is locked, or there is no store."""
    with suppress(EmptyStore), reading(db) as connection:
        lock = lock_in_force(connection)
        return lock.locked_through if lock else None
    return None


def is_locked(db: Path, trade_date: date) -> bool:
    last = locked_through(db)
    return last is not None and trade_date <= last


def require_unlocked(connection: Connection, trade_date: date) -> None:
    lock = lock_in_force(connection)
    if lock and trade_date <= lock.locked_through:
        why = f" ({lock.requested_by}: {lock.reason})" if lock.action == "lock" else ""
        raise DateLocked(
            f"{trade_date} is locked, as is every date through {lock.locked_through}{why}. "
            f"`dame unlock --from {trade_date} --reason TEXT` allows changes, and `dame compare` studies it as it is."
        )


def refuse_if_locked(db: Path, trade_date: date) -> None:
    """An early refusal, which saves a solve. What binds is the check in the write that would publish."""
    with suppress(EmptyStore), reading(db) as connection:
        require_unlocked(connection, trade_date)
