"""Reading the store as it stood at an earlier time. It is only ever appended to, so that is a matter of hiding rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from schemas.errors import InputError
from tasks.store.connection import AS_OF, reading

_TIMEZONE = """
    SELECT settings ->> 'timezone' FROM stored.run_starts
    WHERE (settings ->> 'timezone') IS NOT NULL ORDER BY study IS NULL DESC, run_id DESC LIMIT 1"""


@contextmanager
def as_of(db: Path, time: str | datetime | None) -> Iterator[datetime | None]:
    """Within this, every reader sees the runs, invoices and locks of that time. With no time it does nothing.

    A time with no offset is in market time. The time is given back in UTC.
    """
    moment = None if time is None else _moment(db, time)
    token = AS_OF.set(moment)
    try:
        yield moment
    finally:
        AS_OF.reset(token)


def _moment(db: Path, time: str | datetime) -> datetime:
    try:
        given = time if isinstance(time, datetime) else datetime.fromisoformat(time.strip())
        return (given if given.tzinfo else _in_market_time(db, given)).astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError(f"--as-of {time!r} is not a time such as 2020-07-06T18:30 or 2020-07-07T01:30Z") from None


def _in_market_time(db: Path, given: datetime) -> datetime:
    with reading(db) as connection:
        found = connection.execute(_TIMEZONE).fetchall()
    local = given.replace(tzinfo=ZoneInfo(found[0][0] if found else "UTC"))
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise InputError(f"The clocks change at {given}: give --as-of with its offset, as in {local.isoformat()}")
    return local
