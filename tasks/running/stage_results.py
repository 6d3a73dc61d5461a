"""Getting a stage's result: working it out and checking it, or finding it in the store."""

from dataclasses import replace
from datetime import date
from functools import cache
from typing import TYPE_CHECKING

from dame_models.day import MarketDay
from schemas.errors import RunError
from schemas.results import RESULTS
from schemas.table import Frames
from tasks.stages import Stage, handed_over
from tasks.store.connection import Connection
from tasks.store.journal import StageResult
from tasks.store.layout import RESULT
from tasks.store.links import list_links
from tasks.store.parts import Part, list_parts, with_rows
from tasks.store.runs import Run

if TYPE_CHECKING:
    import pandera.polars as pa


def work_out(stage: Stage, visible: MarketDay, whole: MarketDay) -> Frames:
    """Run the stage on what it may see, and check its tables against the whole day. This touches no store."""
    from dame_models.verify import require_valid

    frames = stage.function(visible)
    if undeclared := frames.keys() - {table.name for table in stage.writes}:
        raise RunError(f"{stage.name} wrote tables that it does not declare: {', '.join(sorted(undeclared))}")
    frames = {name: RESULTS[name].canonical(rows) for name, rows in frames.items() if not rows.is_empty()}
    _check_schemas(stage, frames)
    require_valid(whole.after(frames), stage.name)
    return frames


def as_parts(stage: Stage, frames: Frames) -> list[Part]:
    parts = []
    for name, rows in sorted(frames.items()):
        if not rows.is_empty():
            handover = handed_over(stage.name, name, rows)
            parts.append(Part.of(RESULT + name, rows, None if handover is rows else handover))
    return parts


def as_stored(connection: Connection, run: Run, stage: str, checked: bool = True) -> StageResult:
    """A run's stage, with the hash and links it had then."""
    record = run.stages[stage]
    parts = with_rows(connection, list_parts(connection, run.run_id, stage), checked)
    return StageResult(stage, record.input_hash, parts, list_links(connection, run.run_id, stage), record.source_run_id)


def reusable(connection: Connection, trade_date: date, wanted: StageResult) -> StageResult | None:
    """The latest stored result with the same input hash, if its rows are intact. A run that died may have left it."""
    found = connection.execute(
        "SELECT source_run_id FROM stored.stage_runs WHERE trade_date = ? AND stage = ? AND input_hash = ? "
        "ORDER BY run_id DESC LIMIT 1",
        [trade_date, wanted.stage, wanted.input_hash],
    ).fetchall()
    if not found:
        return None
    source = found[0][0]
    try:
        return replace(
            wanted, parts=with_rows(connection, list_parts(connection, source, wanted.stage)), source_run_id=source
        )
    except RunError:
        return None


def _check_schemas(stage: Stage, frames: Frames) -> None:
    from pandera.errors import SchemaError

    for name, rows in frames.items():
        try:
            _schema(name).validate(rows)
        except SchemaError as error:
            raise RunError(f"The {name} that {stage.name} produced are malformed: {error}") from None


@cache
def _schema(name: str) -> "pa.DataFrameSchema":
    return RESULTS[name].pandera_schema()
