"""What STUC and FMM have decided about multi-stage generators, and the notice that their moves need."""

from dataclasses import dataclass, field

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, lagged, regrid, whole_intervals
from dame_models.day import MarketDay
from dame_models.day_results import configurations
from dame_models.formulation.state import State
from dame_models.market_data.configurations import OFF
from schemas.trade_calendar import FMM_MINUTES, Grid

_QUARTERS_PER_HOUR = 60 // FMM_MINUTES


def _nothing() -> Ints:
    return np.zeros((0, 0), dtype=np.int64)


@dataclass(frozen=True)
class ConfigurationDecisions:
    """Configurations as [resource, quarter-hour], `OFF` where there is none."""

    planned: Ints = field(default_factory=_nothing)
    """In the latest run that covered the quarter-hour, advisory moves included."""
    ordered: Ints = field(default_factory=_nothing)
    """Where a plant has been instructed to enter one."""
    kept: Ints = field(default_factory=_nothing)
    """What STUC keeps a plant in. FMM looks less far ahead, so it may not take the plant below that."""


class Transitions:
    """The plants' schedules and the rules for moving them. `grid` is the plan's quarter-hours."""

    def __init__(self, day: MarketDay, grid: Grid) -> None:
        settings, self._each = day.settings, day.fleet.configurations
        self._grid, notice_min = grid, self._each.moves.notice_min
        self.scheduled: Ints = regrid(configurations.scheduled(day), day.grid("fmm"), grid)
        """[resource, quarter-hour]. Real time may move a plant above this, but not below it."""
        self._notice = whole_intervals(notice_min, grid)
        self._may_order = {
            "stuc": notice_min <= settings.stuc_notice_min,
            "fmm": (notice_min <= settings.fmm_notice_min) & (self._notice < settings.fmm_intervals),
        }

    def at_midnight(self, initial: State) -> ConfigurationDecisions:
        """The schedules, and the instructions given yesterday."""
        due = np.arange(self._grid.count) == np.ceil(initial.configurations.enters_in_min / FMM_MINUTES)[:, None]
        ordered = self._each.highest(due)
        return ConfigurationDecisions(np.maximum(self.scheduled, ordered), ordered, np.full(ordered.shape, OFF))

    def enters_in_min(self, decided: ConfigurationDecisions, midnight: int) -> Floats:
        """[configuration]: the minutes from that quarter-hour to the next instructed move into it, or NaN."""
        tomorrow = self._each.active(decided.ordered[:, midnight:])
        return np.where(tomorrow.any(axis=1), tomorrow.argmax(axis=1) * FMM_MINUTES, np.nan)

    def floor(self, decided: ConfigurationDecisions, market: str, first: int) -> Ints:
        """[resource, quarter-hour], from the quarter-hour `first` to the end of the plan."""
        floor = np.maximum(self.scheduled, decided.kept) if market == "fmm" else self.scheduled
        return floor[:, first:]

    def in_time(self, decided: ConfigurationDecisions, market: str, first: int, wanted_on: Flags) -> Flags:
        """[move, quarter-hour]: where a run may make a move. `wanted_on` is where each plant has to be online."""
        each, moves, count = self._each, self._each.moves, wanted_on.shape[1]
        ahead, span = np.arange(count), slice(first, first + count)
        noticed = self._may_order[market][:, None] & (ahead >= self._notice[:, None])
        ordered = (decided.ordered[moves.plant, span] == moves.target[:, None]) & (moves.target != OFF)[:, None]
        quickest = moves.starts & (moves.target == moves.quickest_start[moves.plant])
        allowed = noticed | ordered | self._foreseen(span) | quickest[:, None] & wanted_on[moves.plant]

        # A plant does not drop out of a configuration too late to be back in it for its floor.
        needed = each.active(self.floor(decided, market, first))
        later = np.where(needed, np.arange(needed.shape[1]), np.inf)
        next_needed = np.minimum.accumulate(later[:, ::-1], axis=1)[:, ::-1][:, :count]
        too_late = next_needed - ahead < whole_intervals(each.min_down_min, self._grid)[:, None]
        return allowed & ~((moves.target < moves.source)[:, None] & too_late[moves.source])

    def take_stuc(
        self, decided: ConfigurationDecisions, first: int, before: Ints, path: Ints, wanted_on: Flags
    ) -> Flags:
        """Adopt STUC's `path`, and return where it ordered a start.

        A move is binding if it cannot wait for the next STUC run, unless it can be left to FMM. That takes a notice
        which FMM can give. A move up must also be free, or FMM would weigh all of its cost against part of its benefit.
        """
        moves, span = self._each.moves, slice(first, first + path.shape[1])
        last, ahead = lagged(path, before), np.arange(path.shape[1])
        notice = moves.pick(self._notice, last, path)
        for_fmm = moves.pick(self._may_order["fmm"], last, path)
        free = moves.pick(moves.cost, last, path) == 0
        for_fmm &= np.where(last == OFF, ~wanted_on, free | (path < last))
        ordered = self._order(decided, span, last, path, (ahead < notice + _QUARTERS_PER_HOUR) & ~for_fmm)

        level = before
        decided.kept[:, first:] = OFF
        for t in ahead:
            assured = np.maximum.reduce([level, self.scheduled[:, first + t], decided.ordered[:, first + t]])
            level = np.minimum(path[:, t], assured)
            # Whether the plant stays on at all is for the rules that hold for any unit.
            decided.kept[:, first + t] = np.where(level > self._each.lowest, level, OFF)
        decided.planned[:, span.stop :] = np.maximum(path[:, -1:], self.scheduled[:, span.stop :])
        decided.planned[:, span] = path
        return ordered & (last == OFF)

    def take_fmm(self, decided: ConfigurationDecisions, first: int, before: Ints, path: Ints) -> Flags:
        """Adopt FMM's `path`, and return where it ordered a start. A move is binding if its notice must begin now."""
        span, last = slice(first, first + path.shape[1]), lagged(path, before)
        cannot_wait = np.arange(path.shape[1]) <= self._each.moves.pick(self._notice, last, path)
        ordered = self._order(decided, span, last, path, cannot_wait)
        # Where FMM ends above the plan, no run has chosen when the plant comes back down.
        raised = path[:, -1] > decided.planned[:, span.stop - 1]
        later = decided.planned[:, span.stop :]
        later[raised] = np.maximum(later[raised], path[raised, -1:])
        decided.planned[:, span] = path
        return ordered & (last == OFF)

    def do_without_fmm(self, decided: ConfigurationDecisions, quarter: int, before: Ints) -> None:
        """With no FMM run, only the moves that were scheduled or instructed go ahead."""
        ordered, scheduled = decided.ordered[:, quarter], self.scheduled[:, quarter]
        stays = np.where(before == OFF, self._each.moves.quickest_start, before)
        held = np.maximum(np.minimum(stays, decided.planned[:, quarter]), scheduled)
        decided.planned[:, quarter] = np.where(ordered == OFF, held, ordered)

    def _order(self, decided: ConfigurationDecisions, span: slice, last: Ints, path: Ints, binding: Flags) -> Flags:
        """Instruct the moves that are `binding`, and those that lead up to them."""
        moves = self._each.moves
        foreseen = np.vstack([self._foreseen(span), np.zeros(path.shape[1], dtype=bool)])
        move = moves.pick(np.arange(1, len(moves) + 1), last, path) - 1
        new = (path != last) & (path != OFF) & ~np.take_along_axis(foreseen, move, axis=0)
        ordered = new & np.logical_or.accumulate((new & binding)[:, ::-1], axis=1)[:, ::-1]
        decided.ordered[:, span] = np.where(ordered, path, decided.ordered[:, span])
        return ordered

    def _foreseen(self, span: slice) -> Flags:
        """[move, quarter-hour]: the moves that need no notice of their own.

        Those are the moves up toward the schedule, and the moves down that the schedule makes. So is a move down whose
        notice no market could give, or the plant would be stranded.
        """
        moves = self._each.moves
        scheduled = self.scheduled[moves.plant, span]
        changes = (self.scheduled != lagged(self.scheduled, OFF - 1))[moves.plant, span]
        target = moves.target[:, None]
        stranded = ~(self._may_order["stuc"] | self._may_order["fmm"])[:, None]
        # A stop is never instructed ahead, so it needs no notice.
        downward = changes & (target == scheduled) | stranded | (target == OFF)
        return np.where(target > moves.source[:, None], target <= scheduled, downward)
