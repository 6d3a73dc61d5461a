"""Local market power mitigation: the pivotal-supplier test on each binding line, and the bids it lowers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import Floats, positions
from dame_models.clearing.prices import nodal_prices, reference_weights
from dame_models.clearing.run import MarketRun
from dame_models.clearing.tables import DECIMALS
from dame_models.formulation.horizon import Horizon
from dame_models.lazy_rows.line_limits import ELEMENT, INTERVAL, SCENARIO, SIDE
from dame_models.market_data.curves import Curves

_PRICE_TOLERANCE = 1e-6
_LEAST_SHIFT_FACTOR = 1e-6


def mitigate(run: MarketRun, products: Sequence[str], defaults: Mapping[str, Curves]) -> tuple[Horizon, pl.DataFrame]:
    """The horizon with its bids lowered, and the rows of `mitigations`, which are none if no bid changed."""
    h, fleet = run.horizon, run.horizon.fleet
    raised = _non_competitive_congestion(run)
    prices = {product: fleet.placement.T @ parts.sum(axis=0) for product, parts in nodal_prices(run).items()}
    curves, rows = {"energy": h.energy} | h.capacity, []
    for product in (each for each in products if each in curves and each in run.formulation.variables):
        earned = prices.get("ren" if product == "rcu" else product, np.zeros(h.shape))
        if product == "energy":
            earned = earned + sum(f[:, None] * prices[p] for p, f in run.formulation.paid_to_energy.items())
        competitive = np.round(earned - raised[product], DECIMALS)
        exposed = (
            (raised[product] > _PRICE_TOLERANCE) & defaults[product].offered & h.supplies & fleet.physical[:, None]
        )
        if not exposed.any():
            continue
        bid = curves[product].split(defaults[product].level_mw)
        floor = np.maximum(defaults[product].price_at(bid.level_mw), competitive[..., None])
        lowered = exposed[..., None] & (floor < bid.price - _PRICE_TOLERANCE) & (bid.level_mw > bid.from_mw)
        if lowered.any():
            curves[product] = replace(bid, price=np.where(lowered, floor, bid.price)).compacted()
            cells = resource, interval, _ = np.nonzero(lowered)
            found = {
                "interval_start": h.grid.starts.gather(interval),
                "resource": pl.Series(fleet.names).gather(resource),
                "product": product,
                "mw": bid.level_mw[cells],
                "bid_price": bid.price[cells],
                "mitigated_price": floor[cells],
                "from_mw": bid.from_mw[cells],
                "competitive_price": competitive[resource, interval],
            }
            rows.append(pl.DataFrame(found))
    energy = curves.pop("energy")
    return replace(h, energy=energy, capacity=curves), pl.concat(rows) if rows else pl.DataFrame()


def _non_competitive_congestion(run: MarketRun) -> dict[str, Floats]:
    """By product, [resource, interval]: what non-competitive lines add to a MW's earnings."""
    h, limits, fleet = run.horizon, run.limits, run.horizon.fleet
    raised = {product: np.zeros(h.shape) for product in ("energy", "rcu", "iru")}
    shadow_price = -run.duals[limits.rows]
    binding = (shadow_price > _PRICE_TOLERANCE) & (limits.keys[:, ELEMENT] < len(h.network.monitored))
    coordinator = positions(fleet.frame["sc"], fleet.frame["sc"].unique().sort().to_list())
    supplier, weights = fleet.physical & (fleet.sign > 0), reference_weights(h)
    island = h.network.islands(h.branch_limits.topology)
    energy_mw = run.value("energy")
    ren_mw = energy_mw + run.award_mw("rcu") - run.value("rcd")
    reserve_mw = {name: run.value(name) for name in ("iru", "ird")}

    for row in np.flatnonzero(binding).tolist():
        scenario, t = run.formulation.scenarios[limits.keys[row, SCENARIO]], limits.keys[row, INTERVAL]
        factors = limits.node_factors(row)
        about_reference = factors - np.bincount(island[:, t], factors * weights[:, t])[island[:, t]]
        relief = -limits.keys[row, SIDE] * (fleet.placement.T @ about_reference)
        counterflow = np.where(supplier & (relief > _LEAST_SHIFT_FACTOR), relief, 0)
        dispatched_mw = (ren_mw if scenario.priced == "ren" else energy_mw)[:, t]
        if scenario.deployed:
            dispatched_mw = dispatched_mw + scenario.deployed * reserve_mw[scenario.name][:, t]
        supply_mw = np.sort(np.bincount(coordinator, counterflow * np.maximum(h.max_mw[:, t], 0)))
        if supply_mw[: -h.settings.pivotal_suppliers].sum() < counterflow @ dispatched_mw - 1e-6:
            congestion = shadow_price[row] * relief
            raised["energy"][:, t] += congestion
            raised["rcu"][:, t] += congestion * (scenario.priced == "ren")
            raised["iru"][:, t] += congestion * max(scenario.deployed, 0)
    return raised
