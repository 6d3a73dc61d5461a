"""What an offline unit would have made by running, at the prices that were published without it."""

from dataclasses import dataclass

import numpy as np

from dame_models.analysis.prices import energy_value_parts
from dame_models.market_data.configurations import OFF
from dame_models.verify.cleared import Cleared
from schemas.trade_calendar import FMM_MINUTES


@dataclass(frozen=True)
class Stint:
    """The intervals from `first` up to `end`, and their $. Ramp limits and reserves are left aside."""

    first: int
    end: int
    revenue: float
    bid_cost: float
    min_load_cost: float
    start_cost: float

    @property
    def profit(self) -> float:
        return self.revenue - self.bid_cost - self.min_load_cost - self.start_cost


def best_stint(run: Cleared, resource: int, interval: int) -> Stint | None:
    """The most profitable stretch, around an interval it was off in, that its minimum times allow.

    A stretch that joins one it did run in needs no start of its own. A multi-stage generator is taken to stay in
    the configuration that it starts into.
    """
    fleet, grid, before = run.fleet, run.grid, run.before
    sign, value = fleet.sign[resource], sum(energy_value_parts(run).values(), np.zeros(run.max_mw.shape))
    curves = run.bids("energy").capped(run.max_mw)
    pays = fleet.sign[:, None, None] * (value[..., None] - curves.price) > 0
    mw = curves.self_mw + ((curves.level_mw - curves.from_mw) * pays).sum(axis=-1)
    per_h = [sign * (mw * value)[resource], sign * curves.cost_per_h(mw)[resource]]
    per_h.append(run.configured("min_load_cost_per_h")[resource])
    sums = np.pad(np.cumsum(per_h, axis=1), ((0, 0), (1, 0))) * grid.hours

    on = run.online[resource]
    barred = np.flatnonzero(on | (run.max_mw[resource] <= 0))
    earliest = barred[barred < interval].max(initial=-1) + 1
    latest = barred[barred > interval].min(initial=grid.count)
    first, end = np.meshgrid(np.arange(earliest, interval + 1), np.arange(interval + 1, latest + 1), indexing="ij")
    stays_on, joins_next = np.append(before.online[resource, 0], on)[first], np.append(on, False)[end]
    off_min = np.where(before.online, 0, before.status_min)[:, :-1]
    rested = stays_on | (off_min[resource, first] >= fleet.min_down_min[resource])
    long_enough = (end - first) * grid.minutes >= fleet.min_up_min[resource]
    allowed = rested & (stays_on | joins_next | long_enough | ((end == latest) & ~joins_next))
    restarts = latest < grid.count and on[latest]
    allowed &= joins_next | (not restarts) | ((latest - end) * grid.minutes >= fleet.min_down_min[resource])
    step = max(run.settings.commitment_minutes if run.day_ahead else FMM_MINUTES, grid.minutes) // grid.minutes
    allowed &= ((first % step == 0) | (first == earliest)) & ((end % step == 0) | (end == latest))
    if not allowed.any():
        return None
    costs = fleet.cost_of_start(off_min)[resource]
    moves, first_configuration = fleet.configurations.moves, run.plants.in_force
    costs = costs + moves.pick(moves.cost, np.full(first_configuration.shape, OFF), first_configuration)[resource]
    start_cost = costs[first] * ~stays_on - np.append(costs, 0)[end] * joins_next
    revenue, bid_cost, min_load_cost = sums[:, end] - sums[:, first]
    profit = np.where(allowed, revenue - bid_cost - min_load_cost - start_cost, -np.inf)
    best = np.unravel_index(profit.argmax(), profit.shape)
    return Stint(int(first[best]), int(end[best]), revenue[best], bid_cost[best], min_load_cost[best], start_cost[best])
