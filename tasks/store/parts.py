"""Parts: the batches in which rows are stored, each with the hash of its content."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import polars as pl

from schemas.errors import RunError
from tasks.store.connection import Connection
from tasks.store.hashing import content_hash, record_hash
from tasks.store.layout import INPUT, PART_TABLES

_WRITER_COLUMNS = ["trade_date", "run_id"]


@dataclass(frozen=True)
class Part:
    """One table's rows from one stage. `part_id` is None until they are stored."""

    table_name: str
    row_count: int
    content_hash: str
    handover_hash: str
    history_date: date | None = None
    source_stamp: str | None = None
    part_id: int | None = None
    rows: pl.DataFrame = field(default_factory=pl.DataFrame, compare=False, repr=False)

    @classmethod
    def of(cls, table_name: str, rows: pl.DataFrame, handover: pl.DataFrame | None = None) -> "Part":
        digest = content_hash(rows)
        return cls(table_name, rows.height, digest, digest if handover is None else content_hash(handover), rows=rows)

    @property
    def name(self) -> str:
        return self.table_name.partition(".")[2]

    def record(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "rows"}

    def holds(self, rows: pl.DataFrame) -> bool:
        return content_hash(rows) == self.content_hash


def output_hash(parts: Iterable[Part]) -> str:
    return record_hash(sorted((part.table_name, str(part.history_date), part.content_hash) for part in parts))


def list_parts(connection: Connection, run_id: int, stage: str) -> list[Part]:
    """A stage's parts, without their rows."""
    return select_parts(connection, "run_id = ? AND stage = ? ORDER BY table_name, history_date", [run_id, stage])


def select_parts(connection: Connection, where: str, parameters: Sequence[object]) -> list[Part]:
    columns = "table_name, row_count, content_hash, handover_hash, history_date, source_stamp, part_id"
    found = connection.execute(f"SELECT {columns} FROM stored.stage_parts WHERE {where}", parameters).fetchall()
    return [Part(*row) for row in found]


def raw_rows(connection: Connection, parts: Sequence[Part]) -> list[pl.DataFrame]:
    """Each part's rows exactly as they lie in the store, with one query for each table."""
    found: dict[tuple[str, int | None], pl.DataFrame] = {}
    for name in {part.table_name for part in parts}:
        if name not in PART_TABLES:
            raise RunError(f"The store lists rows in {name!r}, which is no table of this release")
        ids = sorted({part.part_id or 0 for part in parts if part.table_name == name})
        where = f"part_id BETWEEN {ids[0]} AND {ids[-1]} AND part_id IN ({', '.join(map(str, ids))})"
        rows = connection.sql(f"FROM {name} WHERE {where}").pl().drop(_WRITER_COLUMNS)
        groups = rows.partition_by("part_id", as_dict=True, include_key=False)
        found |= {(name, part_id): group for (part_id,), group in groups.items()}
    return [found.get((part.table_name, part.part_id), pl.DataFrame()) for part in parts]


def with_rows(connection: Connection, parts: Sequence[Part], checked: bool = True) -> list[Part]:
    """The parts with their rows in canonical order. Unless told otherwise, edited rows are an error."""
    loaded = []
    for part, rows in zip(parts, raw_rows(connection, parts), strict=True):
        if checked and not part.holds(rows):
            raise RunError(
                f"Part {part.part_id} of {part.table_name} has been edited since it was stored, and cannot be built "
                "on. `dame verify` names its run: restore a backup, or use `dame rerun --force --case CASE`."
            )
        loaded.append(replace(part, rows=PART_TABLES[part.table_name].canonical(rows)))
    return loaded


def store_parts(connection: Connection, parts: Sequence[Part], trade_date: date, run_id: int) -> list[Part]:
    """Give every part a place in the store. Inputs that are there already, intact, are not stored again."""
    fresh = [part for part in parts if part.part_id is None]
    if not fresh:
        return list(parts)
    ids = _intact_twins(connection, [part for part in fresh if part.table_name.startswith(INPUT)])
    last = connection.execute("SELECT coalesce(max(part_id), 0) FROM stored.stage_parts").fetchall()[0][0]
    batches: dict[str, list[pl.DataFrame]] = {}
    for part in fresh:
        if (part.table_name, part.content_hash) not in ids:
            last = ids[part.table_name, part.content_hash] = last + 1
            rows = part.rows.with_columns(trade_date=trade_date, run_id=run_id, part_id=pl.lit(last, pl.Int64))
            batches.setdefault(part.table_name, []).append(rows)
    for name, frames in batches.items():
        insert(connection, name, pl.concat(frames))
    return [replace(part, part_id=part.part_id or ids[part.table_name, part.content_hash]) for part in parts]


def insert(connection: Connection, table_name: str, rows: pl.DataFrame) -> None:
    connection.register("new_rows", rows.to_arrow())
    connection.execute(f"INSERT INTO {table_name} BY NAME SELECT * FROM new_rows")
    connection.unregister("new_rows")


def _intact_twins(connection: Connection, parts: Sequence[Part]) -> dict[tuple[str, str], int]:
    if not parts:
        return {}
    twins = select_parts(
        connection,
        "content_hash IN (SELECT unnest(?)) AND starts_with(table_name, ?) "
        "QUALIFY row_number() OVER (PARTITION BY table_name, content_hash ORDER BY part_id DESC) = 1",
        [[part.content_hash for part in parts], INPUT],
    )
    # Rows mostly come back in the order they were stored in, and comparing them is quicker than hashing them.
    known = {part.content_hash: part.rows for part in parts}
    return {
        (twin.table_name, twin.content_hash): twin.part_id
        for twin, rows in zip(twins, raw_rows(connection, twins), strict=True)
        if twin.part_id and (rows.equals(known[twin.content_hash]) or twin.holds(rows))
    }
