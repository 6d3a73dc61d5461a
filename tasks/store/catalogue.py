"""What the file's catalogue holds. A macro in the file can replace any function, so these name DuckDB's own in full."""

import hashlib

from duckdb import DuckDBPyConnection

_IN_STORE = "WHERE database_name = 'store' AND NOT internal"


def tables(connection: DuckDBPyConnection) -> set[str]:
    found = connection.execute(f"SELECT schema_name, table_name FROM system.main.duckdb_tables() {_IN_STORE}")
    return {f"{schema}.{name}" for schema, name in found.fetchall()}


def views(connection: DuckDBPyConnection) -> dict[str, str]:
    """Each view's CREATE statement."""
    found = connection.execute(f"SELECT schema_name, view_name, sql FROM system.main.duckdb_views() {_IN_STORE}")
    return {f"{schema}.{name}": sql for schema, name, sql in found.fetchall()}


def columns(connection: DuckDBPyConnection) -> dict[str, list[str]]:
    """The columns of each table and view, in order."""
    found = connection.execute(
        f"SELECT schema_name, table_name, column_name FROM system.main.duckdb_columns() {_IN_STORE} "
        "ORDER BY column_index"
    )
    named: dict[str, list[str]] = {}
    for schema, table, column in found.fetchall():
        named.setdefault(f"{schema}.{table}", []).append(column)
    return named


def shadowing_macros(connection: DuckDBPyConnection) -> list[tuple[str, str, str]]:
    """The schema, name and type of each macro in the file that has the name of one of DuckDB's functions."""
    found = connection.execute(
        "SELECT DISTINCT database_name, schema_name, function_name, function_type FROM system.main.duckdb_functions()"
    ).fetchall()
    built_in = {name.lower() for database, _, name, _ in found if database == "system"}
    return sorted(row[1:] for row in found if row[0] == "store" and row[2].lower() in built_in)


def views_hash(connection: DuckDBPyConnection) -> str:
    """Brackets are left out, since DuckDB brackets a view's joins differently once it has been saved."""
    text = repr(sorted(views(connection).items()))
    return hashlib.sha256(text.replace("(", "").replace(")", "").encode()).hexdigest()
