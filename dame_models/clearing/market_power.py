"""The pivotal-supplier test of a run on submitted bids, and the competitive prices that follow from it.

A limit is non-competitive for a product if, without the largest few coordinators, the rest offer less counterflow than
the run was awarded. A resource's competitive price is its price less the congestion of those limits. In real
time that price leaves out what flexible ramp adds to it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, positions, to_frame
from dame_models.clearing.counterflow import PricedLimit, Relief, priced_limits
from dame_models.clearing.prices import nodal_prices
from dame_models.clearing.run import MarketRun
from dame_models.clearing.tables import DECIMALS
from dame_models.formulation.formulation import Scenario
from schemas.results.mitigation import MITIGATION_OFFERS, MITIGATION_TESTS
from schemas.table import Frames
from schemas.vocabulary import IMBALANCE_RESERVE, RELIABILITY_CAPACITY

_PRICE_TOLERANCE = 1e-6
_NOISE_MW = 1e-6
_LEAST_SHIFT_FACTOR = 1e-6
# Capacity can be bid so high that the market goes short instead. Some of it is needed all the same.
_LEAST_NEED_MW = 1e-3


@dataclass(frozen=True)
class Assessment:
    competitive_price: dict[str, Floats]
    """[resource, interval] of each product that has an exposed supplier. It is NaN where a resource is not exposed."""
    record: Frames
    """The rows of `mitigation_tests` and `mitigation_offers`, for the intervals that are published."""


def assess(run: MarketRun, products: Sequence[str], published: int) -> Assessment:
    """Test those of `products` that a priced run buys. The record covers its first `published` intervals."""
    h, fleet, limits = run.horizon, run.horizon.fleet, list(priced_limits(run))
    if not limits:
        return Assessment({}, {})
    products = [product for product in products if product in run.formulation.variables]
    supplier = (fleet.physical & (fleet.sign > 0))[:, None]
    awarded_mw = {product: run.award_mw(product) * supplier for product in products}
    offered_mw = {product: np.maximum(_offered_mw(run, product) * supplier, mw) for product, mw in awarded_mw.items()}
    tests, raised, by_movement, tested = _test(run, limits, offered_mw, awarded_mw)

    prices = {product: fleet.placement.T @ parts.sum(axis=0) for product, parts in nodal_prices(run).items()}
    competitive, offers = {}, []
    for product in products:
        price = _earned(run, prices, product)
        # Storage that can only charge offers no MW, but its bid still sets prices.
        offers_any = h.energy.offered & supplier if product == "energy" else offered_mw[product] > 0
        gain = raised[product] + by_movement * (product == "energy")
        if (exposed := offers_any & (gain > _PRICE_TOLERANCE)).any():
            competitive[product] = np.where(exposed, np.round(price - raised[product], DECIMALS), np.nan)
        if (where := offers_any & tested[product] & (np.arange(h.grid.count) < published)).any():
            columns = {"offered_mw": offered_mw[product], "awarded_mw": awarded_mw[product], "price": price}
            offers.append(to_frame("resource", fleet.names, h.grid, where, product=product, **columns))
    record = {MITIGATION_TESTS.name: tests.filter(pl.col("interval_start") < h.grid.at(published))}
    record |= {MITIGATION_OFFERS.name: pl.concat(offers)} if offers else {}
    return Assessment(competitive, {name: rows.with_columns(market=pl.lit(h.market)) for name, rows in record.items()})


def _test(
    run: MarketRun, limits: Sequence[PricedLimit], offered_mw: dict[str, Floats], awarded_mw: dict[str, Floats]
) -> tuple[pl.DataFrame, dict[str, Floats], Floats, dict[str, Flags]]:
    """The tests, what non-competitive limits add to each product's price, what more they add to energy's through
    flexible ramp, and the intervals in which each product was tested.
    """
    h, relief, rows = run.horizon, Relief(run.horizon), []
    coordinator = positions(h.fleet.frame["sc"], h.fleet.frame["sc"].unique().sort().to_list())
    supplier = h.fleet.physical & (h.fleet.sign > 0)
    raised = {product: np.zeros(h.shape) for product in offered_mw}
    by_movement = np.zeros(h.shape)
    tested = {product: np.zeros(h.grid.count, dtype=bool) for product in offered_mw}
    for limit in limits:
        t, scenario = limit.interval, limit.scenario
        for product, per_mw in ((p, mw) for p, mw in _injections(scenario) if p in offered_mw):
            effect = per_mw * relief.of(limit, across_dc=product in ("energy", *RELIABILITY_CAPACITY))
            counterflow = np.where(supplier & (effect > _LEAST_SHIFT_FACTOR), effect, 0)
            by_coordinator_mw = np.sort(np.bincount(coordinator, counterflow * offered_mw[product][:, t]))
            residual_mw = by_coordinator_mw[: -h.settings.pivotal_suppliers].sum()
            if product == "energy":
                dispatch = ((mw, awarded_mw[p]) for p, mw in _injections(scenario) if p in awarded_mw)
                needed_mw = sum(mw * float(counterflow @ award[:, t]) for mw, award in dispatch)
            else:
                least_mw = min(float(by_coordinator_mw.sum()), _LEAST_NEED_MW)
                needed_mw = max(float(counterflow @ awarded_mw[product][:, t]), least_mw)
            competitive = bool(residual_mw >= needed_mw - _NOISE_MW)
            if not competitive and limit.through_movement:
                by_movement[:, t] += limit.shadow_price * effect
            elif not competitive:
                # Corrective capacity is paid for whichever direction helps, so it never loses by a limit.
                raised[product][:, t] += limit.shadow_price * (counterflow if product == "corrective" else effect)
            tested[product][t] = True
            rows.append(
                {
                    "interval_start": h.grid.at(t),
                    "scenario": scenario.name,
                    "constraint_name": limit.constraint_name,
                    "location": limit.location,
                    "contingency": limit.contingency,
                    "binding_side": limit.side,
                    "product": product,
                    "direction": int(np.sign(per_mw)),
                    "shadow_price": limit.shadow_price,
                    "needed_mw": needed_mw,
                    "residual_mw": residual_mw,
                    "competitive": competitive,
                }
            )
    return pl.DataFrame(rows, MITIGATION_TESTS.dtypes), raised, by_movement, tested


def _injections(scenario: Scenario) -> Iterator[tuple[str, float]]:
    """What a MW of each product injects in a scenario. Corrective capacity may move either way."""
    yield "energy", 1.0
    if scenario.priced == "ren":
        yield from (("rcu", 1.0), ("rcd", -1.0))
    if scenario.name in IMBALANCE_RESERVE and scenario.deployed:
        yield scenario.name, scenario.deployed
    if scenario.after is not None:
        yield from (("corrective", 1.0), ("corrective", -1.0))


def _offered_mw(run: MarketRun, product: str) -> Floats:
    """In real time, energy counts only as far as the resource can ramp from where it stands, or from its start."""
    h = run.horizon
    if product != "energy":
        return np.maximum(run.formulation.most(product), run.formulation.most(f"{product}_offline")) + np.zeros(h.shape)
    if h.market == "dam":
        return np.maximum(h.max_mw, 0)
    start_mw = np.where(h.initial.online[:, None], h.initial.mw[:, None], h.energy.base_mw)
    reach_mw = start_mw + h.fleet.ramp_mw_per_min[:, None] * h.grid.minutes * np.arange(1, h.grid.count + 1)
    return np.maximum(np.fmin(h.max_mw, reach_mw), 0) * h.status.upper


def _earned(run: MarketRun, prices: dict[str, Floats], product: str) -> Floats:
    """[resource, interval]: all that a MW of the product is paid."""
    if product in RELIABILITY_CAPACITY:
        return prices["ren"] * (1 if product == "rcu" else -1)
    price = prices.get(product, np.zeros(run.horizon.shape))
    if product == "energy":
        price = price + sum(share[:, None] * prices[other] for other, share in run.formulation.paid_to_energy.items())
    return price
