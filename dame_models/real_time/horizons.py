"""The horizon of each real-time run, from the day's inputs, the plan so far and the last binding dispatch."""

from dataclasses import replace

import numpy as np

from dame_models.arrays import Flags, Floats, Ints, lagged, positions
from dame_models.clearing.relaxation import fast_start_units
from dame_models.day import MarketDay
from dame_models.formulation.horizon import Horizon, StatusLimits
from dame_models.formulation.products import UPWARD_SERVICES
from dame_models.formulation.state import State
from dame_models.formulation.status_limits import is_available, known_status, status_limits
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.curves import Curves
from dame_models.network import Network
from dame_models.real_time.freeze import Freeze
from dame_models.real_time.inputs import pinned, read_inputs
from dame_models.real_time.plan import QUARTERS_PER_HOUR, Plan
from schemas.trade_calendar import FMM_MINUTES


class Horizons:
    """`used_mwh` is what RTD has dispatched so far today, against daily limits."""

    def __init__(self, day: MarketDay, plan: Plan, freeze: Freeze) -> None:
        self._day, self._fleet, self._plan, self._freeze = day, day.fleet, plan, freeze
        network = Network(day.case, day.footprint)
        self.inputs = {market: read_inputs(day, market, network) for market in ("stuc", "fmm", "rtd")}
        self.used_mwh = np.zeros(len(day.fleet))
        self._final_soc_mwh = np.full(len(day.fleet), np.nan)
        states = day.result("states", "dam")
        self._final_soc_mwh[positions(states["resource"], day.fleet.names)] = states["soc_mwh"].to_numpy()
        self._day_min = day.grid("fmm").count * FMM_MINUTES

    def at(self, market: str, first: int, count: int, state: State) -> Horizon:
        """The run whose binding interval is `first` on that market's grid."""
        inputs, plan = self.inputs[market], self._plan
        timeline = inputs.timeline.between(first, count)
        quarter = (first + np.arange(count)) * timeline.grid.minutes // FMM_MINUTES
        timeline = self._conformed(timeline, quarter)
        ordered_mw = inputs.ordered_mw[:, first : first + count]
        if market != "stuc" and self._fleet.hourly_block.any():
            timeline = replace(timeline, energy=self._blocks_held(timeline, quarter, ordered_mw))

        ordered_on = ordered_mw > 0
        if market == "rtd":
            status = self._dispatch_status(timeline, quarter, state, ordered_on)
        else:
            status = self._commitment_status(timeline, first, state, ordered_on)
        held = (plan.own_up_mw, plan.own_down_mw) if market == "fmm" else plan.held_mw()
        held_up_mw, held_down_mw = self._within_range(timeline.energy, [mw[:, quarter] for mw in held])
        capacity, kept_mw = self._capacity(timeline, quarter)
        return Horizon(
            **timeline.inputs() | {"capacity": capacity},
            initial=state,
            status=status,
            energy_budget_mwh=self._energy_budget_mwh(timeline, first),
            storage_target_mwh=self._day_ahead_soc_mwh((first + count) * timeline.grid.minutes),
            held_up_mw=held_up_mw,
            held_down_mw=held_down_mw,
            ceiling_mw=self._ceiling_mw(inputs.timeline, first, count),
            kept_mw=kept_mw,
        )

    def whole_day(self, market: str, state: State) -> Horizon:
        """A stand-in for every run of the day at once: all that may be on is, and holds what it could."""
        h = self.at(market, 0, self.inputs[market].timeline.grid.count, state)
        available, fleet = h.status.available, self._fleet
        if market == "rtd":
            status = replace(h.status, lower=available, upper=available)
            bids, held_mw = self.inputs["fmm"].timeline.capacity, [h.held_up_mw, h.held_down_mw]
            for product in {*UPWARD_SERVICES, "reg_down"} & set(bids):
                held_mw[product == "reg_down"] = (
                    held_mw[product == "reg_down"] + bids[product].offered.any(axis=1)[:, None]
                )
            return replace(h, status=status, held_up_mw=held_mw[0], held_down_mw=held_mw[1])
        could_be_off = fleet.committed[:, None] & (np.arange(h.grid.count) % 2 == 0)
        return replace(h, status=replace(h.status, lower=available & ~could_be_off, upper=available))

    def _conformed(self, timeline: Timeline, quarter: Ints) -> Timeline:
        conformance_mw = np.broadcast_to(timeline.conformance_mw[:, :1], timeline.load_mw.shape)
        import_mw, export_mw = self._freeze.limits_mw(quarter)
        return replace(
            timeline,
            load_mw=timeline.load_mw + conformance_mw,
            forecast_mw=timeline.load_mw + conformance_mw,
            conformance_mw=conformance_mw,
            import_limit_mw=np.minimum(timeline.import_limit_mw, import_mw),
            export_limit_mw=np.minimum(timeline.export_limit_mw, export_mw),
        )

    def _blocks_held(self, timeline: Timeline, quarter: Ints, ordered_mw: Floats) -> Curves:
        energy = timeline.energy
        block_mw = np.minimum(self._plan.block_mw[:, quarter], energy.top_mw)
        block_mw = np.where(energy.offered & np.isnan(ordered_mw), block_mw, np.nan)
        return pinned(self._fleet, energy, block_mw, timeline.settings.energy_bid_cap)

    def _commitment_status(self, timeline: Timeline, first: int, state: State, ordered_on: Flags) -> StatusLimits:
        plan, ahead = self._plan, np.arange(timeline.grid.count)
        wanted, starts = plan.wanted[:, first:], plan.stuc_starts
        if timeline.market == "fmm":
            wanted, starts = wanted | plan.kept_on[:, first:], plan.fmm_starts
            wanted[:, : len(ahead)] |= self._fleet.hourly_block[:, None] & (timeline.energy.base_mw > 0)
        # Yesterday's runs could not see a stop due in today's first hour, so any unit may be kept on through it.
        allowed = plan.stuc_starts[:, None] | (first + ahead < QUARTERS_PER_HOUR)
        may_start = starts[:, None] & (ahead >= plan.notice[:, None])
        opens = np.ones(len(ahead), dtype=bool)
        return status_limits(
            self._fleet, timeline.grid, timeline.energy, state, opens, wanted, allowed, may_start, ordered_on
        )

    def _dispatch_status(self, timeline: Timeline, quarter: Ints, state: State, ordered_on: Flags) -> StatusLimits:
        """FMM's plan, except that a unit which tripped within this quarter-hour waits out its minimum down time."""
        fleet = self._fleet
        waiting = ~state.online & (state.status_min < fleet.min_down_min - 1e-6)
        online = self._plan.online[:, quarter] & ~(waiting[:, None] & (quarter == quarter[0])) | ordered_on
        return known_status(fleet, timeline.energy, online, ordered_on, fast_start_units(fleet, timeline.settings))

    def _capacity(self, timeline: Timeline, quarter: Ints) -> tuple[dict[str, Curves], dict[str, Floats]]:
        """Day-ahead awards are already paid for, so they go under the bids at no cost; FMM must keep the services."""
        plan, kept_mw = self._plan, {}
        if timeline.market != "fmm":
            corrective = {"corrective": Curves.flat(plan.awarded_mw["corrective"][:, quarter], 0)}
            return corrective if timeline.market == "rtd" and len(timeline.network.corrective) else {}, {}
        if timeline.settings.fmm_ancillary == "afresh":
            return timeline.capacity, {}
        day_ahead_mw = {product: plan.day_ahead_mw[product][:, quarter] for product in timeline.capacity}
        services = [product for product in (*UPWARD_SERVICES, "reg_down") if product in day_ahead_mw]
        kept_mw = dict(
            zip(services, self._within_range(timeline.energy, [day_ahead_mw[p] for p in services]), strict=True)
        )
        capacity = {
            p: _on_top_of(curves, kept_mw.get(p, day_ahead_mw[p]), p in kept_mw)
            for p, curves in timeline.capacity.items()
        }
        return capacity, kept_mw

    @staticmethod
    def _within_range(energy: Curves, held_mw: list[Floats]) -> list[Floats]:
        """Reserves, in turn, cut to the range that outages, bids and self-schedules leave."""
        left_mw, fitted = energy.top_mw - energy.self_mw, []
        for mw in held_mw:
            fitted.append(np.minimum(mw, left_mw))
            left_mw = left_mw - fitted[-1]
        return fitted

    def _energy_budget_mwh(self, timeline: Timeline, first: int) -> Floats:
        """What is left today, less what the day-ahead schedule needs after this horizon."""
        limit_mwh, minutes = self._fleet.daily_limit_mwh, timeline.grid.minutes
        budget_mwh = np.repeat(limit_mwh[:, None], timeline.trade_day[-1] + 1, axis=1)
        if np.isfinite(limit_mwh).any():
            left_mwh, rate_mw = np.maximum(limit_mwh - self.used_mwh, 0), np.maximum(self._plan.schedule_mw, 0)
            from_now, after = (self._after_mwh(rate_mw, at * minutes) for at in (first, first + timeline.grid.count))
            budget_mwh[:, 0] = np.maximum(left_mwh - after, left_mwh * (1 - after / np.maximum(from_now, 1e-9)))
        return budget_mwh

    def _day_ahead_soc_mwh(self, minute: int) -> Floats:
        fleet, mw = self._fleet, self._plan.schedule_mw
        if not fleet.storage.any():
            return self._final_soc_mwh
        drawn_mw = np.where(mw < 0, mw * fleet.charge_efficiency[:, None], mw / fleet.discharge_efficiency[:, None])
        return np.clip(self._final_soc_mwh + self._after_mwh(drawn_mw, minute) - 1e-6, 0, fleet.energy_mwh)

    def _after_mwh(self, mw: Floats, minute: int) -> Floats:
        """The energy of a quarter-hourly schedule from a minute of the day until midnight."""
        ends_min = FMM_MINUTES * np.arange(1, mw.shape[1] + 1)
        return mw @ (np.clip(ends_min - minute, 0, FMM_MINUTES) * (ends_min <= self._day_min) / 60)

    def _ceiling_mw(self, whole: Timeline, first: int, count: int) -> Floats:
        """The shut-down level, plus the ramp in the time left before a planned stop that this run cannot move."""
        fleet, minutes = self._fleet, whole.grid.minutes
        ceiling_mw, units = np.full((len(fleet), count), np.inf), np.isfinite(fleet.shutdown_mw) & fleet.committed
        if units.any():
            ahead = np.arange(whole.grid.count - first)
            online = self._plan.online[units][:, (first + ahead) * minutes // FMM_MINUTES]
            stops = lagged(online, False) & ~online & is_available(whole.energy)[units, first:]
            if whole.market != "rtd":
                stops &= (ahead >= count) & ((whole.market == "fmm") | ~self._plan.stuc_starts[units, None])
            stop = np.minimum.accumulate(np.where(stops, ahead, 10**9)[:, ::-1], axis=1)[:, ::-1]
            left = np.append(stop[:, 1:], stop[:, -1:] * 0 + 10**9, axis=1)[:, :count] - 1 - ahead[:count]
            step_mw = np.minimum(fleet.ramp_down_mw_per_min[units, None] * minutes, 1e7)
            ceiling_mw[units] = fleet.shutdown_mw[units, None] + step_mw * left
        return ceiling_mw


def _on_top_of(curves: Curves, paid_mw: Floats, stands: bool) -> Curves:
    self_mw = np.maximum(curves.self_mw, paid_mw) if stands else curves.self_mw
    free_mw = np.maximum(self_mw, paid_mw)[..., None]
    level_mw = np.maximum(curves.level_mw, free_mw)
    if stands:
        return replace(curves, self_mw=self_mw, level_mw=level_mw)
    price = np.concatenate([0 * free_mw, curves.price], axis=-1)
    return replace(curves, level_mw=np.concatenate([free_mw, level_mw], axis=-1), price=price)
