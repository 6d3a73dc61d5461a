"""Reading a case folder for a run of trade dates, a block of days at a time."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from schemas.case import Case
from schemas.errors import InputError
from schemas.trade_calendar import input_window
from tasks.case import read_case, read_settings, require_date
from tasks.case.bearing import EVERY_TABLE, Needs

_BLOCK_DAYS = 31


@dataclass(frozen=True)
class _Block:
    source: tuple[Path, Mapping[str, object]]
    first: date
    last: date
    case: Case
    tables: Collection[str]
    """Those in which a fault would have stopped the reading."""
    left_out: list[str]

    def serves(self, folder: Path, overrides: Mapping[str, object], trade_date: date, needs: Needs) -> bool:
        is_whole = not self.left_out or set(needs.tables) <= set(self.tables)
        return self.source == (folder, overrides) and self.first <= trade_date <= self.last and is_whole


class CaseReader:
    """Holds one block, so a range neither reads its files every day nor grows in memory."""

    def __init__(self, last_date: date | None = None) -> None:
        self._last_date = last_date
        self._block: _Block | None = None

    def days_ahead(self, trade_date: date) -> int:
        """How many of the range's later days to read along with this one."""
        return min(max(((self._last_date or trade_date) - trade_date).days, 0), _BLOCK_DAYS - 1)

    def day(self, folder: Path, overrides: Mapping[str, object], trade_date: date, needs: Needs = EVERY_TABLE) -> Case:
        """The validated rows that the trade date's markets can see."""
        block = self._block
        if not (block and block.serves(folder, overrides, trade_date, needs)):
            self._block = None
            last = trade_date + timedelta(days=self.days_ahead(trade_date))
            try:
                block = _read(folder, overrides, trade_date, last, needs.tables)
            except InputError:
                if last == trade_date:
                    raise
                # A fault in a later day's rows should not stop this day.
                block = _read(folder, overrides, trade_date, trade_date, needs.tables)
            self._block = block
        for warning in block.left_out:
            needs.warn(warning)
        return block.case.between(*input_window(trade_date, block.case.settings))


def _read(folder: Path, overrides: Mapping[str, object], first: date, last: date, tables: Collection[str]) -> _Block:
    settings = read_settings(folder, overrides)
    require_date(first, settings)
    period: tuple[datetime, datetime] = (input_window(first, settings)[0], input_window(last, settings)[1])
    left_out: list[str] = []
    case = read_case(folder, overrides, period, Needs(tables, left_out.append))
    return _Block((folder, dict(overrides)), first, last, case, tables, left_out)
