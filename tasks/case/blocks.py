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
class _Source:
    folder: Path
    overrides: Mapping[str, object]
    scenario: Path | None


@dataclass(frozen=True)
class _Block:
    source: _Source
    first: date
    last: date
    case: Case
    tables: Collection[str]
    """Those in which a fault would have stopped the reading."""
    left_out: list[str]

    def serves(self, source: _Source, trade_date: date, needs: Needs) -> bool:
        is_whole = not self.left_out or set(needs.tables) <= set(self.tables)
        return self.source == source and self.first <= trade_date <= self.last and is_whole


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
        return self._day(_Source(folder, dict(overrides), None), trade_date, needs)

    def scenario_day(
        self, folder: Path, scenario: Path, overrides: Mapping[str, object], trade_date: date, needs: Needs
    ) -> Case:
        """As `day`, with a scenario's tables laid over the case's."""
        return self._day(_Source(folder, dict(overrides), scenario), trade_date, needs)

    def _day(self, source: _Source, trade_date: date, needs: Needs) -> Case:
        block = self._block
        if not (block and block.serves(source, trade_date, needs)):
            self._block = None
            last = trade_date + timedelta(days=self.days_ahead(trade_date))
            try:
                block = _read(source, trade_date, last, needs.tables)
            except InputError:
                if last == trade_date:
                    raise
                # A fault in a later day's rows should not stop this day.
                block = _read(source, trade_date, trade_date, needs.tables)
            self._block = block
        for warning in block.left_out:
            needs.warn(warning)
        return block.case.between(*input_window(trade_date, block.case.settings))


def _read(source: _Source, first: date, last: date, tables: Collection[str]) -> _Block:
    settings = read_settings(source.folder, source.overrides)
    require_date(first, settings)
    period: tuple[datetime, datetime] = (input_window(first, settings)[0], input_window(last, settings)[1])
    left_out: list[str] = []
    case = read_case(source.folder, source.overrides, period, Needs(tables, left_out.append), source.scenario)
    return _Block(source, first, last, case, tables, left_out)
