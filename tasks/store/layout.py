"""The store's tables, views and comments, all derived from the declarations in `schemas`.

Rows lie in `stored.NAME` (results) and `stored_inputs.NAME`, in batches called parts. `stored.stage_parts` says which
parts make up each run, and the views join the two.
"""

import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import polars as pl
from duckdb import DuckDBPyConnection

from schemas.inputs import INPUTS
from schemas.prices import PRICE_PARTS
from schemas.results import RESULTS
from schemas.results.finality import INVOICE_LINES, INVOICES, LOCKS, TRADE_DAYS
from schemas.results.gains import GAINS
from schemas.results.requirements import NET_LOAD_HISTORY
from schemas.results.runs import CURRENT_RUNS, PART_ID, RECORDS, RUN_ID, RUNS, STAGE_RUNS, STORE_INFO, TRADE_DATE
from schemas.results.submissions import SUBMISSIONS
from schemas.table import DATE, FLAG, INTEGER, NUMBER, TEXT, TIME, Column, Table
from tasks.store import catalogue
from tasks.store.derived import derived_queries
from tasks.store.quoting import identifier, literal

RESULT, INPUT = "stored.", "stored_inputs."
PART_TABLES = {
    **{RESULT + name: table for name, table in RESULTS.items()},
    **{INPUT + table.name: table for table in (*INPUTS.values(), NET_LOAD_HISTORY)},
}

_SCHEMAS = ("stored", "stored_inputs", "history", "inputs", "history_inputs")
_TYPES = {TEXT: "VARCHAR", NUMBER: "DOUBLE", INTEGER: "BIGINT", FLAG: "BOOLEAN", DATE: "DATE", TIME: "TIMESTAMPTZ"}
_SCOPES = {"history": "Every run", "main": "Each date's current run"}
_WRITER = (TRADE_DATE, replace(RUN_ID, doc="The run that first stored the row"), PART_ID)

_CURRENT = """
    SELECT s.trade_date, max(s.run_id) AS run_id
    FROM stored.run_starts s JOIN stored.run_ends e ON e.run_id = s.run_id
    WHERE e.status = 'completed' AND s.study IS NULL GROUP BY s.trade_date"""

_RUNS = """
    WITH outdated AS (
        SELECT DISTINCT l.run_id
        FROM stored.stage_links l
        JOIN main.current_runs own ON own.run_id = l.run_id
        LEFT JOIN main.current_runs c ON c.trade_date = l.earlier_date
        LEFT JOIN stored.stage_parts p
            ON p.run_id = c.run_id AND p.stage = l.earlier_stage AND p.table_name = l.table_name
        WHERE coalesce(p.handover_hash, '') <> coalesce(l.handover_hash, '')
    )
    SELECT {columns} FROM (
        SELECT s.*, e.finished_at, e.error, c.run_id IS NOT NULL AS is_current, o.run_id IS NOT NULL AS stale,
            CASE WHEN o.run_id IS NOT NULL THEN 'stale' ELSE coalesce(e.status, 'running') END AS status
        FROM stored.run_starts s
        LEFT JOIN stored.run_ends e ON e.run_id = s.run_id
        LEFT JOIN main.current_runs c ON c.run_id = s.run_id
        LEFT JOIN outdated o ON o.run_id = s.run_id
    ) r"""

_TRADE_DAYS = """
    SELECT d.trade_date, r.run_id, j.last_stage, coalesce(r.stale, false) AS stale,
        coalesce(d.trade_date <= k.locked_through, false) AS locked, i.invoiced_run_id,
        d.failed_run_id, e.finished_at AS failed_at, e.error AS last_failure
    FROM (
        SELECT trade_date, max(CASE WHEN status IN ('failed', 'killed') THEN run_id END) AS failed_run_id
        FROM main.runs WHERE study IS NULL GROUP BY trade_date
    ) d
    LEFT JOIN main.runs r ON r.trade_date = d.trade_date AND r.is_current
    LEFT JOIN stored.run_ends e ON e.run_id = d.failed_run_id
    LEFT JOIN (
        SELECT run_id, arg_max(step, entry) AS last_stage FROM stored.journal WHERE step <> 'end' GROUP BY run_id
    ) j ON j.run_id = r.run_id
    LEFT JOIN (
        SELECT trade_date, max(run_id) AS invoiced_run_id FROM stored.invoice_lines GROUP BY trade_date
    ) i ON i.trade_date = d.trade_date
    LEFT JOIN (SELECT locked_through FROM stored.locks ORDER BY lock_id DESC LIMIT 1) k ON true"""

_CORRECTIONS = """
    LEFT JOIN (
        SELECT q.run_id AS settled_in, r.* FROM stored.corrected_prices r
        JOIN stored.stage_parts q ON q.part_id = r.part_id
    ) k ON k.settled_in = p.run_id AND k.market = t.market AND k.interval_start = t.interval_start
        AND k.product = t.product AND k.location IS NOT DISTINCT FROM t.location"""
_CORRECTED_COLUMNS = ("price", "energy", "original_price")

_SHOWN_AS_STORED = (STAGE_RUNS, LOCKS, INVOICES, INVOICE_LINES, SUBMISSIONS)

_BY_THEN = "<= getvariable('as_of')::TIMESTAMPTZ"
_OF_A_STAGE_SHOWN = "(run_id, stage) IN (SELECT (run_id, stage) FROM stored.stage_runs)"
# The views reach rows only through these records.
_RECORDED_BY_THEN = {
    "stored.run_starts": f"started_at {_BY_THEN}",
    "stored.run_ends": f"finished_at {_BY_THEN}",
    "stored.stage_runs": f"finished_at {_BY_THEN}",
    "stored.stage_parts": _OF_A_STAGE_SHOWN,
    "stored.stage_links": _OF_A_STAGE_SHOWN,
    "stored.locks": f"recorded_at {_BY_THEN}",
    "stored.invoices": f"issued_at {_BY_THEN}",
    "stored.invoice_lines": "invoice_id IN (SELECT invoice_id FROM stored.invoices)",
    "stored.submissions": f"judged_at {_BY_THEN}",
}


@dataclass(frozen=True)
class _View:
    name: str
    doc: str
    columns: Sequence[Column]
    sql: str


def lay_out(connection: DuckDBPyConnection) -> None:
    """Add whatever tables and columns are missing, and define the views afresh."""
    existing = catalogue.columns(connection)
    statements = [f"CREATE SCHEMA IF NOT EXISTS {schema}" for schema in _SCHEMAS]
    for name, table in declared_tables().items():
        typed = {column.name: f'"{column.name}" {_sql_type(column.dtype)}' for column in table.columns}
        if name in existing:
            statements += [
                f"ALTER TABLE {name} ADD COLUMN {sql}" for c, sql in typed.items() if c not in existing[name]
            ]
        else:
            statements.append(f"CREATE TABLE {name} ({', '.join(typed.values())})")
        statements += _comments("TABLE", name, table.doc, table.columns)
    for view in _views():
        statements.append(f"CREATE OR REPLACE VIEW {view.name} AS {view.sql}")
        statements += _comments("VIEW", view.name, view.doc, view.columns)
    connection.execute(";\n".join(statements))


def lay_over(connection: DuckDBPyConnection, as_of: datetime | None = None) -> None:
    """Show a reader this release's layout without writing to the file. What the file lacks reads as empty.

    The connection moves to a catalogue in memory, which holds only views of the file's tables. The engine keeps that
    catalogue for the next reader of a file with the same tables. With `as_of`, later records are hidden.
    """
    existing = catalogue.columns(connection)
    views = {name: _padded(name, table, existing.get(name)) for name, table in declared_tables().items()}
    if as_of:
        connection.execute("SET VARIABLE as_of = ?::TIMESTAMPTZ", [as_of.isoformat()])
        views |= {name: f"FROM ({views[name]}) WHERE {condition}" for name, condition in _RECORDED_BY_THEN.items()}
    views |= {view.name: view.sql for view in _views()}
    overlay = "layout_" + hashlib.sha256(repr(views).encode()).hexdigest()[:12]
    if connection.execute("FROM duckdb_databases() WHERE database_name = ?", [overlay]).fetchall():
        connection.execute(f"USE {overlay}")
        return
    statements = [f"ATTACH ':memory:' AS {overlay}", f"USE {overlay}"]
    statements += [f"CREATE SCHEMA {schema}" for schema in _SCHEMAS]
    statements += [f"CREATE VIEW {name} AS {sql}" for name, sql in views.items()]
    connection.execute(";\n".join(statements))


def _padded(name: str, table: Table, present: Sequence[str] | None) -> str:
    """A query for the file's table with every declared column. Undeclared columns stay, because hashes cover them."""
    missing = [column for column in table.columns if column.name not in (present or ())]
    empty = [f'NULL::{_sql_type(column.dtype)} AS "{column.name}"' for column in missing]
    if present is None:
        return f"SELECT {', '.join(empty)} WHERE false"
    return f"SELECT {', '.join(['*', *empty])} FROM store.{name}"


def views_over(tables: Collection[str], columns: Mapping[str, Sequence[str]], laid_out: bool = False) -> dict[str, str]:
    """The query of each view that a file with these tables should have, whichever release laid it out.

    Releases differ only in their tables and columns. One that changes a query must still accept the earlier one here.
    `laid_out` says that the file is known to have this release's layout.
    """
    starts = columns.get("stored.run_starts", ())
    derived = [name for name in RUNS.dtypes if name not in RECORDS["run_starts"].dtypes]
    runs = _shown(RUNS, [*starts, *derived], columns.get("main.runs", ()))
    views = {"main.current_runs": _CURRENT, "main.runs": _RUNS.format(columns=_listed(runs, "r"))}
    for table in (table for table in _SHOWN_AS_STORED if RESULT + table.name in tables):
        shown = _shown(table, columns[RESULT + table.name], columns.get(f"main.{table.name}", ()))
        views[f"main.{table.name}"] = _as_stored(table, shown)
    if RESULT + LOCKS.name in tables:
        views["main.trade_days"] = _TRADE_DAYS
    for name, table in PART_TABLES.items():
        for view in _row_queries(name, ()) if name in tables else ():
            # The first two are the date and the run.
            shown = _shown(table, columns[name], columns.get(view, ())[2:])
            views[view] = _row_queries(name, shown, corrected=RESULT + "corrected_prices" in tables)[view]
    # These came with no table of their own. In a file from before them, a `main.margins` is the user's.
    if laid_out or any(f"history.{name}" in columns for name in GAINS):
        views |= {view.name: view.sql for view in _derived_views()}
    return views


def _shown(table: Table, stored: Sequence[str], found: Sequence[str]) -> Sequence[str]:
    """The columns a view should show. Another release may order them differently, or show ones unknown to this."""
    declared = [name for name in table.dtypes if name in stored]
    return found if set(declared) <= set(found) <= set(stored) else declared


def declared_tables() -> dict[str, Table]:
    tables = {"main.store_info": STORE_INFO, **{RESULT + name: table for name, table in RECORDS.items()}}
    return tables | {name: replace(table, columns=(*_WRITER, *table.columns)) for name, table in PART_TABLES.items()}


def declared_views() -> set[str]:
    return {view.name for view in _views()}


def _views() -> Iterator[_View]:
    for table, sql in (
        (CURRENT_RUNS, _CURRENT),
        (RUNS, _RUNS.format(columns=_listed(RUNS.dtypes, "r"))),
        *((table, _as_stored(table, table.dtypes)) for table in _SHOWN_AS_STORED),
        (TRADE_DAYS, _TRADE_DAYS),
    ):
        yield _View(f"main.{table.name}", table.doc, table.columns, sql)
    for name, table in PART_TABLES.items():
        columns = (TRADE_DATE, RUN_ID, *table.columns)
        queries = _row_queries(name, table.dtypes).items()
        for (view, sql), scope in zip(queries, _SCOPES.values(), strict=True):
            yield _View(view, f"{table.doc}. {scope}", columns, sql)
    yield from _derived_views()


def _derived_views() -> Iterator[_View]:
    for schema, scope in _SCOPES.items():
        for name, sql in derived_queries(schema).items():
            table = GAINS[name]
            yield _View(f"{schema}.{name}", f"{table.doc}. {scope}", (TRADE_DATE, RUN_ID, *table.columns), sql)


def _as_stored(table: Table, columns: Collection[str]) -> str:
    return f"SELECT {_listed(columns, 's')} FROM {RESULT}{table.name} s"


def _row_queries(name: str, columns: Collection[str], corrected: bool = True) -> dict[str, str]:
    """A table's two views: of every run, and of the current runs. A file from before price corrections shows none."""
    table = name.partition(".")[2]
    source = f"FROM {name} t JOIN stored.stage_parts p ON p.part_id = t.part_id"
    if corrected and name == RESULT + "prices":
        rows = f"{', '.join(_as_corrected(name, column) for column in columns)} {source}{_CORRECTIONS}"
    else:
        rows = f"{', '.join(_as_written(name, column) for column in columns)} {source}"
    if name.startswith(RESULT):
        # The date is the row's own, so that a filter on it skips the rest of the table.
        current, every, sql = "main", "history", f"SELECT t.trade_date, p.run_id, {rows}"
    else:
        # Dates with equal inputs share them. Meters read as history are not the day's own.
        own = "" if table == NET_LOAD_HISTORY.name else " AND p.history_date IS NULL"
        current, every = "inputs", "history_inputs"
        sql = f"SELECT s.trade_date, p.run_id, {rows} JOIN stored.run_starts s ON s.run_id = p.run_id{own}"
    only_current = " JOIN main.current_runs c ON c.run_id = p.run_id"
    return {f"{every}.{table}": sql, f"{current}.{table}": sql + only_current}


def _as_written(table: str, column: str) -> str:
    """Prices that were stored before one of their parts existed show it as zero, so that the parts still add up."""
    name, is_price = identifier(column), table in (RESULT + "prices", RESULT + "advisory_prices")
    default = PRICE_PARTS[column].default if is_price and column in PRICE_PARTS else None
    return f"t.{name}" if default is None else f"coalesce(t.{name}, {default}) AS {name}"


def _as_corrected(table: str, column: str) -> str:
    """A market's own rows never change. Each run shows the corrections of its settlement over them."""
    name = identifier(column)
    return f"coalesce(k.{name}, t.{name}) AS {name}" if column in _CORRECTED_COLUMNS else _as_written(table, column)


def _comments(kind: str, name: str, doc: str, columns: Sequence[Column]) -> Iterator[str]:
    yield f"COMMENT ON {kind} {name} IS {literal(doc)}"
    yield from (f'COMMENT ON COLUMN {name}."{column.name}" IS {literal(column.doc)}' for column in columns)


def _listed(columns: Collection[str], alias: str) -> str:
    return ", ".join(f"{alias}.{identifier(name)}" for name in columns)


def _sql_type(dtype: pl.DataType) -> str:
    return f"DECIMAL({dtype.precision}, {dtype.scale})" if isinstance(dtype, pl.Decimal) else _TYPES[dtype]
