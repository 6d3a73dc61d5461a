"""Local market power mitigation: the pivotal-supplier test on each binding line, and the bids it lowers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, positions
from dame_models.clearing.prices import nodal_prices, reference_weights
from dame_models.clearing.run import MarketRun
from dame_models.clearing.tables import DECIMALS
from dame_models.formulation.horizon import Horizon
from dame_models.lazy_rows.line_limits import ELEMENT, INTERVAL, SCENARIO, SIDE
from dame_models.market_data.curves import Curves
from schemas.trade_calendar import Grid

_PRICE_TOLERANCE = 1e-6
_LEAST_SHIFT_FACTOR = 1e-6


def mitigate(
    run: MarketRun, products: Sequence[str], defaults: Mapping[str, Curves], configured_defaults: Mapping[str, Curves]
) -> tuple[Horizon, pl.DataFrame]:
    """The horizon with its bids lowered, and the rows of `mitigations`, which are none if no bid changed.

    Every configuration of an exposed multi-stage generator is mitigated, each against its own default bid.
    """
    h, fleet, each = run.horizon, run.horizon.fleet, run.horizon.fleet.configurations
    raised = _non_competitive_congestion(run)
    prices = {product: fleet.placement.T @ parts.sum(axis=0) for product, parts in nodal_prices(run).items()}
    curves, configured, rows = {"energy": h.energy} | h.capacity, dict(h.configured), []
    resources = pl.DataFrame(
        {"resource": fleet.names, "configuration": pl.Series([None] * len(fleet), dtype=pl.String)}
    )
    configurations = pl.DataFrame({"resource": each.resource_names, "configuration": each.names})
    for product in (name for name in products if name in curves and name in run.formulation.variables):
        earned = prices.get("ren" if product == "rcu" else product, np.zeros(h.shape))
        if product == "energy":
            earned = earned + sum(f[:, None] * prices[p] for p, f in run.formulation.paid_to_energy.items())
        competitive = np.round(earned - raised[product], DECIMALS)
        exposed = (raised[product] > _PRICE_TOLERANCE) & h.supplies & fleet.physical[:, None]
        for bids, default, owner, names in (
            (curves, defaults, np.arange(len(fleet)), resources),
            (configured, configured_defaults, each.plant, configurations),
        ):
            if product in bids and (where := exposed[owner] & default[product].offered).any():
                bids[product], found = _lowered(
                    bids[product], default[product], competitive[owner], where, names, h.grid
                )
                rows += [found.with_columns(product=pl.lit(product))] if found.height else []
    energy = curves.pop("energy")
    mitigated = replace(h, energy=energy, capacity=curves, configured=configured)
    return mitigated, pl.concat(rows) if rows else pl.DataFrame()


def _lowered(
    curves: Curves, default: Curves, competitive: Floats, exposed: Flags, names: pl.DataFrame, grid: Grid
) -> tuple[Curves, pl.DataFrame]:
    """Each exposed step falls to the higher of its default and the competitive price. Also lists those that fell."""
    bid = curves.split(default.level_mw)
    floor = np.maximum(default.price_at(bid.level_mw), competitive[..., None])
    lowered = exposed[..., None] & (floor < bid.price - _PRICE_TOLERANCE) & (bid.level_mw > bid.from_mw)
    if not lowered.any():
        return curves, pl.DataFrame()
    cells = owner, interval, _ = np.nonzero(lowered)
    found = names[owner].with_columns(
        interval_start=grid.starts.gather(interval),
        mw=bid.level_mw[cells],
        bid_price=bid.price[cells],
        mitigated_price=floor[cells],
        from_mw=bid.from_mw[cells],
        competitive_price=competitive[owner, interval],
    )
    return replace(bid, price=np.where(lowered, floor, bid.price)).compacted(), found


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
