"""Coordinators' statements, read from the store."""

from tasks.statement.files import write_statement
from tasks.statement.reading import Statement, read_statement
from tasks.statement.screen import statement_text

__all__ = ["Statement", "read_statement", "statement_text", "write_statement"]
