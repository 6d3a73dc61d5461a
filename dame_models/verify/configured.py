"""What one market's rows say of the multi-stage generators: where each stood, and where it could have been."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, lagged, regrid
from dame_models.day import MarketDay
from dame_models.day_results import configurations as published
from dame_models.market_data.configurations import OFF
from dame_models.market_data.fleet import Fleet
from dame_models.verify.history import ResourceHistory, minutes_in_state
from schemas.trade_calendar import FMM_MINUTES, Grid

_NOISE_MW = 1e-6


@dataclass(frozen=True)
class ConfigurationHistory:
    """The state at the start of each interval and, last, at the end of the day."""

    configuration: Ints
    """[resource, boundary]."""
    status_min: Floats
    """[configuration, boundary]: how long the plant has been in it, or out of it."""
    enters_in_min: Floats
    """[configuration]: minutes from midnight to a move into it that was ordered the day before; NaN for none."""

    def lasted_min(self, configuration: Ints) -> Floats:
        """[resource, interval]: the `status_min` of some configurations as each interval starts. Off's is endless."""
        interval = np.arange(configuration.shape[1])
        return np.where(configuration == OFF, np.inf, self.status_min[configuration, interval])


class _Published(Protocol):
    """What `Plants` needs of the `Cleared` market that holds it."""

    day: MarketDay
    market: str
    grid: Grid
    fleet: Fleet
    plants: "Plants"

    @property
    def configuration(self) -> Ints: ...
    @property
    def available_mw(self) -> Floats: ...
    @property
    def overruled(self) -> Flags: ...
    @property
    def history(self) -> ResourceHistory: ...
    @property
    def after_ruc(self) -> "_Published": ...
    def of(self, market: str) -> "_Published": ...


class Plants:
    """Arrays are [resource, interval] unless they say otherwise. With no plants, none costs anything to work out."""

    def __init__(self, run: _Published) -> None:
        self._run, self._each = run, run.fleet.configurations

    @cached_property
    def usable(self) -> Flags:
        """[configuration, interval]: whether it has a bid, and its plant's limit reaches its minimum."""
        run, each = self._run, self._each
        if not len(each):
            return np.zeros((0, run.grid.count), dtype=bool)
        bids = published.cleared_on(run.day, run.market, "energy")
        most_mw = np.minimum(bids.top_mw, run.available_mw[each.plant])
        return bids.offered & (most_mw > 0) & (most_mw >= each.pmin_mw[:, None] - _NOISE_MW)

    def is_usable(self, configuration: Ints) -> Flags:
        usable = np.vstack([self.usable, np.zeros(self._run.grid.count, dtype=bool)])
        return usable[configuration, np.arange(self._run.grid.count)]

    @cached_property
    def stranded(self) -> Flags:
        """Where a plant has no usable configuration."""
        return self._run.fleet.multi_stage[:, None] & ~self._each.most(self.usable, False)

    @cached_property
    def in_force(self) -> Ints:
        """The configuration whose limits and bids apply. Offline, that is its quickest start's, if that is usable."""
        now = self._run.configuration
        first = np.broadcast_to(self._each.moves.quickest_start[:, None], now.shape)
        return np.where((now == OFF) & self.is_usable(first), first, now)

    @cached_property
    def history(self) -> ConfigurationHistory:
        """FMM starts each interval from RTD's state."""
        run, each = self._run, self._each
        if run.market == "fmm":
            rtd = run.of("rtd").plants.history
            return ConfigurationHistory(rtd.configuration[:, ::3], rtd.status_min[:, ::3], rtd.enters_in_min)
        first, status_min, enters_in_min = self._at_midnight()
        configuration = np.column_stack([first, run.configuration])
        lasted_min = minutes_in_state(each.active(configuration), status_min, run.grid.minutes)
        return ConfigurationHistory(configuration, lasted_min, enters_in_min)

    @cached_property
    def moved(self) -> Flags:
        return self._run.configuration != self.history.configuration[:, :-1]

    @cached_property
    def in_own_last_row(self) -> Ints:
        """The configuration in the market's own previous row of `commitments`."""
        return lagged(self._run.after_ruc.configuration, self.history.configuration[:, 0])

    @cached_property
    def move_cost(self) -> Floats:
        moves = self._each.moves
        return moves.pick(moves.cost, self.in_own_last_row, self._run.after_ruc.configuration)

    @cached_property
    def may_start(self) -> Flags:
        """False for an offline plant with no listed start into a configuration that is usable and has rested."""
        run, each = self._run, self._each
        period_min = run.day.settings.commitment_minutes if run.market == "dam" else FMM_MINUTES
        into_period_min = np.arange(run.grid.count) * run.grid.minutes % period_min
        rested = self.history.status_min[:, :-1] - into_period_min >= each.min_down_min[:, None]
        listed = np.isin(np.arange(len(each)), each.moves.target[each.moves.starts & each.moves.listed])
        fits = each.pmin_mw <= run.fleet.startup_mw[each.plant]
        return each.most(self.usable & rested & (listed & fits)[:, None], False) | ~run.fleet.multi_stage[:, None]

    @cached_property
    def upset(self) -> Flags:
        """In RTD, the rest of a quarter-hour in which an outage, an order or a fall-back took a plant off its plan."""
        run = self._run
        if run.market != "rtd" or not len(self._each):
            return np.zeros(run.configuration.shape, dtype=bool)
        in_fmm = regrid(run.of("fmm").configuration, run.of("fmm").grid, run.grid)
        lost = ((in_fmm != OFF) & ~self.is_usable(in_fmm) | run.overruled) & run.fleet.multi_stage[:, None]
        return np.logical_or.accumulate(lost.reshape(len(lost), -1, 3), axis=2).reshape(lost.shape)

    def _at_midnight(self) -> tuple[Ints, Floats, Floats]:
        """From yesterday's rows if they agree with `states`, or else from the case, or else from the plant's output."""
        run, each, before = self._run, self._each, self._run.history
        earlier = run.day.earlier_result("configuration_states").filter(market=run.market)
        carried = set(run.day.earlier_result("states").filter(market=run.market)["resource"])
        first = np.full(len(run.fleet), OFF)
        status_min, enters_in_min = np.full(len(each), np.inf), np.full(len(each), np.nan)
        fitting = each.holding(np.nan_to_num(before.mw[:, :1]))[:, 0]
        for plant in np.flatnonzero(run.fleet.multi_stage):
            name, online = run.fleet.names[plant], before.online[plant, 0]
            stated = OFF if name in carried else each.stated[plant]
            first[plant] = OFF if not online else fitting[plant] if stated == OFF else stated
            status_min[first[plant] if online else each.plant == plant] = before.status_min[plant, 0]
            rows = earlier.filter(resource=name)
            at = each.find(rows["resource"], rows["configuration"])
            rows, at = rows.filter(at != OFF), at[at != OFF]
            if rows.height and rows["active"].sum() == online:
                first[plant] = at[rows["active"].to_numpy()].max(initial=OFF)
                status_min[at], enters_in_min[at] = rows["status_min"].to_numpy(), rows["enters_in_min"].to_numpy()
        return first, status_min, enters_in_min
