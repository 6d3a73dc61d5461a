"""The receipt that a sender gets for each file."""

import os
import re
import stat
from contextlib import suppress
from pathlib import Path
from uuid import uuid4
from zoneinfo import ZoneInfo

from schemas.settings import Settings
from tasks.intake.gates import market_time
from tasks.intake.receiving import ITSELF, RECEIPTS, drop_folder
from tasks.intake.record import Verdict, as_text
from tasks.wording import printable

_NAME_LENGTH = 60


def receipt_text(verdict: Verdict, lines: list[str], settings: Settings) -> str:
    """`lines` are all its faults, or its notes."""
    stated = " (stated by the operator)" if verdict.time_stated else ""
    facts = {
        "Status": "no change" if verdict.is_repeat else verdict.status,
        "File": verdict.file,
        "Coordinator": verdict.sc,
        "Table": verdict.table_name,
        "Received": market_time(verdict.received_at, settings) + stated,
        "SHA-256": verdict.sha256,
        "Reference": verdict.submission_id,
    }
    head = [f"{name + ':':<13}{value}" for name, value in facts.items() if value]
    return "".join(f"{printable(as_text(line))}\n" for line in [*head, "", *lines])


def deliver(case: Path, verdict: Verdict, text: bytes, settings: Settings) -> None:
    """Doing so again writes the same file. Raises OSError if the sender's folder does not allow it."""
    if verdict.file == ITSELF:
        return
    stem = re.sub(r"[^\w.-]", "_", as_text(verdict.file))[:_NAME_LENGTH]
    received = verdict.received_at.astimezone(ZoneInfo(settings.timezone))
    status = "unchanged" if verdict.is_repeat else verdict.status
    name = f"{stem}.{received:%Y%m%dT%H%M%S}.{verdict.submission_id[-6:]}.{status}.txt"
    with drop_folder(case, verdict.sc) as drop:
        folder = _receipts_folder(drop)
    try:
        draft = f".{verdict.submission_id}"
        with suppress(FileNotFoundError):
            os.unlink(draft, dir_fd=folder)
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=folder), "wb") as receipt:
            receipt.write(text)
        os.rename(draft, name, src_dir_fd=folder, dst_dir_fd=folder)
    finally:
        os.close(folder)


def _receipts_folder(drop: int) -> int:
    """A link or a file of that name is moved aside, so that nothing is written where a sender points."""
    with suppress(FileNotFoundError):
        if not stat.S_ISDIR(os.stat(RECEIPTS, dir_fd=drop, follow_symlinks=False).st_mode):
            os.rename(RECEIPTS, f"_{RECEIPTS}-{uuid4().hex[:8]}", src_dir_fd=drop, dst_dir_fd=drop)
    with suppress(FileExistsError):
        os.mkdir(RECEIPTS, dir_fd=drop)
    return os.open(RECEIPTS, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=drop)
