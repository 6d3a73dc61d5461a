"""Whether anybody watches the Prefect server in use, and so whether runs leave it events and artifacts."""

import os

TEMPORARY_API = "DAME_TEMPORARY_API_URL"
"""Holds the address of a command's own server, so it says nothing of another that a child process is pointed at."""


def is_watched() -> bool:
    """Any server but a command's temporary one is, even with its UI off: its automations still need the events."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url not in (None, os.environ.get(TEMPORARY_API))
