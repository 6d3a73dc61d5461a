"""Making a tiny solve look long."""

import threading
from contextlib import contextmanager
from unittest.mock import patch

from dame_models.solver.search import progress


@contextmanager
def held_in_pricing():
    """Progress is reported at once, and each pricing run waits until it has been."""
    reported, note_step = threading.Event(), progress.note_step

    def note_and_wait(step, problem=None):
        note_step(step, problem)
        if step == "pricing":
            assert reported.wait(30)

    def listen(line):
        if ": pricing" in line:
            reported.set()

    with patch.multiple(progress, REPORT_EVERY_S=0.005, note_step=note_and_wait), progress.reported_to(listen):
        yield
