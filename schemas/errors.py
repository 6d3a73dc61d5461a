"""The ways a command fails, each with its exit status."""


class InputError(Exception):
    """Bad input or usage: exit status 2. The message is complete and is shown without a traceback."""


class RunError(Exception):
    """A run or a check failed: exit status 1. The message is complete and is shown without a traceback."""


class RequestError(InputError):
    """A mistake in what a run was asked to do. Whoever asked is told, and nobody is alerted."""
