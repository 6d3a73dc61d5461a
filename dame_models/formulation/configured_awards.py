"""A multi-stage generator's awards: each is costed on its configuration's curve, and fits that range and ramp."""

from typing import Any

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.formulation import products
from dame_models.formulation.bid_curves import award
from dame_models.formulation.formulation import BY_CONFIGURATION, Formulation
from dame_models.formulation.horizon import ConfigurationLimits, Horizon
from dame_models.formulation.products import HOLDING_DOWN, HOLDING_UP, UPWARD_SERVICES
from dame_models.market_data.configurations import members
from dame_models.market_data.curves import Curves
from dame_models.solver.algebra import Terms, add, stacked, times, total


def configured_awards(m: Formulation, h: Horizon, limits: ConfigurationLimits) -> None:
    plants = h.fleet.multi_stage[:, None] & h.status.upper
    if h.fixed_energy_mw is None:
        _energy(m, h, limits, plants)
    for product, curves in h.configured.items():
        if product != "energy" and product in m.variables:
            _capacity(m, h, product, curves)
    _range(m, h, plants)
    _windows(m, h, plants)


def _energy(m: Formulation, h: Horizon, limits: ConfigurationLimits, plants: Flags) -> None:
    """energy + cut = sum(floor * configured + steps);  each step <= its width * configured"""
    curves, of_plant = h.configured_energy, members(h.fleet.configurations.plant, len(h.fleet))
    width_mw = np.moveaxis(curves.level_mw - curves.from_mw, -1, 0).clip(0) * limits.upper
    where = (width_mw > 0) | (h.market != "dam")
    m.variable("configured_energy", where, upper=width_mw, by=BY_CONFIGURATION)
    m.cost("configured_energy", np.moveaxis(curves.price, -1, 0))
    m.constraint(
        "configured_energy_step",
        where,
        lambda v: v.configured_energy,
        upper=0,
        less={"configured": width_mw},
        by=BY_CONFIGURATION,
    )
    m.constraint(
        "configured_energy_sum",
        plants,
        lambda v: add(v.energy, v.energy_cut, times(-1, total(of_plant, stacked(v.configured_energy)))),
        0,
        0,
        less={"configured": curves.self_mw},
    )


def _capacity(m: Formulation, h: Horizon, product: str, curves: Curves) -> None:
    """award = sum(steps);  a configuration's steps <= its whole bid * configured

    An offline plant sells from the curve of its quickest start. Where every configuration bids one and the same step,
    the award is simply costed at its price.
    """
    each, block = h.fleet.configurations, f"configured_{product}"
    level_mw = np.concatenate([curves.self_mw[..., None], curves.level_mw], axis=-1)
    width_mw = np.moveaxis(np.diff(level_mw, prepend=0), -1, 0)
    price = np.concatenate([np.zeros((1, *curves.self_mw.shape)), np.moveaxis(curves.price, -1, 0)])
    awarded = each.most(curves.offered, False) & (m.exists(product) | m.exists(f"{product}_offline"))

    first_price = each.most(price[1], -np.inf)
    same = (width_mw[1] == h.capacity[product].top_mw[each.plant]) & (price[1] == first_price[each.plant])
    alike = awarded & ~each.most(~same, False)
    for name in (product, f"{product}_offline"):
        m.cost(name, np.where(alike, first_price, 0))

    apart = awarded & ~alike
    m.variable(block, apart[each.plant] & (width_mw > 0), upper=width_mw, by=BY_CONFIGURATION)
    m.cost(block, price)
    of_plant = members(each.plant, len(h.fleet))
    m.constraint(f"{block}_sum", apart, lambda v: award(v, product) - total(of_plant, stacked(v[block])), 0, 0)
    starts_into = members(each.moves.quickest_start, len(each))
    m.constraint(
        f"{block}_bid",
        apart[each.plant] & (curves.top_mw > 0),
        lambda v: stacked(v[block]) - total(starts_into, v[f"{product}_offline"]),
        upper=0,
        less={"configured": curves.top_mw},
        by=BY_CONFIGURATION,
    )


def _range(m: Formulation, h: Horizon, plants: Flags) -> None:
    """energy + rcu + upward reserves <= sum(max * configured);
    energy - rcd - downward reserves >= sum(min * configured)

    In RUC, rcu counts toward the minimum, since it is what takes a plant up to a higher configuration.
    """
    curves, in_ruc = h.configured_energy, h.fixed_energy_mw is not None

    def used(v: Any) -> Terms:
        return add(v.energy, *(v[name] for name in HOLDING_UP), times(-1, v.released_up))

    def kept(v: Any) -> Terms:
        lowering = add(*(v[name] for name in HOLDING_DOWN))
        return add(v.energy, v.rcu if in_ruc else 0, v.released_down, times(-1, lowering))

    room = {"configured": curves.top_mw, "online": -h.held_up_mw}
    m.constraint("configured_maximum", plants, used, upper=0, less=room)
    floor = {"configured": curves.base_mw, "online": h.held_down_mw}
    m.constraint("configured_minimum", plants, kept, lower=0, less=floor)
    m.constraint(
        "configured_offline_reserve",
        plants & m.exists("non_spin_offline") & m.exists("rcu_offline"),
        lambda v: add(v.non_spin_offline, v.rcu_offline),
        upper=h.bids_at_start("energy").top_mw,
    )


def _windows(m: Formulation, h: Horizon, plants: Flags) -> None:
    """each group of awards <= sum(ramp * its window * configured)"""
    each, settings = h.fleet.configurations, h.settings
    windows_min: dict[tuple[str, ...], float] = {
        UPWARD_SERVICES: settings.ancillary_window_min,
        ("reg_down",): settings.ancillary_window_min,
        ("iru",): settings.reserve_window_min,
        ("ird",): settings.reserve_window_min,
        ("rcu",): settings.reliability_window_min,
        ("rcd",): settings.reliability_window_min,
        ("corrective_up",): settings.corrective_window_min,
        ("corrective_down",): settings.corrective_window_min,
    }
    for names, window_min in windows_min.items():
        if not any(name in m.variables for name in names):
            continue
        rate = each.ramp_mw_per_min if names[0] in products.HOLDING_UP else each.ramp_down_mw_per_min
        reach_mw: Floats = np.minimum(rate * window_min, each.pmax_mw + 1)[:, None] * np.ones(h.grid.count)
        if names == ("rcu",) and h.fixed_energy_mw is not None:
            reach_mw += (h.configured_energy.base_mw - h.fixed_energy_mw[each.plant]).clip(0)
        most_mw = sum((m.most(name) for name in names), np.zeros(h.shape))
        m.constraint(
            f"configured_{names[0]}_window",
            plants & (each.least(reach_mw) < most_mw),
            lambda v, names=names: add(*(v[name] for name in names)),  # type: ignore[misc]
            upper=0,
            less={"configured": reach_mw},
        )
