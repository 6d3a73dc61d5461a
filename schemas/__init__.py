"""Declarations of every table, setting and trade-day calendar."""
