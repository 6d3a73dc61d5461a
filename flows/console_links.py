"""Links from Prefect's artifacts and events back to the console."""

import os

CONSOLE_URL = "DAME_CONSOLE_URL"
"""Where people reach the console. `dame serve` sets it for its runs, unless the user has."""


def console_link(path: str) -> str | None:
    """None if no console is known."""
    base = os.environ.get(CONSOLE_URL, "").rstrip("/")
    return base + path if base else None
