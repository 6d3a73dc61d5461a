"""One run of a trade date, from its first stage to the write that makes it current."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl

from dame_models.day import MarketDay
from schemas.case import Case
from schemas.errors import InputError, RunError
from schemas.results import RESULTS
from schemas.settings import Settings
from schemas.table import Frames
from tasks.case import check_midnight
from tasks.running.live_runs import LiveDayReader, live_run_of, replaces_dispatch
from tasks.running.lookback import same_dates
from tasks.running.overrides import overrides_of
from tasks.running.parent_run import find_parent, last_stage, needs_parent
from tasks.running.request import RunRequest
from tasks.running.run_context import RunContext, current_context
from tasks.running.run_inputs import Gathered, Stored, gather_inputs, input_parts, validated
from tasks.running.stage_keys import input_hash, visible_to
from tasks.running.stage_results import as_parts, as_stored, reusable, work_out
from tasks.running.withdrawal import require_reason, withdrawal_warning
from tasks.stages import STAGES, Stage, comes_before
from tasks.store import journal, kept, liveness
from tasks.store.connection import Connection, is_absent, reading, require_undamaged
from tasks.store.days import case_of, history_of, tables_of
from tasks.store.hashing import record_hash, to_json
from tasks.store.journal import StageResult
from tasks.store.links import find_links, linked_rows
from tasks.store.locks import refuse_if_locked
from tasks.store.parts import Part, output_hash
from tasks.store.runs import Run
from tasks.store.transaction import writing
from tasks.store.versions import versions

_OPEN: dict[tuple[Path, date], "DayRun"] = {}
# Long enough for another run to finish a write, and well within the time that Prefect allows before it kills.
_CANCELLING_WAIT_S = 3


@contextmanager
def open_run(request: RunRequest, flow_run_id: str | None = None) -> Iterator["DayRun"]:
    """Hold the trade date while its stages run. The run is published on the way out, or recorded as failed."""
    context, key = current_context(), (request.db, request.trade_date)
    waiting = f"Waiting for another run of {request.trade_date} to end"
    with liveness.holding_date(*key, on_wait=lambda: context.warn(waiting)):
        require_undamaged(request.db)
        if not request.study and not request.skip_unchanged:
            refuse_if_locked(*key)
        run = _OPEN[key] = DayRun(request, context, flow_run_id)
        try:
            yield run
            run.publish()
        except BaseException as error:
            run.fail(error)
            raise
        finally:
            del _OPEN[key]
    if not run.skipped:
        context.completed(run.day)


def run_of(db: Path, trade_date: date) -> "DayRun":
    """The run that this process has open; the date's lock makes it the only one."""
    if (db, trade_date) not in _OPEN:
        raise RunError(f"No run of {trade_date} is open: a market's flow runs inside the `trade_day` flow")
    return _OPEN[db, trade_date]


class DayRun:
    """`stages` are to be run in order. `run_id` is known once the first has been."""

    def __init__(self, request: RunRequest, context: RunContext, flow_run_id: str | None) -> None:
        self.request, self.context, self._flow_run_id = request, context, flow_run_id
        self.parent = find_parent(request)
        if self.parent is None and needs_parent(request):
            day = request.trade_date
            raise InputError(f"{request.db} has no run of {day} to run again. `dame run` makes the first.")
        self._live_run = None if request.study or not self.parent else live_run_of(request.db, request.trade_date)
        if self._live_run and not request.rerun and comes_before(request.first, "settlement"):
            request = self.request = _keeping_live_dispatch(request, context)
        last = last_stage(request, self.parent)
        self.stages = [name for name in STAGES if not comes_before(last, name)]
        self.run_id: int | None = None
        self.skipped = False
        self._parts: dict[str, Sequence[Part]] = {}
        self.day: MarketDay
        self._began = datetime.now(UTC)
        self._inputs_changed, self._published = True, False
        self._refused = False
        self._gathered: Gathered | None = None

    def run_stage(self, name: str) -> None:
        self.context.progress(name, 0, 0)
        began = datetime.now(UTC)
        if name == "validate":
            self._validate(began)
        elif self.parent and name in self.parent.stages and comes_before(name, self.request.first):
            self._store(self._keep(STAGES[name], self.parent), began)
        else:
            self._store(self._obtain(STAGES[name]), began)

    def publish(self) -> None:
        """Make the run current, along with those of its parent's further stages that still follow from it."""
        if self.skipped or self.run_id is None:
            return
        further = self._further_stages()
        for at, name in enumerate(further):
            began = datetime.now(UTC)
            with reading(self.request.db) as connection:
                result = reusable(connection, self.request.trade_date, self._wanted(connection, STAGES[name])[1])
            if result is None:
                self._publish_without(further[at:])
                return
            self._store(result, began)
        if not self._published:
            with writing(self.request.db) as connection:
                journal.end_run(connection, self.run_id, "completed")

    def _publish_without(self, withdrawn: Sequence[str]) -> None:
        assert self.run_id is not None
        with writing(self.request.db) as connection:
            if "settlement" in withdrawn:
                require_reason(connection, self.request)
            journal.end_run(connection, self.run_id, "completed")
        self.context.warn(f"What {withdrawn[0]} reads has changed. These are no longer current: {', '.join(withdrawn)}")

    def look_ahead(self, case: Case, inputs: Sequence[Part]) -> None:
        """Before anything is solved, refuse a run that may not be published, and warn of one that would do harm."""
        request = self.request
        if not request.study:
            refuse_if_locked(request.db, request.trade_date)
        day = MarketDay(case, request.trade_date, history=history_of(inputs))
        if self.parent and (warning := withdrawal_warning(request, self.parent, self.stages[-1], day, inputs)):
            self.context.warn(warning)

    def fail(self, error: BaseException) -> None:
        """Record the failure or cancellation, now or else at the next run."""
        if self.skipped or self._refused or self._published:
            return
        if is_absent(self.request.db) and not self.context.keeps_first_failure:
            return
        reason = (
            str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}".strip(": ")
        )
        stop = _stop_of(error)
        status, reason = stop or ("failed", reason)
        try:
            with writing(self.request.db, wait_s=_CANCELLING_WAIT_S if stop else 0) as connection:
                journal.end_run(connection, self.run_id or self._start(connection, None), status, reason)
        except (InputError, RunError):
            if self.run_id:
                liveness.note_failure(self.request.db, self.run_id, status, reason)

    def _further_stages(self) -> list[str]:
        return list(self.parent.stages)[len(self.stages) :] if self.parent and not self.request.study else []

    def _validate(self, began: datetime) -> None:
        request, parent = self.request, self.parent
        case, parts = self.gather()
        result = validated(request.trade_date, case, parts)
        if parent and parent.stages["validate"].input_hash == result.input_hash:
            self._inputs_changed = False
            if request.skip_unchanged and _has_all(parent, request, self.stages):
                self.run_id, self.skipped, self.stages = parent.run_id, True, []
                return
            if not (request.force and request.first == "validate"):
                result = replace(result, source_run_id=parent.stages["validate"].source_run_id)
        try:
            self.look_ahead(case, parts)
        except InputError:
            # Nothing failed, so the date is left with no failure on its record.
            self._refused = True
            raise
        with writing(request.db) as connection:
            run_id = self._start(connection, case.settings)
            result = journal.store_stage(connection, run_id, request.trade_date, result, began)
        self.run_id, self._parts["validate"] = run_id, result.parts
        self.context.lookback.remember(result.parts)
        self.day = MarketDay(case, request.trade_date, history=history_of(parts))

    def gather(self) -> tuple[Case, list[Part]]:
        """The case, and its parts with those of its history."""
        request, context, parent = self.request, self.context, self.parent
        stored, history = None, []
        if parent and (request.case is None or request.first != "validate"):
            with reading(request.db) as connection:
                parts = as_stored(connection, parent, "validate").parts
            stored = Stored(parent, case_of(parts, Settings(**parent.stated_settings())))
            history = [part for part in parts if part.history_date]
        reader = LiveDayReader(request.db, self._live_run, context.warn) if self._live_run else context.reader
        self._gathered = gather_inputs(request, parent, stored, reader, context.warn)
        case = self._gathered.case
        estimates_closed = request.case is None or comes_before("requirements", request.first)
        if not (stored and estimates_closed and same_dates(stored.case.settings, case.settings, request.trade_date)):
            ahead = context.reader.days_ahead(request.trade_date)
            history = context.lookback.parts(
                request.db, request.case, case, request.trade_date, ahead, request.scenario_folder
            )
        return case, input_parts(case) + history

    def _start(self, connection: Connection, settings: Settings | None) -> int:
        request, gathered = self.request, self._gathered
        liveness.close_dead_runs(connection, request.db, held=request.trade_date)
        return journal.start_run(
            connection,
            trade_date=request.trade_date,
            parent_run_id=self.parent.run_id if self.parent else None,
            reason=request.reason,
            requested_by=request.requested_by,
            first_stage=request.first,
            last_stage=self.stages[-1],
            forced=request.force,
            study=request.study,
            case_folder=str(request.case) if request.case else None,
            scenario_name=request.scenario.name if request.scenario else None,
            scenario_folder=str(request.scenario.folder) if request.scenario else None,
            settings=to_json(settings.model_dump(mode="json") if settings else {}),
            given_settings=to_json(settings.given() if settings else {}),
            overrides=to_json(gathered.overrides if gathered else overrides_of(request, self.parent)),
            entries=gathered.entries.to_json() if gathered else None,
            versions=to_json(versions()),
            flow_run_id=self._flow_run_id,
            started_at=self._began,
        )

    def _wanted(self, connection: Connection, stage: Stage) -> tuple[MarketDay, StageResult]:
        """What the stage may see, and its result as yet without rows."""
        visible = visible_to(stage, self.day, self._parts)
        links = find_links(connection, stage.wanted(self.day), self.request.study)
        return visible, StageResult(stage.name, input_hash(stage, visible, self._parts, links), [], links)

    def _obtain(self, stage: Stage) -> StageResult:
        request = self.request
        forced = request.force and not comes_before(stage.name, request.first)
        with reading(request.db) as connection:
            visible, wanted = self._wanted(connection, stage)
            if not forced and (found := reusable(connection, request.trade_date, wanted)):
                return found
            earlier = linked_rows(connection, wanted.links)
        frames = kept.kept(request.db, wanted.input_hash)
        if frames is None:
            visible = replace(visible, earlier=earlier, progress=self.context.progress)
            for warning in check_midnight(replace(self.day, earlier=earlier), stage.name):
                self.context.warn(warning)
            frames = work_out(stage, visible, replace(self.day, earlier=earlier))
        return replace(wanted, parts=as_parts(stage, frames))

    def _keep(self, stage: Stage, parent: Run) -> StageResult:
        """The stage as stored, except that requirements follow new inputs in the markets that are run again."""
        with reading(self.request.db) as connection:
            stored = as_stored(connection, parent, stage.name)
        if stage.name != "requirements" or not self._inputs_changed or self.request.first == "settlement":
            return stored
        fresh = self._obtain(stage)
        if "day_ahead" in parent.stages and comes_before("day_ahead", self.request.first):
            parts = as_parts(stage, _with_day_ahead_of(tables_of(stored.parts), tables_of(fresh.parts)))
            fresh = StageResult(stage.name, record_hash([fresh.input_hash, stored.input_hash]), parts, fresh.links)
        return stored if output_hash(fresh.parts) == output_hash(stored.parts) else fresh

    def _store(self, result: StageResult, began: datetime) -> None:
        db = self.request.db
        assert self.run_id is not None
        is_last = result.stage == [*self.stages, *self._further_stages()][-1]
        if result.stage == "real_time" and self._live_run and replaces_dispatch(self._live_run, result):
            live_id = self._live_run.run_id
            self.context.warn(f"This run's real time differs from what was dispatched live, which is run {live_id}")
        # On disk first, so that neither a kill nor a store that cannot be written costs the solve.
        is_kept = result.source_run_id is None and kept.keep(db, result.input_hash, result.parts)
        try:
            with writing(db) as connection:
                result = journal.store_stage(connection, self.run_id, self.request.trade_date, result, began)
                if is_last:
                    journal.end_run(connection, self.run_id, "completed")
        except RunError as error:
            if is_kept:
                raise RunError(f"{error} The {result.stage} result is kept, and the next run will store it.") from None
            raise
        kept.discard(db, result.input_hash)
        self._parts[result.stage], self._published = result.parts, is_last
        self.day = self.day.after(tables_of(result.parts))


def _stop_of(error: BaseException) -> tuple[str, str] | None:
    """The status and reason of a run that was stopped on purpose. Prefect raises its signals as errors."""
    if isinstance(error, Exception):
        return None
    if isinstance(error, KeyboardInterrupt):
        return "cancelled", "It was stopped by Ctrl-C"
    from prefect.exceptions import Abort, Pause, TerminationSignal

    stops = {
        TerminationSignal: ("cancelled", "It was stopped by SIGTERM"),
        Abort: ("cancelled", "It was stopped by Prefect's server"),
        Pause: ("paused", "It was paused in Prefect"),
    }
    return next((stop for signal, stop in stops.items() if isinstance(error, signal)), None)


def _keeping_live_dispatch(request: RunRequest, context: RunContext) -> RunRequest:
    """What was dispatched has happened, so only a rerun, which records a reason, may put anything in its place."""
    context.warn(
        f"{request.trade_date} was dispatched live, so its markets are kept as stored. "
        "`dame rerun --from STAGE` works them out again."
    )
    through = "real_time" if request.through and comes_before(request.through, "real_time") else request.through
    return request.model_copy(update={"first": "settlement", "through": through})


def _has_all(parent: Run, request: RunRequest, stages: Sequence[str]) -> bool:
    up_to_date = parent.is_current and not parent.stale and parent.versions["code"] == versions()["code"]
    return up_to_date and stages[-1] in parent.stages and not request.force and request.study is None


def _with_day_ahead_of(stored: Frames, fresh: Frames) -> Frames:
    """Requirements and their estimated curves, with the day-ahead market's as they were stored."""
    joined = dict(stored)
    for name in ("requirements", "estimated_curves"):
        old, new = (frames.get(name, RESULTS[name].empty()) for frames in (stored, fresh))
        joined[name] = pl.concat([old.filter(pl.col("market") == "dam"), new.filter(pl.col("market") != "dam")])
    return joined
