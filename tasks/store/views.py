"""Finding views that were edited, dropped or shadowed. No hash covers them, since they follow from the tables."""

import logging
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from duckdb import DuckDBPyConnection

from schemas.errors import RunError
from tasks.store import catalogue
from tasks.store.damage import RESTORE
from tasks.store.fingerprints import is_laid_out
from tasks.store.layout import declared_tables, declared_views, views_over
from tasks.store.quoting import identifier

REMEDY = "`dame verify --restore-views` puts the views back."
# Parsing every view takes a third of a second, and a process meets the same few hundred queries again and again.
_REPRINTED: dict[str | None, str | None] = {None: None}


def audit_views(connection: DuckDBPyConnection) -> list[str]:
    """Faults in the file's views, which are held against its own tables, whichever release laid them out."""
    present = catalogue.views(connection)
    faults = [f"the table {name} was replaced by a view" for name in sorted(present.keys() & declared_tables())]
    wanted = views_over(catalogue.tables(connection), catalogue.columns(connection), is_laid_out(connection))
    found = [_query_of(present.get(name, "")) for name in wanted]
    for name, own, due in zip(
        wanted, _reprinted(connection, found), _reprinted(connection, [*wanted.values()]), strict=True
    ):
        if name not in present:
            faults.append(f"the view {name} is missing")
        elif own is None or own != due:
            faults.append(f"the view {name} was edited")
    macros = catalogue.shadowing_macros(connection)
    return faults + [f"the macro {schema}.{name} replaces a function of DuckDB's" for schema, name, _ in macros]


def clear_the_way(connection: DuckDBPyConnection) -> None:
    """Remove what would shadow or block the views. A table that has taken a view's name is kept under another.

    So is a view of the user's own whose name this release has come to need.
    """
    for schema, name, kind in catalogue.shadowing_macros(connection):
        table = "TABLE" if kind == "table_macro" else ""
        connection.execute(f"DROP MACRO {table} store.{identifier(schema)}.{identifier(name)}")
    if replaced := sorted(catalogue.views(connection).keys() & declared_tables()):
        raise RunError(f"The store's table {replaced[0]} was replaced by a view. {RESTORE}")
    tables = {name.lower() for name in catalogue.tables(connection)}
    columns = catalogue.columns(connection)
    wanted = views_over(tables, columns, is_laid_out(connection))
    own_views = {name.lower() for name in catalogue.views(connection)} - wanted.keys()
    for name in sorted((tables | own_views) & declared_views()):
        aside = f"{name}_set_aside"
        while aside in columns:
            aside += "_"
        kind = "TABLE" if name in tables else "VIEW"
        connection.execute(f"ALTER {kind} store.{name} RENAME TO {aside.partition('.')[2]}")


@cache
def warn_once(db: Path, fault: str, outcome: str) -> None:
    logging.getLogger("dame").warning(f"In {db}, {fault}. {outcome}")


def _query_of(statement: str) -> str | None:
    """None if a list of names follows the view's own, since that renames its columns."""
    head, _, query = statement.partition(" AS ")
    return query if query and "(" not in head else None


def _reprinted(connection: DuckDBPyConnection, queries: Sequence[str | None]) -> list[str | None]:
    """Each query parsed and printed again, so that spacing, quotes and brackets do not count."""
    if new := list(set(queries) - _REPRINTED.keys()):
        found = connection.execute(
            "SELECT query, TRY(system.main.json_deserialize_sql(system.main.json_serialize_sql(query))) "
            "FROM system.main.unnest(?::VARCHAR[]) AS listed(query)",
            [new],
        )
        _REPRINTED.update(found.fetchall())
    return [_REPRINTED[query] for query in queries]
