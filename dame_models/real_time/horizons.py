"""The horizon of each real-time run, from the day's inputs, the plan so far and the last binding dispatch."""

from dataclasses import replace

import numpy as np

from dame_models.arrays import Floats, Ints
from dame_models.day import MarketDay
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.products import UPWARD_SERVICES
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from dame_models.market_data.curves import Curves
from dame_models.network import Network
from dame_models.real_time import reserves, statuses
from dame_models.real_time.budgets import Budgets
from dame_models.real_time.freeze import Freeze
from dame_models.real_time.inputs import read_inputs
from dame_models.real_time.pins import pinned, within_charge
from dame_models.real_time.plan import Plan
from schemas.trade_calendar import FMM_MINUTES


class Horizons:
    def __init__(self, day: MarketDay, plan: Plan, freeze: Freeze) -> None:
        self._fleet, self._plan, self._freeze = day.fleet, plan, freeze
        network = Network(day.case, day.footprint)
        self.inputs = {market: read_inputs(day, market, network) for market in ("stuc", "fmm", "rtd")}
        self.budgets = Budgets(day, plan.schedule_mw)

    def at(self, market: str, first: int, count: int, state: State) -> Horizon:
        """The run whose binding interval is `first` on that market's grid."""
        inputs, plan = self.inputs[market], self._plan
        timeline = inputs.timeline.between(first, count)
        quarter = (first + np.arange(count)) * timeline.grid.minutes // FMM_MINUTES
        timeline = self._conformed(timeline, quarter)
        ordered_mw = inputs.ordered_mw[:, first : first + count]
        if self._fleet.hourly_block.any() or not np.isnan(ordered_mw).all():
            timeline = replace(timeline, energy=self._pinned(timeline, quarter, ordered_mw, state))

        ordered_on = ordered_mw > 0
        if market == "rtd":
            status = statuses.dispatch_status(plan, timeline, quarter, state, ordered_on)
        else:
            status = statuses.commitment_status(plan, timeline, first, state, ordered_on)
        held_up_mw, held_down_mw = reserves.held_mw(plan, timeline, quarter)
        capacity, kept_mw = reserves.capacity_bids(plan, timeline, quarter)
        return Horizon(
            **replace(timeline, capacity=capacity).inputs(),
            initial=state,
            status=status,
            energy_budget_mwh=self.budgets.energy_mwh(timeline, first),
            storage_target_mwh=self.budgets.day_ahead_soc_mwh((first + count) * timeline.grid.minutes),
            held_up_mw=held_up_mw,
            held_down_mw=held_down_mw,
            ceiling_mw=statuses.ceiling_mw(plan, inputs.timeline, first, count),
            kept_mw=kept_mw,
        )

    def whole_day(self, market: str, state: State) -> Horizon:
        """A stand-in for every run of the day at once: all that may be on is, and holds what it could."""
        h = self.at(market, 0, self.inputs[market].timeline.grid.count, state)
        # FMM buys the ancillary services that the other two markets then hold.
        bids = {} if market == "fmm" else self.inputs["fmm"].timeline.capacity

        def could_hold(*products: str) -> Floats:
            offered = [bids[each].offered.any(axis=1, keepdims=True) for each in products if each in bids]
            return np.sum(offered, axis=0)

        up_mw, down_mw = h.held_up_mw + could_hold(*UPWARD_SERVICES), h.held_down_mw + could_hold("reg_down")
        could_be_off = self._fleet.committed[:, None] & (np.arange(h.grid.count) % 2 == 0) & (market != "rtd")
        status = replace(h.status, lower=h.status.available & ~could_be_off, upper=h.status.available)
        return replace(h, status=status, held_up_mw=up_mw, held_down_mw=down_mw)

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

    def _pinned(self, timeline: Timeline, quarter: Ints, ordered_mw: Floats, state: State) -> Curves:
        energy = timeline.energy
        block_mw = np.clip(self._plan.block_mw[:, quarter], np.minimum(energy.base_mw, 0), energy.top_mw)
        as_block = energy.offered & np.isnan(ordered_mw) & (timeline.market != "stuc")
        return pinned(energy, within_charge(timeline, np.where(as_block, block_mw, ordered_mw), state.soc_mwh))
