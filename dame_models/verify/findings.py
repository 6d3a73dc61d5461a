"""What a check reports, and the comparisons that most checks come down to."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from dame_models.arrays import Flags, Names
from schemas.trade_calendar import Grid

MW = 2e-3
"""MW or MWh by which a quantity may miss: well above the solver's tolerance, well below anything metered."""
PRICE = 2e-3
"""$/MWh by which a price may miss."""
SHOWN = 3
"""Findings spelled out for one comparison; the last counts the rest."""
_LEAST_DECIMALS = 4
_MOST_DECIMALS = 9


@dataclass(frozen=True)
class Finding:
    """One broken rule. `more` counts further cases of it that are not listed."""

    check: str
    detail: str
    market: str | None = None
    subject: str | None = None
    interval_start: datetime | None = None
    more: int = 0

    def __str__(self) -> str:
        when = self.interval_start and f"{self.interval_start:%Y-%m-%d %H:%M} UTC"
        where = " ".join(part for part in (self.market, when, self.subject) if part)
        rest = f" (and {self.more} more)" if self.more else ""
        return " ".join(f"[{self.check}] {where}{': ' if where else ''}{self.detail}{rest}".split())


Findings = Iterator[Finding]


@dataclass(frozen=True)
class CellChecks:
    """Compares arrays of [name, interval]. Every comparison fails on NaN."""

    market: str | None
    names: Names
    grid: Grid
    passed_over: Flags | None = None
    """[interval]: where nothing is flagged."""

    def flag(self, check: str, wrong: ArrayLike, detail: str, *values: ArrayLike) -> Findings:
        """The earliest cells that are `wrong`; each one's `values` fill the braces of `detail`."""
        if self.passed_over is not None:
            wrong = np.logical_and(wrong, ~self.passed_over)
        if not np.any(wrong):
            return
        shape = (len(self.names), self.grid.count)
        cells = np.argwhere(np.broadcast_to(wrong, shape).T)
        for shown, (interval, row) in enumerate(cells[:SHOWN], start=1):
            text = detail.format(*_shown([np.broadcast_to(value, shape)[row, interval] for value in values]))
            more = len(cells) - SHOWN if shown == SHOWN else 0
            yield Finding(check, text, self.market, self.names[row] or "footprint", self.grid.at(int(interval)), more)

    def at_most(self, check: str, what: str, value: Any, limit: Any, where: Any = True, within: Any = MW) -> Findings:
        yield from self.flag(check, where & ~(value <= limit + within), what + " is {}, above {}", value, limit)

    def at_least(self, check: str, what: str, value: Any, limit: Any, where: Any = True, within: Any = MW) -> Findings:
        yield from self.flag(check, where & ~(value >= limit - within), what + " is {}, below {}", value, limit)

    def equal(self, check: str, what: str, value: Any, right: Any, where: Any = True, within: Any = MW) -> Findings:
        close = (value <= right + within) & (value >= right - within)
        yield from self.flag(check, where & ~close, what + " is {}, not {}", value, right)


def flag_rows(check: str, wrong: pl.DataFrame, subject: str | None, detail: str) -> Findings:
    """The first rows of a frame of faults; their columns fill the named braces of `detail`."""
    for shown, row in enumerate(wrong.head(SHOWN).iter_rows(named=True), start=1):
        named = [name for name in row if f"{{{name}}}" in detail]
        text = detail.format(**dict(zip(named, _shown([row[name] for name in named]), strict=True)))
        more = wrong.height - SHOWN if shown == SHOWN else 0
        yield Finding(check, text, row.get("market"), row.get(subject or ""), row.get("interval_start"), more)


def _shown(values: list[Any]) -> list[str]:
    """One finding's values, with the fewest decimals that tell its numbers from each other and from zero."""
    numbers = [0.0, *(value for value in values if isinstance(value, float))]
    for decimals in range(_LEAST_DECIMALS, _MOST_DECIMALS + 1):
        if len({_show(each, decimals) for each in numbers}) >= len({_show(each, _MOST_DECIMALS) for each in numbers}):
            break
    return [_show(value, decimals) for value in values]


def _show(value: Any, decimals: int) -> str:
    if isinstance(value, float):
        return f"{value:z.{decimals}f}".rstrip("0").rstrip(".")
    return "empty" if value is None else str(value)
