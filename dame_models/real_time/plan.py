"""What earlier market runs have decided about the quarter-hours ahead.

The plan starts as the day-ahead result. Short-term unit commitment (STUC) revises it every hour, and the fifteen-minute
market (FMM) every quarter-hour. Real-time dispatch (RTD) follows it, and can only delay a stop.
"""

from copy import copy, deepcopy
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, lagged, regrid, to_array, whole_intervals
from dame_models.clearing.outcome import Outcome
from dame_models.clearing.run import MarketRun
from dame_models.day import MarketDay
from dame_models.day_results import published, short_starts
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.products import UPWARD_SERVICES
from dame_models.formulation.state import State
from dame_models.real_time.inputs import quarters
from dame_models.real_time.transitions import ConfigurationDecisions, Transitions
from schemas.settings import Settings
from schemas.trade_calendar import FMM_MINUTES, Grid
from schemas.vocabulary import FMM_PRODUCTS

QUARTERS_PER_HOUR = 4


@dataclass(frozen=True)
class Decisions:
    """What real time has decided so far, as [resource, quarter-hour] or [resource]."""

    ordered: Flags
    """Where a unit has been instructed to start."""
    kept_on: Flags
    """Where STUC keeps a unit running. FMM looks less far ahead, so it may not stop the unit sooner."""
    needed: Flags
    """Where a unit was due to stop, but RTD's look-ahead showed a shortfall without it."""
    online: Flags
    """Every unit's status in the latest run that covered the quarter-hour, advisory starts included."""
    put_on_by: np.ndarray
    """The real-time market that ordered each unit's latest start."""
    block_mw: Floats
    """The level of each hourly block. It is NaN for other resources."""
    awarded_mw: dict[str, Floats]
    """The latest awards of each product. They are the day-ahead awards until FMM replaces them."""
    configurations: ConfigurationDecisions = field(default_factory=ConfigurationDecisions)


class Plan:
    """Each unit's schedule and start rules, and once it is `resumed`, the decisions made so far.

    Arrays are [resource, quarter-hour] or [resource]. They run on past midnight, where the last interval of the
    day-ahead market is taken to continue.
    """

    decided: Decisions

    def __init__(self, day: MarketDay) -> None:
        self._fleet = day.fleet
        self._quarters_in_day = day.grid("fmm").count
        self.grid = quarters(day)
        self.standing_by = _standing_by(day, self.grid)
        """Where a released unit is due too soon after midnight for any run to give it notice."""
        day = short_starts.as_it_stands(day)
        self.scheduled_by = _scheduled_by(day)[:, np.minimum(np.arange(self.grid.count), self._quarters_in_day - 1)]
        self.scheduled: Flags = (self.scheduled_by != "") & self._fleet.committed[:, None]
        """Where the day-ahead market or a base schedule has a unit online. Real time does not undo this."""
        self.transitions = Transitions(day, self.grid)
        self._set_start_rules(day.settings)
        self._set_schedules(day)

    def at_midnight(self, day: MarketDay, initial: State) -> Decisions:
        """The schedules, and the start instructions given yesterday."""
        fleet = self._fleet
        online = self.scheduled | ~fleet.committed[:, None]
        if not day.earlier_result("states").is_empty():
            # Yesterday's last dispatch assumed that every online unit would still be online after midnight.
            online[:, 0] |= initial.online
        return Decisions(
            ordered=np.arange(self.grid.count) == np.ceil(initial.starts_in_min / FMM_MINUTES)[:, None],
            kept_on=np.zeros_like(online),
            needed=np.zeros_like(online),
            online=online,
            put_on_by=np.full(len(fleet), "stuc", dtype=object),
            block_mw=np.where(fleet.hourly_block[:, None], self.schedule_mw, np.nan),
            awarded_mw=self.day_ahead_mw | {"energy": self.schedule_mw},
            configurations=self.transitions.at_midnight(initial),
        )

    def resumed(self, decisions: Decisions) -> "Plan":
        """A working plan for one step, whose runs revise a copy of the decisions."""
        plan = copy(self)
        plan.decided = deepcopy(decisions)
        return plan

    def _set_start_rules(self, settings: Settings) -> None:
        start_time_min = self._fleet.start_time_min
        self.notice = whole_intervals(start_time_min, self.grid)
        """The quarter-hours of notice that each unit needs to start."""
        self.stuc_starts: Flags = start_time_min <= settings.stuc_notice_min
        """The units that STUC may start."""
        self.fmm_starts: Flags = (start_time_min <= settings.fmm_notice_min) & (self.notice < settings.fmm_intervals)
        """The units that FMM may start. Their notice must end within its horizon."""

    def _set_schedules(self, day: MarketDay) -> None:
        def scheduled_mw(product: str) -> Floats:
            return regrid(published.schedule_mw(day, product), day.grid("fmm"), self.grid)

        eim = self._fleet.eim[:, None]
        self.schedule_mw = scheduled_mw("energy")
        self.day_ahead_mw = {product: scheduled_mw(product) * ~eim for product in FMM_PRODUCTS}
        # Resources in `eim` areas keep these regulation ranges for their own area.
        self.own_up_mw = scheduled_mw("reg_up") * eim
        self.own_down_mw = scheduled_mw("reg_down") * eim

    @property
    def wanted(self) -> Flags:
        """Where a unit must be online, because it is scheduled or has been instructed to start."""
        return self.scheduled | self.decided.ordered

    def needs_no_notice(self, market: str, first: int, count: int) -> Flags:
        """Where the run that begins at `first` may start a released unit at once."""
        return self.standing_by[:, :count] & (market == "stuc" and first == 0)

    def held_mw(self) -> tuple[Floats, Floats]:
        """The capacity that ancillary services take, upward and downward."""
        up_mw = sum((self.decided.awarded_mw[product] for product in UPWARD_SERVICES), self.own_up_mw)
        return up_mw, self.own_down_mw + self.decided.awarded_mw["reg_down"]

    def take_stuc(self, run: MarketRun, quarter: int) -> None:
        """Adopt the result of the STUC run that begins at `quarter`.

        Its hourly blocks are binding. So is a start that can neither wait for the next STUC run nor be left to FMM.
        """
        online = run.value("online") > 0.5
        span = slice(quarter, quarter + online.shape[1])
        cannot_wait = np.arange(online.shape[1]) < (self.notice + QUARTERS_PER_HOUR)[:, None]
        left_to_fmm = self._left_to_fmm(online, run.horizon.settings.fmm_intervals) & ~self.standing_by[:, span]
        self._order_starts(run, quarter, cannot_wait & ~left_to_fmm, "stuc")
        self._take_configurations(run, quarter)
        self._keep_running(online, run.horizon.initial.online, span)

        # Beyond the horizon, a unit that STUC controls keeps its last status. The others follow their schedules.
        stays_on = online[:, -1:] & self.stuc_starts[:, None]
        self.decided.online[:, span.stop :] = stays_on | self.scheduled[:, span.stop :]
        self.decided.online[:, span] = online

        blocks = self._fleet.hourly_block
        self.decided.block_mw[blocks, span] = run.value("energy")[blocks]

    def _left_to_fmm(self, online: Flags, fmm_intervals: int) -> Flags:
        """Where a start that STUC plans can be left for FMM to decide.

        FMM must be able to give the unit its notice. It must also see the unit's whole time online, unless the start is
        free. Otherwise it would weigh all of the start cost against only part of the benefit.
        """
        count = online.shape[1]
        ahead = np.arange(count)
        next_off = np.minimum.accumulate(np.where(online, count, ahead)[:, ::-1], axis=1)[:, ::-1]
        seen_whole = next_off - ahead <= (fmm_intervals - self.notice)[:, None]
        return self.fmm_starts[:, None] & (seen_whole | self._fleet.starts_free[:, None])

    def _keep_running(self, online: Flags, online_before: Flags, span: slice) -> None:
        """Keep a unit on for as long as STUC does, once it is running or is bound to start.

        A unit that can restart at once and at no cost needs no such protection, so FMM may stop it.
        """
        fleet = self._fleet
        ahead = np.arange(online.shape[1])
        under_way = (lagged(online, online_before) & (ahead == 0)) | self.wanted[:, span]
        last_under_way = np.maximum.accumulate(np.where(under_way, ahead, -1), axis=1)
        last_off = np.maximum.accumulate(np.where(online, -1, ahead), axis=1)
        unbroken = online & (last_under_way > last_off)
        hard_to_restart = (fleet.rest_min + fleet.start_time_min > 0) | ~fleet.starts_free
        self.decided.kept_on[:, span.start :] = False
        self.decided.kept_on[:, span] = unbroken & hard_to_restart[:, None]

    def take_fmm(self, run: MarketRun, quarter: int) -> None:
        """Adopt the result of the FMM run that begins at `quarter`. A start is binding if its notice must begin now."""
        online = run.value("online") > 0.5
        span = slice(quarter, quarter + online.shape[1])
        cannot_wait = np.arange(online.shape[1]) <= self.notice[:, None]
        self._order_starts(run, quarter, cannot_wait, "fmm")
        self._take_configurations(run, quarter)

        # If FMM ends with a unit online that the plan had off, no run has chosen when it stops.
        # It is shown as staying on, so that it is not ramped down for a stop at the end of the horizon.
        extended = online[:, -1] & ~self.decided.online[:, span.stop - 1]
        self.decided.online[extended, span.stop :] = True
        self.decided.online[:, span] = online
        for product, mw in self.decided.awarded_mw.items():
            mw[:, span] = run.award_mw(product)

    def do_without_fmm(self, fall_back: Outcome, quarter: int, state: State) -> None:
        """With no FMM run, the fall-back's reserves are held, and only the starts that were instructed go ahead."""
        self.decided.online[:, quarter] &= state.online | self.wanted[:, quarter] | ~self._fleet.committed
        if len(each := self._fleet.configurations):
            self.transitions.do_without_fmm(self.decided.configurations, quarter, state.configurations.current(each))
        awards = fall_back.of_kind("award")
        for product, mw in self.decided.awarded_mw.items():
            mw[:, quarter] = awards[product][:, 0] if product in awards else 0

    def _order_starts(self, run: MarketRun, quarter: int, binding: Flags, market: str) -> None:
        """Instruct those of the run's new starts that fall where `binding` is true. The others stay advisory."""
        span = slice(quarter, quarter + binding.shape[1])
        new = (run.value("started") > 0.5) & binding & ~self.wanted[:, span] & self._fleet.committed[:, None]
        self.decided.ordered[:, span] |= new
        self.decided.put_on_by[new.any(axis=1)] = market

    def _take_configurations(self, run: MarketRun, quarter: int) -> None:
        """Adopt a run's configurations. Instructing a move may also mean instructing the start that precedes it."""
        h, decided = run.horizon, self.decided.configurations
        if (limits := h.status.configurations) is None:
            return
        if h.market == "stuc":
            wanted = (self.wanted | self.standing_by)[:, quarter : quarter + h.grid.count]
            starts = self.transitions.take_stuc(decided, quarter, limits.before, run.configuration(), wanted)
        else:
            starts = self.transitions.take_fmm(decided, quarter, limits.before, run.configuration())
        self._order_starts(run, quarter, starts, h.market)

    def put_off_stops(self, h: Horizon, quarter: int) -> bool:
        """Cancel the stops that real time planned for units now ramping down. Returns whether there were any.

        This is for when RTD is short. STUC and FMM plan in quarter-hours, so they cannot see a five-minute shortfall.
        """
        ramping_down = h.status.lower[:, 0] & (h.ceiling_mw[:, 0] < h.max_mw[:, 0])
        units = ramping_down & self.stuc_starts & ~self.scheduled[:, quarter]
        self.decided.online[units, quarter:] = True
        return bool(units.any())

    def optional_stops(self, quarter: int) -> Flags:
        """The units that are due to stop as `quarter` begins, and that real time is free to keep online."""
        free = self.stuc_starts & ~self._fleet.hourly_block & np.isinf(self._fleet.daily_limit_mwh)
        return free & self.decided.online[:, quarter - 1] & ~self.decided.online[:, quarter]

    def set_needed(self, units: Flags, quarter: int, needed: bool) -> None:
        """Keep units that were due to stop online through `quarter`, or let them stop after all."""
        self.decided.needed[units, quarter] = needed
        self.decided.online[units, quarter] = needed

    def committed_by(self, quarter: int, ordered_on: Flags) -> np.ndarray:
        """What committed each unit. A schedule comes first, then an exceptional dispatch, then STUC or FMM."""
        in_real_time = np.where(ordered_on, "exceptional", self.decided.put_on_by)
        return np.where(self.scheduled_by[:, quarter] != "", self.scheduled_by[:, quarter], in_real_time)

    def with_instructions(self, state: State) -> State:
        """The state at the end of the day, with the minutes to each start and move that has been instructed."""
        tomorrow = self.decided.ordered[:, self._quarters_in_day :]
        starts_in_min = np.where(tomorrow.any(axis=1), tomorrow.argmax(axis=1) * FMM_MINUTES, np.nan)
        configurations = state.configurations
        if len(self._fleet.configurations):
            enters_in_min = self.transitions.enters_in_min(self.decided.configurations, self._quarters_in_day)
            configurations = replace(configurations, enters_in_min=enters_in_min)
        return replace(state, starts_in_min=starts_in_min, configurations=configurations)


def _standing_by(day: MarketDay, grid: Grid) -> Flags:
    """With no real time on the day before, no STUC run could give notice, so the day-ahead commitment serves as it."""
    if day.settings.release_short_starts and day.earlier_result("states").filter(market="rtd").is_empty():
        too_soon = np.arange(grid.count) < whole_intervals(day.fleet.start_time_min, grid)[:, None]
        return too_soon & regrid(short_starts.released(day), day.grid("dam"), grid)
    return np.zeros((len(day.fleet), grid.count), dtype=bool)


def _scheduled_by(day: MarketDay) -> np.ndarray:
    """What scheduled each unit online in each quarter-hour: `ifm`, `ruc` or `base`. It is empty where nothing did."""
    names = day.fleet.names
    grid = day.grid("dam")
    rows = day.result("commitments", "dam")
    base = to_array(day.result("eim_schedules"), "resource", names, day.grid("fmm"), "online") > 0
    by = np.where(base, "base", "").astype(object)
    for label in ("ifm", "ruc"):
        online = to_array(rows.filter(pl.col("committed_by") == label), "resource", names, grid, "online")
        by[regrid(online, grid, day.grid("fmm")) > 0] = label
    return by
