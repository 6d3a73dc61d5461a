"""Putting text into SQL where DuckDB takes no parameter."""


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
