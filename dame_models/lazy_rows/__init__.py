"""Rows that are written into a compiled model as its solutions call for them: network limits and losses."""
