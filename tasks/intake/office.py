"""Working through the files that have been received, one at a time and in order, whichever process does it."""

import io
import logging
import os
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl
from filelock import Timeout

from schemas.errors import InputError, RunError
from schemas.settings import Settings
from tasks.case.files.accepted import accepted_path
from tasks.case.files.folder import table_named
from tasks.intake import receipts
from tasks.intake.gates import market_time
from tasks.intake.judging import Judgement, judge
from tasks.intake.receiving import Receiver, is_still_finished, no_coordinator
from tasks.intake.record import ACCEPTED, REJECTED, IntakeRecord, Received, Verdict
from tasks.intake.standing import CaseView, Standing
from tasks.store.live import read_note, write_note, write_whole
from tasks.store.locks import locked_through
from tasks.store.submissions import store_submissions
from tasks.wording import printable

_IN_MESSAGE = 20
_TURN_WAIT_S = 0.1
_STORE_WAIT_S = 2.0
_REGROWTHS = 3
"""How often a command looks again at files that are still growing, before it leaves them."""


class Intake:
    """Receiving, judging and storing are apart, so that a slow one of them never delays those before it."""

    def __init__(self, case: Path, db: Path) -> None:
        self.case, self.db = case, db
        self.record, self.view = IntakeRecord(case), CaseView(case)
        self.receiver = Receiver(self.record, self.view)
        self._stored_to = 0

    def run_once(self, clock: Callable[[], datetime], quiet_s: float, is_stated: bool = False) -> list[Verdict]:
        """Receive and judge all that is finished, and return the verdicts."""
        verdicts: list[Verdict] = []
        offset, regrowths = self.record.catch_up(), 0
        while True:
            self.receiver.look(clock, quiet_s, is_stated, is_only_look=True)
            received = {each.submission_id: each.place for each in self.record.queued()}
            self.judge_queued()
            more, offset = self.record.verdicts(offset)
            verdicts += more
            grown = received.keys() - {verdict.submission_id for verdict in verdicts}
            regrowths += bool(grown)
            # Some may have waited only for room in the queue, and others have grown during their quiet time.
            if not (more and self.receiver.waiting) and not (grown and regrowths <= _REGROWTHS):
                self.receiver.waiting += sorted({received[each] for each in grown}, key=str)
                return verdicts

    def judge_queued(self, until: datetime | None = None) -> None:
        """Return once the files received by now, or by `until`, are in the case or rejected.

        Raises InputError if the operator's own tables cannot be read. The files then keep their times and wait.
        """
        owed = {each.submission_id for each in self.record.queued() if until is None or each.received_at <= until}
        while queued := [each for each in self.record.queued() if each.submission_id in owed]:
            time.sleep(min(max(queued[0].quiet_at_s - time.time(), 0), queued[0].quiet_s))
            with suppress(Timeout), self.record.lock("judge").acquire(timeout=_TURN_WAIT_S):
                self._take_turn(queued[0])

    def store_verdicts(self, wait_s: float | None = None) -> None:
        """Copy to the store's `submissions` whatever it lacks."""
        verdicts, offset = self.record.verdicts(self._stored_to)
        if rows := [verdict.row() for verdict in verdicts if not verdict.is_repeat]:
            store_submissions(self.db, rows, wait_s)
        self._stored_to = offset

    def tell_verdicts(self, tell: Callable[[Verdict], None]) -> None:
        """Each verdict is told by one process, whichever judged it. A kill may tell some twice, but skips none."""
        if not self.record.folder.is_dir():
            return
        cursor = self.record.folder / "told.json"
        with suppress(Timeout), self.record.lock("tell").acquire(blocking=False):
            verdicts, offset = self.record.verdicts(read_note(cursor) or 0)
            for verdict in (verdict for verdict in verdicts if not verdict.is_repeat):
                tell(verdict)
            if verdicts:
                write_note(cursor, offset)

    def _take_turn(self, received: Received) -> None:
        record = self.record
        standing, queued = self.view.standing(), record.queued()
        record.catch_up()
        # Only the last verdict can have been cut short, since every turn begins by completing it.
        last = record.last()
        if cut_short := next((each for each in queued if last and each.submission_id == last.submission_id), None):
            assert last is not None
            self._complete(cut_short, last, standing.settings)
        elif received in queued and not is_still_finished(record, received):
            record.dequeue(received)
            shutil.rmtree(record.kept(received.submission_id), ignore_errors=True)
        elif received in queued:
            verdict = self._prepare(received, standing)
            record.log(verdict)
            self._complete(received, verdict, standing.settings)

    def _prepare(self, received: Received, standing: Standing) -> Verdict:
        """Judge a file, and write what follows from that where no run or sender will yet read it."""
        table, settings = table_named(received.file), standing.settings
        facts: dict[str, Any] = {k: v for k, v in vars(received).items() if k in Verdict.__dataclass_fields__}
        verdict = Verdict(**facts, table_name=table, status=ACCEPTED, message="", judged_at=datetime.now(UTC))
        twin = self.record.last_accepted(received.sc, table)
        if twin and twin.sha256 == received.sha256:
            when = market_time(twin.received_at, settings)
            lines = [f"It is the same as {twin.file}, received at {when}, which stands. Nothing was done."]
            verdict = replace(verdict, is_repeat=True)
        elif (judgement := self._judged(received, standing)).faults:
            count = len(judgement.faults)
            lines = [f"None of it is used. It has {count:,} {'fault' if count == 1 else 'faults'}:", *judgement.faults]
            verdict = replace(verdict, status=REJECTED)
        else:
            assert table and received.sc and judgement.known_at
            count, known_at = judgement.rows.height, judgement.known_at
            lines = [f"{count:,} {'row is' if count == 1 else 'rows are'} in the case.", *judgement.notes]
            lines += self._lock_notes(table, judgement, settings)
            path = accepted_path(table, judgement.span, known_at, received.sc, received.submission_id)
            content = io.BytesIO()
            judgement.rows.write_parquet(content)
            _write_draft(self.case / path, content.getvalue())
            verdict = replace(verdict, row_count=count, known_at=known_at, case_file=path.as_posix())
        more = [f"and {len(lines) - _IN_MESSAGE - 1:,} more, on the receipt"] if len(lines) > _IN_MESSAGE + 1 else []
        verdict = replace(verdict, message="\n".join(map(printable, [*lines[: _IN_MESSAGE + 1], *more])))
        before = self.record.last_at(received.place)
        if before and verdict.sha256 and (before.sha256, before.message) == (verdict.sha256, verdict.message):
            verdict = replace(verdict, is_repeat=verdict.is_repeat or verdict.status == REJECTED)
        write_whole(self._receipt(verdict), receipts.receipt_text(verdict, lines, settings).encode())
        return verdict

    def _judged(self, received: Received, standing: Standing) -> Judgement:
        table, sc = table_named(received.file), received.sc
        if received.refusal or not table or sc not in standing.coordinators:
            return Judgement([f"{received.file}: {received.refusal or no_coordinator(sc or '')}"])
        try:
            return judge(self.view, standing, self.record.copy_of(received), table, sc, received.received_at)
        except (OSError, InputError):
            raise
        except (Exception, pl.exceptions.PanicException) as error:
            # Were it left in the queue, it would hold up every file behind it.
            logging.getLogger("dame").exception(f"{printable(received.file)} of {printable(sc)} could not be judged")
            return Judgement([f"{received.file}: cannot be read ({type(error).__name__}); send it as a plain CSV file"])

    def _complete(self, received: Received, verdict: Verdict, settings: Settings) -> None:
        """Each step may be made twice."""
        if verdict.case_file and (draft := _draft_of(self.case / verdict.case_file)).exists():
            draft.replace(self.case / verdict.case_file)
            _sync(draft.parent)
        if not (verdict.is_repeat and verdict.status == REJECTED):
            try:
                receipts.deliver(self.case, verdict, self._receipt(verdict).read_bytes(), settings)
            except OSError as error:
                message = f"The receipt {self._receipt(verdict)} could not be delivered: {error.strerror}"
                logging.getLogger("dame").warning(message)
        self.record.dequeue(received)

    def _receipt(self, verdict: Verdict) -> Path:
        return self.record.kept(verdict.submission_id) / "receipt.txt"

    def _lock_notes(self, table: str, judgement: Judgement, settings: Settings) -> list[str]:
        if table not in ("meters", "tags", "outages") or not (last := _locked_through(self.db)):
            return []
        first = judgement.span[0]
        if first and first.astimezone(ZoneInfo(settings.timezone)).date() > last:
            return []
        return [
            f"Trade dates through {last} are locked. Its rows for those dates are kept, and take effect "
            f"if the operator unlocks them. Any from {last + timedelta(days=1)} take effect now."
        ]


def await_intake(case: Path, db: Path, until: Callable[[], datetime]) -> None:
    """Have every file received by a cut-off in the case, so that a run and its retry read the same rows.

    If intake has stopped, the files that it had received are judged here.
    """
    intake = Intake(case, db)
    if not intake.record.folder.is_dir():
        return
    # Nothing can be received into a case that may not be written to.
    with suppress(OSError), intake.record.lock("clock"):
        pass
    if intake.record.queued():
        try:
            intake.judge_queued(until())
        except OSError as error:
            raise RunError(f"Files received in {case} are still to be judged, and cannot be: {error}") from None


def _draft_of(file: Path) -> Path:
    """Readers pass over a name that begins with a dot."""
    return file.with_name(f".{file.name}")


def _write_draft(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    with _draft_of(file).open("wb") as draft:
        draft.write(content)
        draft.flush()
        os.fsync(draft.fileno())
    _sync(file.parent)


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _locked_through(db: Path) -> date | None:
    """None too if the store does not answer in a moment, since no receipt waits for it."""
    answer: list[date | None] = []

    def ask() -> None:
        with suppress(InputError, RunError):
            answer.append(locked_through(db))

    asking = threading.Thread(target=ask, daemon=True)
    asking.start()
    asking.join(_STORE_WAIT_S)
    return answer[0] if answer else None
