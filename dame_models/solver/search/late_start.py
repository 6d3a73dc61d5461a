"""Starting a thread only if a block of code turns out to be long.

A real-time day has some 800 solves, and on a small market a thread for each costs a tenth of the day's time.
So one timer serves them all, and a block that ends early does not even wake it.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Timer:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._due_at: dict[threading.Thread, float] = {}
        self._wakes_at = 0.0
        self._running: threading.Thread | None = None

    def add(self, thread: threading.Thread, due_at: float) -> None:
        with self._changed:
            self._due_at[thread] = due_at
            # A forked process inherits the timer, but not its thread.
            if self._running is None or not self._running.is_alive():
                self._wakes_at = due_at
                self._running = threading.Thread(target=self._run, name="late start", daemon=True)
                self._running.start()
            elif due_at < self._wakes_at:
                self._wakes_at = due_at
                self._changed.notify()

    def withdraw(self, thread: threading.Thread) -> None:
        with self._changed:
            self._due_at.pop(thread, None)

    def _run(self) -> None:
        with self._changed:
            while self._running:
                self._changed.wait(self._wakes_at - time.monotonic())
                for thread, due_at in list(self._due_at.items()):
                    if due_at <= time.monotonic():
                        del self._due_at[thread]
                        thread.start()
                if self._due_at:
                    self._wakes_at = min(self._due_at.values())
                else:
                    self._running = None


_TIMER = _Timer()


@contextmanager
def started_after(delay_s: float, thread: threading.Thread) -> Iterator[None]:
    """Start `thread` once the block has lasted `delay_s`. It is never started after the block has ended."""
    _TIMER.add(thread, time.monotonic() + delay_s)
    try:
        yield
    finally:
        _TIMER.withdraw(thread)
