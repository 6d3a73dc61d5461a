"""What the service does by itself between runs. A work pool has no such process, so its hourly run stands in."""

import logging
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from uuid import UUID

from flows.serving.lateness import LateWatch
from flows.serving.market import ServedMarket
from flows.serving.pruning import prune
from flows.serving.run_names import name_coming_runs

_LOOK_S = 10.0
_NAME_S = 60.0
_PRUNE_S = 3600.0


def keep_doing_chores(market: ServedMarket, scheduled: Mapping[UUID, str]) -> None:
    """For a thread of its own. `scheduled` gives the duty of each deployment whose schedule is on."""
    late = LateWatch(market)
    chores: list[tuple[float, Callable[[], None]]] = [
        (_LOOK_S, lambda: late.look(datetime.now(UTC))),
        (_PRUNE_S, lambda: prune(market.db, market.settings().retention_days, datetime.now(UTC))),
    ]
    if scheduled:
        chores.append((_NAME_S, lambda: name_coming_runs(scheduled, market.timezone())))
    next_s = [0.0] * len(chores)
    while True:
        for at, (every_s, chore) in enumerate(chores):
            if time.monotonic() >= next_s[at]:
                next_s[at] = time.monotonic() + every_s
                _try(chore)
        time.sleep(_LOOK_S)


def do_chores_once(market: ServedMarket) -> None:
    now = datetime.now(UTC)
    _try(lambda: LateWatch(market).look(now))
    _try(lambda: prune(market.db, market.settings().retention_days, now))


def _try(chore: Callable[[], None]) -> None:
    """The store or the server may be busy. No chore is worth stopping for, and each comes round again."""
    try:
        chore()
    except Exception as error:
        logging.getLogger("dame").warning(f"The service could not check or tidy up, and will try again: {error}")
