"""Links from a stage to the results of earlier trade dates that it starts from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas.results import RESULTS
from schemas.table import Frames
from tasks.stages import STAGES, handed_over
from tasks.store.connection import Connection
from tasks.store.layout import RESULT
from tasks.store.parts import select_parts, with_rows


@dataclass(frozen=True)
class Link:
    """A table wanted from a stage of an earlier date. It is recorded even where that date had none to give."""

    earlier_date: date
    earlier_stage: str
    table_name: str
    earlier_run_id: int | None
    handover_hash: str | None


def find_links(connection: Connection, wanted: Iterable[tuple[date, str, str]], study: str | None = None) -> list[Link]:
    """Link each (date, stage, table) to that date's current run, or to the study's own run of it."""
    keys = sorted((day, stage, RESULT + name) for day, stage, name in wanted)
    if not keys:
        return []
    found = connection.execute(
        """
        SELECT r.trade_date, p.stage, p.table_name, p.run_id, p.handover_hash
        FROM stored.stage_parts p JOIN (
            SELECT trade_date, run_id FROM stored.run_starts JOIN stored.run_ends USING (run_id)
            WHERE status = 'completed' AND (study IS NULL OR study = ?) AND trade_date BETWEEN ? AND ?
            QUALIFY row_number() OVER (PARTITION BY trade_date ORDER BY study IS NULL, run_id DESC) = 1
        ) r USING (run_id) WHERE p.stage <> 'validate'""",
        [study, keys[0][0], keys[-1][0]],
    ).fetchall()
    supplied = {row[:3]: row[3:] for row in found}
    return [Link(*key, *supplied.get(key, (None, None))) for key in keys]


def list_links(connection: Connection, run_id: int, stage: str) -> list[Link]:
    found = connection.execute(
        "SELECT earlier_date, earlier_stage, table_name, earlier_run_id, handover_hash FROM stored.stage_links "
        "WHERE run_id = ? AND stage = ? ORDER BY ALL",
        [run_id, stage],
    ).fetchall()
    return [Link(*row) for row in found]


def linked_rows(connection: Connection, links: Sequence[Link], checked: bool = True) -> Frames:
    """The rows behind the links, with their trade dates: a `MarketDay`'s `earlier`."""
    order = list(STAGES)
    supplied = {link for link in links if link.earlier_run_id is not None}
    frames: dict[str, list[pl.DataFrame]] = {}
    for link in sorted(supplied, key=lambda link: (link.earlier_date, order.index(link.earlier_stage))):
        key = [link.earlier_run_id, link.earlier_stage, link.table_name]
        parts = select_parts(connection, "run_id = ? AND stage = ? AND table_name = ?", key)
        for part in with_rows(connection, parts, checked):
            rows = handed_over(link.earlier_stage, part.name, part.rows)
            frames.setdefault(part.name, []).append(rows.with_columns(trade_date=link.earlier_date))
    return {name: pl.concat(parts) for name, parts in frames.items() if name in RESULTS}
