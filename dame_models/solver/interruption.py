"""Letting Ctrl-C and SIGTERM end a solve.

Python handles a signal only on its main thread, and only between calls into a library. So a solve that may be long
runs on a thread of its own while the caller waits. HiGHS's interrupt callback is switched on only once a stop is
wanted: it takes Python's lock at every simplex iteration, which would stall a solve beside any busy thread.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

import highspy

# Branch and cut looks for an interrupt only between its own LPs. After this long it is left to end by itself.
_PATIENCE_S = 2.0
# On some systems a signal does not end a wait that has no limit.
_WAKE_S = 0.2

_this_thread = threading.local()


def run(highs: highspy.Highs, may_be_long: bool) -> highspy.HighsStatus:
    """`highs.run()`. Whatever a signal's handler raises meanwhile stops the solver, and is passed on."""
    if pool := getattr(_this_thread, "pool", None):
        return pool.run(highs, may_be_long)
    return _Solve(highs).result() if may_be_long else highs.run()


class SolverThreads(ThreadPoolExecutor):
    """Threads whose solves are stopped when the `with` block ends, since nobody is left to read their results.

    That includes the solves of any such threads that they start in turn.
    """

    def __init__(self, count: int) -> None:
        super().__init__(count, initializer=lambda: setattr(_this_thread, "pool", self))
        self._leaving = threading.Event()
        self._outer: SolverThreads | None = getattr(_this_thread, "pool", None)

    def is_unwanted(self) -> bool:
        return self._leaving.is_set() or (self._outer is not None and self._outer.is_unwanted())

    def run(self, highs: highspy.Highs, may_be_long: bool) -> highspy.HighsStatus:
        if self.is_unwanted():
            raise CancelledError
        return _Solve(highs).result(self.is_unwanted) if may_be_long else highs.run()

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        self.shutdown(cancel_futures=True)


class _Solve:
    """One solve on a daemon thread, which cannot keep the process from ending."""

    def __init__(self, highs: highspy.Highs) -> None:
        self._highs = highs
        self._status: Future[highspy.HighsStatus] = Future()

    def result(self, is_unwanted: Callable[[], bool] | None = None) -> highspy.HighsStatus:
        try:
            threading.Thread(target=self._work, name="highs", daemon=True).start()
            while not wait([self._status], _WAKE_S).done:
                if is_unwanted and is_unwanted():
                    raise CancelledError
        except BaseException:
            self._highs.cancelSolve()
            self._highs.HandleUserInterrupt = True
            wait([self._status], _PATIENCE_S)
            raise
        return self._status.result()

    def _work(self) -> None:
        try:
            self._status.set_result(self._highs.run())
        except BaseException as error:
            self._status.set_exception(error)


class _Insisted(BaseException):
    """Ctrl-C, in a form that no solver's interface catches."""


@contextmanager
def insisting_on_ctrl_c() -> Iterator[None]:
    """For another library's solver, which may catch Ctrl-C, wind down slowly, and return as if it had finished."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    again = threading.Timer(_PATIENCE_S, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    pressed = False

    def handle(*_: Any) -> None:
        nonlocal pressed
        if pressed:
            raise _Insisted
        pressed = True
        again.start()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    finally:
        again.cancel()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed:
            raise KeyboardInterrupt from None
