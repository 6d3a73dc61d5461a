"""What is kept of a pricing run besides its prices: its own dispatch, and in real time each resource's duals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dame_models.arrays import Flags, Floats, led
from dame_models.clearing.plant_limits import limited_by_group
from dame_models.clearing.prices import as_awarded
from dame_models.clearing.run import MarketRun
from dame_models.formulation.products import UPWARD_SERVICES
from schemas.vocabulary import BID_PRODUCTS, FLEXIBLE_RAMP, REQUIREMENT_PRODUCTS

Arrays = dict[tuple[str, str], NDArray[Any]]

_BY_CELL = {
    "load": "energy_nudge",
    "loss": "energy_loss",
    **{name: name for name in ("energy_short", "energy_surplus", "ren_short", "ren_surplus")},
}
_PRICED = 1e-7


def pricing_changes(run: MarketRun) -> Arrays:
    """The pricing run's solution less the schedule, as [name, interval]. Call it before the model is solved again."""
    h, model, blocks = run.horizon, run.model, run.formulation.variables
    difference = model.program.x - run.x

    def change(block: str) -> Floats:
        return model.value(block, difference) if block in blocks else np.zeros(h.shape)

    by_resource = {name: change(name) for name in (*BID_PRODUCTS, "soc", "ren_soc") if name in blocks}
    for product in by_resource:
        if f"{product}_offline" in blocks:
            by_resource[product] += change(f"{product}_offline")
    by_resource |= {product: led(change(product), 0) for product in FLEXIBLE_RAMP if product in blocks}
    if h.market != "dam":
        by_resource["movement"] = np.diff(by_resource["energy"], append=by_resource["energy"][:, -1:])
    if "raised" in blocks:
        by_resource["redispatch"] = np.abs(change("raised") - change("lowered")).max(axis=0)
    arrays: Arrays = {("resource_change", name): mw for name, mw in by_resource.items()}

    in_area = h.cells.area == np.arange(len(h.in_market))[:, None]
    arrays |= {("area_change", name): in_area @ change(block) for name, block in _BY_CELL.items() if block in blocks}
    undelivered = (f"{product}_undelivered" for product in FLEXIBLE_RAMP)
    arrays |= {("area_change", block): led(in_area @ change(block), 0) for block in undelivered if block in blocks}
    for product in (*REQUIREMENT_PRODUCTS, "ghg"):
        if f"{product}_short" in blocks:
            mw = change(f"{product}_short")
            mw = mw.sum(axis=0) if mw.ndim == 3 else mw
            arrays["region_change", f"{product}_short"] = led(mw, 0) if product in FLEXIBLE_RAMP else mw
    for scenario in run.formulation.scenarios:
        if scenario.after is None:
            arrays["dc_change", scenario.name] = np.abs(as_awarded(scenario.name, change(f"{scenario.name}_dc")))
    return arrays


def opportunity_costs(run: MarketRun) -> Arrays:
    """The columns of `opportunity_costs` for a real-time run's binding interval, each as [resource, 1]."""
    h = run.horizon
    online = run.value("online") > 0.5
    stays_on = online[:, 0] & _in_next(online)
    columns: dict[str, NDArray[Any]] = dict(_ramps(run, stays_on))

    target = _saving(run, "storage_target")[:, 0]
    in_next = _in_next(_saving(run, "state_of_charge")) * h.fleet.retained(h.grid.hours)[:, 0]
    columns["stored_energy_price"] = (in_next - target) * h.grid.hours
    columns["daily_limit_price"] = _saving(run, "daily_energy_limit")[:, 0] * h.grid.hours

    limit_mw = np.maximum(h.ceiling_mw, h.lowest_mw)[:, 0]
    if h.grid.count > 1:
        limit_mw = np.where(stays_on, limit_mw, np.minimum(limit_mw, h.shutdown_mw[:, 0]))
    columns["stop_limit_mw"] = np.where(online[:, 0] & (limit_mw < h.max_mw[:, 0]), limit_mw, np.nan)
    return {("opportunity", name): values[:, None] for name, values in columns.items()}


def _ramps(run: MarketRun, stays_on: Flags) -> Iterator[tuple[str, NDArray[Any]]]:
    """At a start or a stop the ramp rows only repeat a unit's range and its shut-down level, so they are left out."""
    h, model = run.horizon, run.model
    supplies = h.supplies[:, 0]
    upward_mw, downward_mw = (
        sum((_in_next(model.value(name, model.program.x)) for name in names if name in model.columns), 0.0)
        for names in (UPWARD_SERVICES, ("reg_down",))
    )
    may_add_fru, may_add_frd = (_may_add(run, product) for product in FLEXIBLE_RAMP)
    for side, injects_more, range_rows in (
        ("up", supplies, ("maximum_output", "shutdown_level", "configured_maximum")),
        ("down", ~supplies, ("minimum_output", "configured_minimum")),
    ):
        price = _in_next(_saving(run, f"energy_ramp_{side}")) * stays_on
        at_limit = sum(np.abs(_in_next(_saving(run, rows))) for rows in range_rows) > _PRICED
        yield f"ramp_{side}_price", price
        yield f"next_reserve_{side}_mw", np.where(injects_more, upward_mw, downward_mw) * (price > _PRICED)
        yield f"has_room_{side}", stays_on & ~at_limit & np.where(injects_more, may_add_fru, may_add_frd)


def _may_add(run: MarketRun, product: str) -> Flags:
    """[resource]: whether flexible ramp has a price, and neither its range nor its group keeps it from more."""
    if not _saving(run, f"{product}_requirement")[:, 1:2].any():
        return np.zeros(len(run.horizon.fleet), dtype=bool)
    has_range = _in_next(run.model.value(product, run.model.program.x) < run.formulation.most(product) - 1e-6)
    return has_range & ~limited_by_group(run, product)


def _saving(run: MarketRun, rows: str) -> Floats:
    """What one more unit on the right of each row would save; zero if the market has no such rows."""
    return -run.model.dual(rows, run.duals) if rows in run.model.rows else np.zeros(run.horizon.shape)


def _in_next(values: NDArray[Any]) -> NDArray[Any]:
    """The first advisory interval's values; zero in a run that has none."""
    return values[:, 1] if values.shape[1] > 1 else np.zeros_like(values[:, 0])
