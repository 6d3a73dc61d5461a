"""What an unattended market needs to know: which days are due, and whether their files are in and whole."""

CATCH_UP_DAYS = 31
"""The most missed days that are caught up, unless the service is told otherwise."""
