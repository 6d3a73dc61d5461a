"""Where each resource stands on its bids in one interval, and which are at the margin."""

from dataclasses import dataclass

import numpy as np

from dame_models.analysis.prices import energy_value_parts
from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.market_rows import AWARDED
from dame_models.verify.markets.awards import implied
from schemas.vocabulary import FLEXIBLE_RAMP

NEAR_MW = 0.002
NEAR_PRICE = 0.006


@dataclass(frozen=True)
class Position:
    """[resource]: a product's award, what a MW is worth, and the bids for one more and one less; NaN for none."""

    mw: Floats
    value: Floats
    next_bid: Floats
    last_bid: Floats

    @property
    def inside(self) -> Flags:
        """Part of the way along one priced step."""
        return self.next_bid == self.last_bid


@dataclass(frozen=True)
class Marginal:
    """A resource that is indifferent to a little more or less of a product. `place` is inside, next or last.

    One that `trades` it against another product gains `forgone` per MW on either, so its price is not its bid.
    """

    resource: int
    product: str
    mw: float
    bid: float
    value: float
    place: str
    trades: str | None = None
    forgone: float = 0.0


class Margins:
    """One interval of one market."""

    def __init__(self, run: Cleared, interval: int) -> None:
        self.run, self.interval = run, interval
        self.energy_parts = {name: part[:, interval] for name, part in energy_value_parts(run).items()}
        self._positions: dict[str, Position] = {}

    def position(self, product: str) -> Position:
        if product not in self._positions:
            self._positions[product] = self._energy() if product == "energy" else self._capacity(product)
        return self._positions[product]

    def marginal(self, product: str) -> list[Marginal]:
        """Those inside a step come first, then those that trade one product for another, then the edges of steps."""
        own = self.position(product)
        found: dict[int, Marginal] = {}
        on = self.run.producing[:, self.interval] | (product in ("rcu", "non_spin"))

        def add(where: Flags, bid: Floats, place: str, trades: str | None = None) -> None:
            for index in map(int, np.flatnonzero(where & on)):
                forgone = float(own.value[index] - bid[index]) if trades else 0.0
                each = Marginal(index, product, own.mw[index], bid[index], own.value[index], place, trades, forgone)
                found.setdefault(index, each)

        add(own.inside & (np.abs(own.value - own.next_bid) < NEAR_PRICE), own.next_bid, "inside")
        gain = np.abs(own.value - own.last_bid)
        for name in AWARDED:
            if name != product and self.run.award(name)[:, self.interval].any():
                other = self.position(name)
                alike = np.abs(np.abs(other.value - other.last_bid) - gain) < NEAR_PRICE
                add(own.inside & other.inside & alike & (gain >= NEAR_PRICE), own.last_bid, "inside", name)
        add(np.abs(own.value - own.next_bid) < NEAR_PRICE, own.next_bid, "next")
        add(gain < NEAR_PRICE, own.last_bid, "last")
        return list(found.values())

    def _energy(self) -> Position:
        run, at = self.run, self.interval
        floor = np.maximum(run.bids("energy").self_mw, run.min_mw)[:, at]
        value = sum(self.energy_parts.values(), np.zeros(len(run.fleet)))
        return self._on_curve("energy", value, floor, run.max_mw[:, at], (run.on_bids & ~run.follows_fmm)[:, at])

    def _capacity(self, product: str) -> Position:
        run, at = self.run, self.interval
        bids, value = run.bids(product), run.own_price(product)[:, at]
        bid = self._on_curve(product, value, bids.self_mw[:, at], bids.top_mw[:, at], run.on_bids[:, at])
        free = (implied(run, product) | (product in FLEXIBLE_RAMP)) & run.fleet.physical & run.on_bids[:, at]
        # A $0 offer that the rules imply is as wide as the resource has room, so only an award shows that it is there.
        held = np.where(bid.mw > NEAR_MW, 0.0, np.nan)
        return Position(bid.mw, value, np.where(free, held, bid.next_bid), np.where(free, held, bid.last_bid))

    def _on_curve(self, product: str, value: Floats, floor: Floats, top: Floats, bidding: Flags) -> Position:
        mw = self.run.award(product)[:, self.interval]
        curves = self.run.bids(product).at(np.array([self.interval]))
        above, below = curves.price_at(np.stack([mw + NEAR_MW, mw - NEAR_MW], axis=-1)[:, None, :])[:, 0].T
        more = np.where(bidding & (mw + NEAR_MW < top) & (np.maximum(mw, floor) < top), above, np.nan)
        return Position(mw, value, more, np.where(bidding & (mw - NEAR_MW > floor), below, np.nan))
