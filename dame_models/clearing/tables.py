"""A market's outcome over its binding intervals, as result tables."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from dame_models.arrays import Flags, Floats, Names, lagged, to_frame
from dame_models.clearing.outcome import Outcome
from dame_models.clearing.prices import stack_parts
from dame_models.formulation import products
from dame_models.formulation.state import State
from dame_models.formulation.timeline import Timeline
from schemas.prices import PRICE_PARTS
from schemas.results import RESULTS
from schemas.table import NUMBER, Frames, Table
from schemas.trade_calendar import Grid

DECIMALS = 7
"""Published MW and prices are rounded to this, which removes solver noise and nothing else."""

_NO_AWARD_MW = 1e-6


def market_tables(h: Timeline, grid: Grid, outcome: Outcome, initial: State, committed_by: NDArray[Any]) -> Frames:
    """`h` is any timeline that covers `grid`, for its names and requirements."""
    trading = h.in_market[h.fleet.area]
    arrays, storage = outcome.arrays, (h.fleet.storage & trading)[:, None]
    soc = {f"{name}_mwh": arrays["resource", name] for name in ("soc", "ren_soc") if ("resource", name) in arrays}
    dc_lines = [h.network.branches.names[index] for index in h.network.branches.dc]
    parts = {
        "prices": _prices(h, grid, outcome),
        "awards": _awards(h, grid, outcome),
        "commitments": [_commitments(h, grid, outcome, initial, committed_by, trading)],
        "flows": _flows(h, grid, outcome),
        "transfers": [_transfers(h, grid, outcome)],
        "storage_levels": [to_frame("resource", h.fleet.names, grid, storage, **soc)],
        "dc_setpoints": [
            to_frame("branch", dc_lines, grid, scenario=name, flow_mw=mw) for name, mw in outcome.of_kind("dc").items()
        ],
        "binding_transfers": [_binding_transfers(outcome)],
        "binding_groups": [from_rows("binding_groups", outcome)],
        "binding_budgets": [from_rows("binding_budgets", outcome)],
        "redispatch": [from_rows("redispatch", outcome)],
        "shortfalls": [_shortfalls(outcome)],
        "pricing_changes": _pricing_changes(h, grid, outcome, dc_lines),
        "opportunity_costs": _opportunity_costs(h, grid, outcome),
        "solves": [from_rows("solves", outcome)],
    }
    return {name: finished(RESULTS[name], frames, h.market) for name, frames in parts.items()}


def finished(table: Table, frames: Iterable[pl.DataFrame], market: str | None = None) -> pl.DataFrame:
    """One canonical frame, rounded, with no negative zero and no infinity, and `market` filled in."""
    filled = [table.conform(frame) for frame in frames if frame.height]
    if not filled:
        return table.empty()
    frame = pl.concat(filled)
    numbers = [pl.col(name) for name, dtype in table.dtypes.items() if dtype == NUMBER]
    frame = frame.with_columns(
        pl.when(n.is_finite()).then(_unsigned_zero(n.round(DECIMALS))).name.keep() for n in numbers
    )
    if market is not None:
        frame = frame.with_columns(pl.col("market").fill_null(market))
    return table.canonical(frame)


def from_rows(name: str, outcome: Outcome) -> pl.DataFrame:
    return pl.DataFrame(outcome.rows[name], schema=RESULTS[name].dtypes)


def _unsigned_zero(number: pl.Expr) -> pl.Expr:
    return pl.when(number != 0).then(number).otherwise(0.0)


def _prices(h: Timeline, grid: Grid, outcome: Outcome) -> Iterable[pl.DataFrame]:
    footprint = h.footprint
    for product, nodal in outcome.of_kind("nodal").items():
        parts = {name: footprint.spread.T @ part for name, part in zip(PRICE_PARTS, nodal, strict=True)}
        parts["price"] = sum(parts.values())
        yield to_frame("location", footprint.locations, grid, product=product, **parts)
    for product, price in outcome.of_kind("regional").items():
        parts = dict(zip(PRICE_PARTS, stack_parts(energy=price[:1], congestion=price - price[:1]), strict=True))
        parts["price"] = price
        yield to_frame(
            "location", footprint.regions, grid, _priced_regions(h, product)[:, None], product=product, **parts
        )


def _priced_regions(h: Timeline, product: str) -> Flags:
    """The footprint, and each region that ever requires something this product serves."""
    priced = np.arange(len(h.footprint.regions)) == 0
    for need in products.needs_served(product):
        priced |= (h.requirements[need] > 0).any(axis=1) if need in h.requirements else False
    return priced


def _awards(h: Timeline, grid: Grid, outcome: Outcome) -> Iterable[pl.DataFrame]:
    fleet, footprint = h.fleet, h.footprint
    for product, mw in outcome.of_kind("award").items():
        place = np.array(footprint.locations, dtype=object)[fleet.location]
        if ("regional", product) in outcome.arrays:
            inside = fleet.in_region & _priced_regions(h, product)[:, None]
            place = np.array(footprint.regions, dtype=object)[len(inside) - 1 - inside[::-1].argmax(axis=0)]
        where = np.abs(mw) > _NO_AWARD_MW
        yield to_frame("resource", fleet.names, grid, where, product=product, mw=mw, priced_at=place[:, None])


def _commitments(
    h: Timeline, grid: Grid, outcome: Outcome, initial: State, committed_by: NDArray[Any], trading: Flags
) -> pl.DataFrame:
    fleet, online = h.fleet, outcome.arrays["resource", "online"]
    was_online = lagged(online, initial.online)
    off_min = lagged(initial.minutes_in_state(online, grid.minutes), initial.status_min)
    each, configuration = fleet.configurations, outcome.arrays["resource", "configuration"]
    move_cost = each.moves.pick(
        each.moves.cost, lagged(configuration, initial.configurations.current(each)), configuration
    )
    in_ifm = outcome.arrays.get(("resource", "ifm_configuration"))
    return to_frame(
        "resource",
        fleet.names,
        grid,
        ((fleet.committed | fleet.of_kind("generator")) & trading)[:, None],
        online=online,
        committed_by=np.where(online, committed_by, np.array(None)),
        self_committed=outcome.arrays["resource", "self_committed"] & online,
        start_cost=(fleet.cost_of_start(off_min) + move_cost) * (online & ~was_online),
        stop_cost=(fleet.shutdown_cost[:, None] + move_cost) * (was_online & ~online),
        configuration=each.named(configuration),
        ifm_configuration=None if in_ifm is None else each.named(in_ifm),
        transition_cost=np.where(fleet.multi_stage[:, None], move_cost * (online & was_online), np.nan),
    )


def _flows(h: Timeline, grid: Grid, outcome: Outcome) -> Iterable[pl.DataFrame]:
    """Every flow of the energy scenario, with the prices of those that bind, and then the other rows that bind."""
    network = h.network
    flow_mw: Floats = outcome.arrays["element", "flow"][: len(network.monitored)]
    through_mw = flow_mw[len(network.branches) :]
    least_mw, most_mw = network.interface_min_mw[:, None], network.interface_max_mw[:, None]
    nearer_mw = np.where(most_mw - through_mw <= through_mw - least_mw, most_mw, least_mw)
    limit_mw = np.vstack([outcome.arrays["branch", "limit"], nearer_mw])
    every = to_frame("branch", network.monitored, grid, scenario="energy", flow_mw=flow_mw, limit_mw=limit_mw)

    bound = from_rows("flows", outcome)
    plain = (pl.col("scenario") == "energy") & pl.col("contingency").is_null()
    key = ["interval_start", "branch"]
    prices = (
        bound.filter(plain).sort("shadow_price").unique(key, keep="last").select(*key, "shadow_price", "binding_side")
    )
    yield every.join(prices, on=key, how="left").with_columns(pl.col("shadow_price", "binding_side").fill_null(0))
    yield bound.filter(~plain)


def _transfers(h: Timeline, grid: Grid, outcome: Outcome) -> pl.DataFrame:
    limits = {f"{side}_limit_mw": outcome.arrays["area", f"{side}_limit"] for side in ("import", "export")}
    import_mw = outcome.arrays["element", "flow"][len(h.network.monitored) :]
    return to_frame("area", h.footprint.areas, grid, h.in_market[:, None], import_mw=import_mw, **limits)


def _binding_transfers(outcome: Outcome) -> pl.DataFrame:
    """A freeze can contradict the limit in the other direction. Both then bind, and their prices net."""
    net = (pl.col("binding_side") * pl.col("shadow_price")).sum()
    rows = from_rows("binding_transfers", outcome).group_by("interval_start", "scenario", "area")
    netted = rows.agg(pl.first("import_mw"), shadow_price=net.abs(), binding_side=net.sign())
    return netted.filter(pl.col("shadow_price").round(DECIMALS) != 0)


def _pricing_changes(h: Timeline, grid: Grid, outcome: Outcome, dc_lines: Names) -> Iterable[pl.DataFrame]:
    """`load` is listed even where it is zero, which shows that the interval has a record."""
    dc_changes = list(outcome.of_kind("dc_change").values())
    set_points = {"set_point": np.max(dc_changes, axis=0)} if dc_changes else {}
    for names, changes in (
        (h.fleet.names, outcome.of_kind("resource_change")),
        (h.footprint.areas, outcome.of_kind("area_change")),
        (h.footprint.regions, outcome.of_kind("region_change")),
        (dc_lines, set_points),
    ):
        for quantity, mw in changes.items():
            where = (np.abs(mw) > _NO_AWARD_MW) | (quantity == "load")
            if where.any():
                yield to_frame("location", names, grid, where, quantity=quantity, mw=mw)


def _opportunity_costs(h: Timeline, grid: Grid, outcome: Outcome) -> Iterable[pl.DataFrame]:
    if columns := outcome.of_kind("opportunity"):
        affected = np.any([np.abs(values) > _NO_AWARD_MW for values in columns.values()], axis=0)
        yield to_frame("resource", h.fleet.names, grid, affected | ~np.isnan(columns["stop_limit_mw"]), **columns)


def _shortfalls(outcome: Outcome) -> pl.DataFrame:
    """Relaxations that share a name and place, such as an area's on two islands, are one row."""
    rows = from_rows("shortfalls", outcome)
    return rows.group_by(pl.exclude("mw"), maintain_order=True).agg(pl.sum("mw"))
