"""What earlier runs have decided about the quarter-hours ahead."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, lagged, regrid, to_array, whole_intervals
from dame_models.clearing.run import MarketRun
from dame_models.day import MarketDay
from dame_models.day_results import published
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.products import UPWARD_SERVICES
from dame_models.formulation.state import State
from dame_models.real_time.inputs import quarters
from schemas.trade_calendar import FMM_MINUTES
from schemas.vocabulary import FMM_PRODUCTS

QUARTERS_PER_HOUR = 4


class Plan:
    """Arrays are [resource, quarter-hour], and run past midnight, where the day-ahead market's last interval holds."""

    def __init__(self, day: MarketDay, initial: State) -> None:
        self._fleet, self._count, settings = day.fleet, day.grid("fmm").count, day.settings
        self.grid = grid = quarters(day)
        fleet = day.fleet

        self.scheduled_by = _scheduled_by(day)[:, np.minimum(np.arange(grid.count), self._count - 1)]
        self.scheduled: Flags = (self.scheduled_by != "") & fleet.committed[:, None]
        """On by the day-ahead market or a base schedule, which real time does not undo."""
        self.ordered: Flags = np.arange(grid.count) == np.ceil(initial.starts_in_min / FMM_MINUTES)[:, None]
        """Starts that have had their notice."""
        self.kept_on: Flags = np.zeros_like(self.scheduled)
        """Runs that STUC continues, and that the shorter-sighted FMM may not cut short."""
        self.needed: Flags = np.zeros_like(self.scheduled)
        """Where RTD, looking ahead, would be short without a unit that was due to stop."""
        self.online: Flags = self.scheduled | ~fleet.committed[:, None]
        """The latest view of every unit's status, advisory starts included."""
        if not day.earlier_result("states").is_empty():
            # Yesterday's last dispatch expected every unit to carry on.
            self.online[:, 0] |= initial.online
        self.put_on_by = np.full(len(fleet), "stuc", dtype=object)

        self.notice = whole_intervals(fleet.start_time_min, grid)
        self.stuc_starts: Flags = fleet.start_time_min <= settings.stuc_notice_min
        self.fmm_starts: Flags = (fleet.start_time_min <= settings.fmm_notice_min) & (
            self.notice < settings.fmm_intervals
        )

        def held(product: str) -> Floats:
            return regrid(published.schedule_mw(day, product), day.grid("fmm"), grid)

        self.schedule_mw = held("energy")
        self.block_mw: Floats = np.where(fleet.hourly_block[:, None], self.schedule_mw, np.nan)
        self.day_ahead_mw = {product: held(product) * ~fleet.eim[:, None] for product in FMM_PRODUCTS}
        self.awarded_mw = {product: mw.copy() for product, mw in self.day_ahead_mw.items()}
        self.own_up_mw, self.own_down_mw = (held(product) * fleet.eim[:, None] for product in ("reg_up", "reg_down"))
        """The regulation ranges that `eim` areas keep for themselves."""

    @property
    def wanted(self) -> Flags:
        return self.scheduled | self.ordered

    def held_mw(self) -> tuple[Floats, Floats]:
        """The capacity that ancillary services take, upward and downward."""
        up_mw = sum((self.awarded_mw[product] for product in UPWARD_SERVICES), self.own_up_mw)
        return up_mw, self.own_down_mw + self.awarded_mw["reg_down"]

    def take_stuc(self, run: MarketRun, quarter: int) -> None:
        """Bind the hourly blocks, and the starts that cannot wait for the next STUC or be left to FMM.

        FMM is left a start that it has the notice for, unless it would see the cost and only part of the run.
        """
        fleet, online = self._fleet, run.value("online") > 0.5
        span, ahead = slice(quarter, quarter + online.shape[1]), np.arange(online.shape[1])
        next_off = np.minimum.accumulate(np.where(online, len(ahead), ahead)[:, ::-1], axis=1)[:, ::-1]
        in_sight = next_off - ahead <= (run.horizon.settings.fmm_intervals - self.notice)[:, None]
        left_to_fmm = self.fmm_starts[:, None] & (in_sight | (fleet.start_cost[:, -1:] == 0))
        self._order(run, quarter, ~left_to_fmm & (ahead < (self.notice + QUARTERS_PER_HOUR)[:, None]), "stuc")
        under_way = lagged(online, run.horizon.initial.online) & (ahead == 0) | self.wanted[:, span]
        last_off = np.maximum.accumulate(np.where(online, -1, ahead), axis=1)
        continued = online & (np.maximum.accumulate(np.where(under_way, ahead, -1), axis=1) > last_off)
        hard_to_undo = fleet.min_down_min + fleet.start_time_min + fleet.start_cost[:, -1] > 0
        self.kept_on[:, quarter:] = False
        self.kept_on[:, span] = continued & hard_to_undo[:, None]
        self.online[:, span.stop :] = online[:, -1:] & self.stuc_starts[:, None] | self.scheduled[:, span.stop :]
        self.online[:, span] = online
        self.block_mw[fleet.hourly_block, span] = run.value("energy")[fleet.hourly_block]

    def take_fmm(self, run: MarketRun, quarter: int) -> None:
        online = run.value("online") > 0.5
        span = slice(quarter, quarter + online.shape[1])
        self._order(run, quarter, np.arange(online.shape[1]) <= self.notice[:, None], "fmm")
        # A unit that FMM has on beyond STUC's plan has no stop to be ramped to.
        self.online[online[:, -1] & ~self.online[:, span.stop - 1], span.stop :] = True
        self.online[:, span] = online
        for product, mw in self.awarded_mw.items():
            mw[:, span] = run.award_mw(product)

    def put_off_stops(self, h: Horizon, quarter: int) -> bool:
        """When RTD is short, cease ramping down the units that real time itself chose to stop. False if there are none.

        STUC and FMM plan such stops in quarter-hours, and cannot see what a five-minute step needs.
        """
        ramping_down = h.status.lower[:, 0] & (h.ceiling_mw[:, 0] < h.max_mw[:, 0])
        units = ramping_down & self.stuc_starts & ~self.scheduled[:, quarter]
        self.online[units, quarter:] = True
        return bool(units.any())

    def optional_stops(self, quarter: int) -> Flags:
        """The units due to stop as `quarter` begins that real time is free to keep on."""
        free = self.stuc_starts & ~self._fleet.hourly_block & np.isinf(self._fleet.daily_limit_mwh)
        return free & self.online[:, quarter - 1] & ~self.online[:, quarter]

    def set_needed(self, units: Flags, quarter: int, needed: bool) -> None:
        self.needed[units, quarter] = self.online[units, quarter] = needed

    def committed_by(self, quarter: int, ordered_on: Flags) -> np.ndarray:
        own = np.where(ordered_on, "exceptional", self.put_on_by)
        return np.where(self.scheduled_by[:, quarter] != "", self.scheduled_by[:, quarter], own)

    def starts_in_min(self) -> Floats:
        """How long after midnight each start already ordered is due, or NaN."""
        later = self.ordered[:, self._count :]
        return np.where(later.any(axis=1), later.argmax(axis=1) * FMM_MINUTES, np.nan)

    def _order(self, run: MarketRun, quarter: int, last_chance: Flags, market: str) -> None:
        span = slice(quarter, quarter + last_chance.shape[1])
        new = (run.value("started") > 0.5) & last_chance & ~self.wanted[:, span] & self._fleet.committed[:, None]
        self.ordered[:, span] |= new
        self.put_on_by[new.any(axis=1)] = market


def _scheduled_by(day: MarketDay) -> np.ndarray:
    """[resource, quarter-hour]: ifm, ruc, base, or empty where nothing has the unit on."""
    names, grid, rows = day.fleet.names, day.grid("dam"), day.result("commitments", "dam")
    base = to_array(day.result("eim_schedules"), "resource", names, day.grid("fmm"), "online") > 0
    by = np.where(base, "base", "").astype(object)
    for label in ("ifm", "ruc"):
        online = to_array(rows.filter(pl.col("committed_by") == label), "resource", names, grid, "online")
        by[regrid(online, grid, day.grid("fmm")) > 0] = label
    return by
