"""Which runs may start, so that each sees just the earlier days that it would have seen in a serial run."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from tasks.running.request import RunRequest


class Order:
    """Requests are known by their positions. One that fails is never finished, and so holds up those that follow it."""

    def __init__(self, requests: Sequence[RunRequest]) -> None:
        self._requests = requests
        self._unstarted = dict.fromkeys(range(len(requests)))
        self._unfinished: dict[date, list[int]] = {}
        for at, request in enumerate(requests):
            self._unfinished.setdefault(request.trade_date, []).append(at)
        self._reads = [{request.trade_date - timedelta(days=1)} for request in requests]

    def free(self) -> list[int]:
        """Those that wait for no other, as far as is known before their settings are read."""
        return [at for at in self._unstarted if not self._waits(at)]

    def start(self, at: int, reads: Iterable[date] = ()) -> bool:
        """Whether it may start, given that it reads these dates too."""
        self._reads[at].update(reads)
        if self._waits(at):
            return False
        del self._unstarted[at]
        return True

    def finish(self, at: int) -> None:
        self._unfinished[self._requests[at].trade_date].remove(at)

    def _waits(self, at: int) -> bool:
        """A study reads its own days and the current ones, never another study's."""
        request = self._requests[at]
        return any(
            other < at and self._requests[other].study in (None, request.study)
            for day in (request.trade_date, *self._reads[at])
            for other in self._unfinished.get(day, ())
        )
