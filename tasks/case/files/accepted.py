"""Where the rows of an accepted submission lie in a case.

    bids/submitted/20260625T0700Z-20260626T0700Z/20260624T165500.000000Z-1f0c9a2e-7b41d0c3.parquet

The folder's name gives the days that the rows touch, so a run never opens the files of other days. The file's name
gives their `known_at`, a mark of the sender, and a mark of the submission. Each file appears whole and never changes.
"""

import hashlib
import re
from datetime import UTC, datetime
from pathlib import Path

Span = tuple[datetime | None, datetime | None]

SUBMITTED = "submitted"
_OPEN = "open"
_EDGE = rf"(\d{{8}}T\d{{4}}Z|{_OPEN})"
_SPAN = re.compile(f"{_EDGE}-{_EDGE}")
_NAME = re.compile(r"\d{8}T\d{6}\.\d{6}Z-[0-9a-f]{8}-[0-9a-f]{8}\.parquet")


def accepted_path(table: str, span: Span, known_at: datetime, sc: str, submission_id: str) -> Path:
    """Within the case folder."""
    days = "-".join(f"{edge.astimezone(UTC):%Y%m%dT%H%MZ}" if edge else _OPEN for edge in span)
    name = f"{known_at.astimezone(UTC):%Y%m%dT%H%M%S.%fZ}-{_mark(sc)}-{_mark(submission_id)}.parquet"
    return Path(table, SUBMITTED, days, name)


def is_accepted(file: Path | str) -> bool:
    folder, _, name = str(file).rpartition("/")
    return bool(_NAME.fullmatch(name) and _SPAN.fullmatch(folder.rpartition("/")[2]))


def is_from(file: Path, sc: str) -> bool:
    return file.name.split("-")[1] == _mark(sc)


def known_at_of(file: Path) -> datetime:
    return datetime.fromisoformat(file.name.partition("-")[0])


def span_of(folder_name: str) -> Span | None:
    """None if it is not a folder of accepted files."""
    if not (found := _SPAN.fullmatch(folder_name)):
        return None
    try:
        start, end = (None if edge == _OPEN else datetime.fromisoformat(edge) for edge in found.groups())
    except ValueError:
        return None
    return start, end


def _mark(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]
