"""Lowering the bids that have local market power: each becomes min(bid, max(default bid, competitive price))."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from dame_models.arrays import Floats, Ints
from dame_models.formulation.horizon import Horizon
from dame_models.market_data.curves import Curves, read_configured, read_curves
from dame_models.market_data.fleet import Fleet
from schemas.case import Case
from schemas.table import TEXT
from schemas.trade_calendar import Grid

MITIGATED_PRODUCTS = ("energy", "rcu", "rcd", "iru", "ird", "corrective")
"""The products whose prices carry the congestion of lines. Ancillary services are priced by region alone."""

_PRICE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class DefaultBids:
    """Curves by product, of the resources and of the multi-stage generators' configurations."""

    of_resources: dict[str, Curves]
    of_configurations: dict[str, Curves]

    @staticmethod
    def read(case: Case, fleet: Fleet, products: Sequence[str], market: str, grid: Grid) -> "DefaultBids":
        """Capacity with no default bid has `default_capacity_bid`. Energy with none is never mitigated."""

        def curves(product: str, configured: bool) -> Curves:
            given = (read_configured if configured else read_curves)(case["default_bids"], fleet, product, market, grid)
            standard = Curves.flat(np.full(given.offered.shape, np.inf), case.settings.default_capacity_bid)
            return given if product == "energy" else given.where(given.offered, standard)

        return DefaultBids(
            {product: curves(product, False) for product in products},
            {product: curves(product, True) for product in products if len(fleet.configurations)},
        )

    def at(self, intervals: Ints | slice) -> "DefaultBids":
        return DefaultBids(
            {product: curves.at(intervals) for product, curves in self.of_resources.items()},
            {product: curves.at(intervals) for product, curves in self.of_configurations.items()},
        )


def lower_bids(
    h: Horizon, defaults: DefaultBids, competitive_price: Mapping[str, Floats]
) -> tuple[Horizon, pl.DataFrame]:
    """The horizon with its bids lowered, and the rows of `mitigations`, which are none if no bid changed.

    A competitive price is NaN where the resource is not exposed. Every configuration of an exposed multi-stage
    generator is mitigated, each against its own default bid.
    """
    fleet, each, rows = h.fleet, h.fleet.configurations, []
    curves, configured = {"energy": h.energy} | h.capacity, dict(h.configured)
    for bids, default, owner, labels in (
        (curves, defaults.of_resources, np.arange(len(fleet)), [None] * len(fleet)),
        (configured, defaults.of_configurations, each.plant, each.names),
    ):
        for product in (name for name in default if name in bids):
            # Real time splits every curve, lowered or not, so that its compiled models keep their shape.
            if h.market == "dam" and product not in competitive_price:
                continue
            bid = bids[product].split(default[product].level_mw)
            competitive = competitive_price.get(product, np.full(h.shape, np.nan))[owner]
            price = _lowered_price(bid, default[product], competitive)
            cells = curve, interval, _ = np.nonzero((price < bid.price) & (bid.level_mw > bid.from_mw))
            if h.market != "dam":
                bids[product] = replace(bid, price=price)
            elif len(curve):
                bids[product] = replace(bid, price=price).compacted()
            if len(curve):
                found = {
                    "market": h.market,
                    "interval_start": h.grid.starts.gather(interval),
                    "resource": pl.Series(fleet.names).gather(owner[curve]),
                    "configuration": pl.Series(labels, dtype=TEXT).gather(curve),
                    "product": product,
                    "from_mw": bid.from_mw[cells],
                    "mw": bid.level_mw[cells],
                    "bid_price": bid.price[cells],
                    "mitigated_price": price[cells],
                    "competitive_price": competitive[curve, interval],
                }
                rows.append(pl.DataFrame(found))
    energy = curves.pop("energy")
    mitigated = replace(h, energy=energy, capacity=curves, configured=configured)
    return mitigated, pl.concat(rows) if rows else pl.DataFrame()


def _lowered_price(bid: Curves, default: Curves, competitive: Floats) -> Floats:
    """[curve, interval, step]. Steps of no width fall too, so that each curve still rises."""
    exposed = ~np.isnan(competitive) & default.offered
    if not exposed.any():
        return bid.price
    floor = np.maximum(default.price_at(bid.level_mw), competitive[..., None])
    return np.where(exposed[..., None] & (floor < bid.price - _PRICE_TOLERANCE), floor, bid.price)
