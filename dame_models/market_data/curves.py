"""Bid curves as arrays over resources, intervals and steps."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, Names
from dame_models.market_data import spans
from dame_models.market_data.configurations import OFF
from dame_models.market_data.fleet import Fleet
from schemas.trade_calendar import Grid

_FEW_STEPS = 32


@dataclass(frozen=True)
class Curves:
    """One product's curves. Each begins at `base_mw`, is self-scheduled up to `self_mw`, and is priced from there.

    `offered`, `base_mw` and `self_mw` are [resource, interval]. `level_mw`, where each priced step ends, and `price`
    are [resource, interval, step], padded with steps of no width. Where nothing is offered, every level is zero.
    """

    offered: Flags
    base_mw: Floats
    self_mw: Floats
    level_mw: Floats
    price: Floats
    self_scheduled: Flags
    """Whether the curve has a row without a price, even one that ends at its base."""

    @property
    def top_mw(self) -> Floats:
        return self.level_mw[..., -1]

    @property
    def from_mw(self) -> Floats:
        """Where each priced step begins."""
        return np.concatenate([self.self_mw[..., None], self.level_mw[..., :-1]], axis=-1)

    def filled_mw(self, mw: Floats) -> Floats:
        """How much of each priced step an award [resource, interval] takes."""
        return np.clip(mw[..., None], self.from_mw, self.level_mw) - self.from_mw

    def cost_per_h(self, mw: Floats) -> Floats:
        """The area under the priced steps up to an award: a cost for supply, a value for demand."""
        return (self.filled_mw(mw) * self.price).sum(axis=-1)

    def at(self, intervals: Ints | slice) -> "Curves":
        return Curves(*(array[:, intervals] for array in vars(self).values()))

    def of(self, resources: Ints) -> "Curves":
        return Curves(*(array[resources] for array in vars(self).values()))

    def configured(self, curves: "Curves", configuration: Ints) -> "Curves":
        """These curves, but where a plant is in a configuration, that one's among `curves`."""
        cells = np.broadcast_arrays(configuration, np.arange(self.offered.shape[1]))
        return Curves(*(array[*cells] for array in vars(curves).values())).where(configuration != OFF, self)

    def capped(self, max_mw: Floats) -> "Curves":
        """Cut off at `max_mw`; the base falls too where it lies above."""
        base, own = np.minimum(self.base_mw, max_mw), np.minimum(self.self_mw, max_mw)
        level = np.minimum(self.level_mw, max_mw[..., None])
        return Curves(self.offered, base, own, level, self.price, self.self_scheduled)

    def where(self, kept: Flags, other: "Curves | None" = None) -> "Curves":
        """These curves in the cells `kept`, and elsewhere the `other` ones, or none."""
        other = other or Curves.flat(np.zeros(self.offered.shape), 0)
        steps = max(self.price.shape[-1], other.price.shape[-1])
        kept = np.broadcast_to(kept, self.offered.shape)
        pairs = zip(vars(self._padded(steps)).values(), vars(other._padded(steps)).values(), strict=True)
        return Curves(*(np.where(kept if own.ndim == 2 else kept[..., None], own, rest) for own, rest in pairs))

    def price_at(self, mw: Floats) -> Floats:
        """The price of the step that ends at or above each of `mw` [resource, interval, point]."""
        step = _levels_below(self.level_mw, mw)
        return np.take_along_axis(self.price, np.minimum(step, self.price.shape[-1] - 1), axis=-1)

    def split(self, cuts_mw: Floats) -> "Curves":
        """The same curves, with further step ends at `cuts_mw` [resource, interval, cut]."""
        cuts = np.clip(cuts_mw, self.self_mw[..., None], self.top_mw[..., None])
        level = np.sort(np.concatenate([self.level_mw, cuts], axis=-1), axis=-1)
        return replace(self, level_mw=level, price=self.price_at(level))

    def compacted(self) -> "Curves":
        """The same curves in the fewest steps: those of no width go, and neighbours at one price join."""
        wide = self.level_mw > self.from_mw
        following = self.price_at(np.nextafter(self.level_mw, np.inf))
        kept = wide & ((following != self.price) | (self.level_mw >= self.top_mw[..., None]))
        count = kept.sum(axis=-1, keepdims=True)
        rank = np.minimum(np.arange(max(count.max(initial=0), 1)), np.maximum(count - 1, 0))
        step = np.take_along_axis(np.argsort(~kept, axis=-1, kind="stable"), rank, axis=-1)
        price = np.where(count > 0, np.take_along_axis(self.price, step, axis=-1), 0.0)
        return replace(self, level_mw=np.take_along_axis(self.level_mw, step, axis=-1), price=price)

    @staticmethod
    def flat(mw: Floats, price: float) -> "Curves":
        """One priced step from zero."""
        zero = np.zeros(mw.shape)
        return Curves(mw > 0, zero, zero, mw[..., None], np.full((*mw.shape, 1), float(price)), zero > 0)

    def _padded(self, steps: int) -> "Curves":
        index = np.minimum(np.arange(steps), self.price.shape[-1] - 1)
        level, price = self.level_mw[..., index], self.price[..., index]
        return Curves(self.offered, self.base_mw, self.self_mw, level, price, self.self_scheduled)


def _levels_below(level_mw: Floats, mw: Floats) -> Ints:
    """How many of a cell's rising levels lie below each of its points. Long curves are bisected, all at once."""
    steps = level_mw.shape[-1]
    if steps <= _FEW_STEPS:
        return (mw[..., None] > level_mw[:, :, None, :]).sum(axis=-1)
    below = np.zeros(np.broadcast_shapes(mw.shape, (*level_mw.shape[:-1], 1)), dtype=np.int64)
    for power in reversed(range(steps.bit_length())):
        trial = np.minimum(below + 2**power, steps)
        below = np.where(mw > np.take_along_axis(level_mw, trial - 1, axis=-1), trial, below)
    return below


def read_curves(bids: pl.DataFrame, fleet: Fleet, product: str, market: str, grid: Grid) -> Curves:
    """The curve in force at the start of each interval, from `bids` or `default_bids` in canonical order.

    A multi-stage generator's has no price, and spans what its configurations offer. `read_configured` gives theirs.
    Its `ghg` bid is the exception, since that is the whole plant's.
    """
    rows = bids.filter(pl.col("product") == product)
    least_mw = fleet.pmin_mw * (product == "energy")
    curves = _in_force(rows, "resource", fleet.names, least_mw, market, grid)
    if not len(each := fleet.configurations) or product == "ghg":
        return curves
    own, plant_mw = _configured(bids, fleet, product, market, grid)
    span = Curves.flat(each.most(own.top_mw), 0)
    base_mw = np.minimum(least_mw[:, None], span.top_mw)
    self_mw = np.clip(plant_mw, base_mw, span.top_mw)
    span = replace(span, base_mw=base_mw, self_mw=self_mw, self_scheduled=each.most(own.self_scheduled, False))
    span = replace(span, offered=each.most(own.offered, False) | curves.offered)
    return span.where(fleet.multi_stage[:, None], curves)


def read_configured(bids: pl.DataFrame, fleet: Fleet, product: str, market: str, grid: Grid) -> Curves:
    """[configuration, interval]: each one's own curve, or else its plant's curve that names no configuration.

    An energy curve is cut to the configuration's range, and is no offer if it ends below that. A self-schedule is the
    plant's, whichever curve states it, so every configuration has as much of it as it can reach.
    """
    return _configured(bids, fleet, product, market, grid)[0]


def _configured(bids: pl.DataFrame, fleet: Fleet, product: str, market: str, grid: Grid) -> tuple[Curves, Floats]:
    """The configurations' curves, and each plant's self-schedule [resource, interval]."""
    each, is_energy = fleet.configurations, product == "energy"
    rows = bids.filter(pl.col("product") == product, pl.col("resource").is_in(each.resource_names))
    named = rows.with_columns(index=each.find(rows["resource"], rows["configuration"]))
    named = named.filter(pl.col("index") != OFF).with_columns(pl.col("index").cast(pl.String))
    least_mw = each.pmin_mw * is_energy
    own = _in_force(named, "index", [str(index) for index in range(len(each))], least_mw, market, grid)
    unnamed = rows.filter(pl.col("configuration").is_null())
    shared = _in_force(unnamed, "resource", fleet.names, np.zeros(len(fleet)), market, grid).of(each.plant)
    curves = own.where(own.offered, shared)
    plant_mw = each.most(curves.self_mw * curves.self_scheduled)
    scheduled = each.most(curves.self_scheduled, False)[each.plant]
    if is_energy:
        curves = curves.capped(each.pmax_mw[:, None])
    self_mw = np.minimum(np.maximum(plant_mw[each.plant], least_mw[:, None]), curves.top_mw)
    base_mw = np.broadcast_to(least_mw[:, None], self_mw.shape)
    level_mw = np.maximum(curves.level_mw, self_mw[..., None])
    offered = curves.offered & (curves.top_mw >= base_mw) & (curves.top_mw > 0)
    return Curves(offered, base_mw, self_mw, level_mw, curves.price, scheduled).where(offered), plant_mw


def _in_force(rows: pl.DataFrame, key: str, names: Names, least_mw: Floats, market: str, grid: Grid) -> Curves:
    identity = ["resource", "configuration", "market", "start", "end", "known_at"]
    curve = rows.select(pl.struct(identity).rle_id()).to_series().to_numpy().astype(np.int64)
    heads = rows[np.flatnonzero(np.diff(curve, prepend=-1))]
    mw, price = rows["mw"].to_numpy(), rows["price"].to_numpy()
    priced = ~np.isnan(price)

    # One spare curve at the end stands for "none", so that index -1 finds it.
    own = np.full(heads.height + 1, -np.inf)
    np.maximum.at(own, curve[~priced], mw[~priced])
    count = np.bincount(curve[priced], minlength=heads.height + 1)
    step = np.minimum(np.arange(max(count.max(), 1)), count[:, None] - 1)
    source = np.where(step >= 0, (np.cumsum(count) - count)[:, None] + step, -1)
    level, price = np.append(mw[priced], -np.inf)[source], np.append(price[priced], 0.0)[source]

    chosen = spans.at_start(heads, key, names, market, grid)
    offered = chosen >= 0
    base = np.where(offered, least_mw[:, None], 0.0)
    top = np.where(offered, np.maximum(own, level[:, -1])[chosen], 0.0)
    base = np.minimum(base, top)
    self_mw = np.maximum(own[chosen], base)
    level = np.maximum(level[chosen], self_mw[..., None])
    return Curves(offered, base, self_mw, level, price[chosen], np.isfinite(own[chosen]))
