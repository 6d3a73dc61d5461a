"""Locking and unlocking trade dates."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from tasks.store import journal, live
from tasks.store.connection import Connection, reading, require_undamaged
from tasks.store.locks import lock_in_force
from tasks.store.signature import Signature
from tasks.store.transaction import writing

_NAMED = 8
_UNFINISHED = {
    "Not settled": "last_stage IS DISTINCT FROM 'settlement'",
    "Stale": "stale",
}


def lock_dates(db: Path, through: date, signature: Signature) -> list[str]:
    """Lock every date up to one, and return what to tell the operator. A lock never moves back by this."""
    _require_store(db)
    with writing(db) as connection:
        before = lock_in_force(connection)
        if before and through <= before.locked_through:
            return [f"Every date through {before.locked_through} is locked already. Nothing was recorded."]
        _record(connection, "lock", through, signature)
        warnings = _unfinished(connection, db, before.locked_through if before else date.min, through)
    return [f"Every date through {through} is locked.", *warnings]


def unlock_dates(db: Path, first: date, signature: Signature) -> list[str]:
    """Unlock a date and all after it, and return what to tell the operator."""
    _require_store(db)
    with writing(db) as connection:
        before = lock_in_force(connection)
        if before is None or before.locked_through < first:
            return [f"{first} is not locked. Nothing was recorded."]
        through = first - timedelta(days=1) if first > date.min else None
        _record(connection, "unlock", through, signature)
    return [f"Dates from {first} are unlocked." + (f" Those through {through} stay locked." if through else "")]


def _require_store(db: Path) -> None:
    """A write would make a store where there is none, so a misspelt path would lock the wrong one."""
    with reading(db):
        pass
    require_undamaged(db)


def _record(connection: Connection, action: str, through: date | None, signature: Signature) -> None:
    record = {
        "action": action,
        "locked_through": through,
        "reason": signature.reason,
        "requested_by": signature.by,
        "recorded_at": datetime.now(UTC),
    }
    journal.record_action(connection, "lock", {"locks": [record]})


def _unfinished(connection: Connection, db: Path, after: date, through: date) -> list[str]:
    """Warnings of work that the new lock stops."""
    groups = {}
    for what, condition in _UNFINISHED.items():
        sql = f"SELECT trade_date FROM trade_days WHERE trade_date > ? AND trade_date <= ? AND {condition} ORDER BY 1"
        groups[what] = [day for (day,) in connection.execute(sql, [after, through]).fetchall()]
    groups["Under way live"] = [day for day in live.dates_under_way(db) if after < day <= through]
    warnings = [f"Warning: {what}, and locked so: {_some(dates)}" for what, dates in groups.items() if dates]
    latest = connection.execute("SELECT max(trade_date) FROM current_runs").fetchall()[0][0]
    if latest and latest < through:
        warnings.append(f"Warning: The store ends at {latest}. No market can run for a later date through {through}.")
    return warnings


def _some(dates: list[date]) -> str:
    more = f" and {len(dates) - _NAMED} more" if len(dates) > _NAMED else ""
    return ", ".join(map(str, dates[:_NAMED])) + more
