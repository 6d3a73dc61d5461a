"""Coordinators' statements, read from the store."""

from tasks.showing.statement.files import write_statement
from tasks.showing.statement.reading import Statement, read_statement
from tasks.showing.statement.screen import statement_text

__all__ = ["Statement", "read_statement", "statement_text", "write_statement"]
