"""A resource's range: energy and every award that holds capacity fit between its floor and its maximum."""

from operator import itemgetter
from typing import Any

import numpy as np

from dame_models.arrays import Floats, lagged
from dame_models.formulation import products
from dame_models.formulation.commitment import ready_offline
from dame_models.formulation.formulation import Formulation, Relaxation
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.offers import started_by_ruc
from dame_models.formulation.products import HOLDING_DOWN, HOLDING_UP
from dame_models.solver.algebra import Terms, add, previous, times


def held_reserve(m: Formulation, h: Horizon) -> None:
    """Real time releases reserve that an earlier run awarded only where the resource cannot keep it."""
    penalty, listed_as = h.settings.resource_limit_penalty * h.priority, Relaxation("held_reserve", h.fleet.names)
    for name, held_mw in (("released_up", h.held_up_mw), ("released_down", h.held_down_mw)):
        m.soften(name, h.status.upper & (held_mw > 0), listed_as, penalty, 0, held_mw)


def maximum_output(m: Formulation, h: Horizon) -> None:
    """energy + rcu + upward reserves <= max * online - (max - startup) * started - (max - shutdown) * stops_next

    A unit that may run for one interval alone has its shut-down level in a row of its own.
    """
    held_mw = products.own_direction(h, h.held_up_mw, h.held_down_mw)
    where = h.status.upper & (h.decided | (products.most_mw(m, h, HOLDING_UP, HOLDING_DOWN) + held_mw > 0))
    together, before_stop_mw = h.decided & h.outlasts_start, h.shutdown_mw - h.max_mw
    # RTD holds energy alone to these levels, through its bounds.
    applies = h.decided | (h.market != "rtd")

    def used(v: Any) -> Terms:
        released = products.summed(v, h, ["released_up"], ["released_down"])
        return add(v.energy, products.summed(v, h, HOLDING_UP, HOLDING_DOWN), times(-1, released))

    room_mw = h.max_mw - held_mw
    levels = {"started": (h.startup_mw - h.max_mw) * applies, "stops_next": before_stop_mw * together}
    m.constraint("maximum_output", where, used, upper=0, less={"online": room_mw, **levels})
    apart = where & applies & ~together & (before_stop_mw < 0)
    m.constraint("shutdown_level", apart, used, upper=0, less={"online": room_mw, "stops_next": before_stop_mw})


def minimum_output(m: Formulation, h: Horizon) -> None:
    """energy + cut - rcd - downward reserves >= floor * online, the floor being pmin or the self-schedule

    A unit that RUC starts has no energy, and its rcu takes that place.
    """
    held_mw, by_ruc = products.own_direction(h, h.held_down_mw, h.held_up_mw), started_by_ruc(h)
    lowered = products.most_mw(m, h, HOLDING_DOWN, HOLDING_UP) + held_mw > 0
    where = h.status.upper & (lowered | m.exists("energy_cut") | h.decided & (h.energy.self_mw > 0))
    m.depends_on(by_ruc)

    def kept(v: Any) -> Terms:
        released = products.summed(v, h, ["released_down"], ["released_up"])
        lowering = products.summed(v, h, HOLDING_DOWN, HOLDING_UP)
        return add(v.energy, v.energy_cut, released, times(by_ruc, v.rcu), times(-1, lowering))

    m.constraint("minimum_output", where, kept, lower=0, less={"online": h.energy.self_mw + held_mw})


def offline_reserve(m: Formulation, h: Horizon) -> None:
    """non_spin_offline <= its limit * ready;  rcu_offline likewise;  the two together <= max * ready"""
    blocks = [name for name in ("non_spin_offline", "rcu_offline") if name in m.variables]
    if not blocks:
        return
    most_mw: Floats = np.array([m.most(name) for name in blocks]).sum(axis=0)
    ready_offline(m, h, most_mw > 0)
    for name in blocks:
        where = m.variables[name].where
        m.constraint(f"{name}_limit", where, itemgetter(name), upper=0, less={"ready": m.most(name)})
    both = most_mw > h.max_mw
    m.constraint("offline_reserve", both, lambda v: add(*(v[n] for n in blocks)), upper=0, less={"ready": h.max_mw})


def hourly_block(m: Formulation, h: Horizon) -> None:
    """energy[t] = energy[t-1] within an hour, and likewise rcu and rcd; not beside an interval that is pinned"""
    free = h.status.upper & (h.max_mw > h.energy.base_mw)
    where = h.fleet.hourly_block[:, None] & ~h.hour_opens & free & lagged(free, False)
    if h.fixed_energy_mw is None:
        m.constraint("hourly_block", where, lambda v: v.energy - previous(v.energy), 0, 0)
    m.constraint(
        "hourly_block_ren",
        where & (m.exists("rcu") | m.exists("rcd")),
        lambda v: v.rcu - v.rcd - previous(v.rcu - v.rcd),
        0,
        0,
    )


CAPACITY = (maximum_output, minimum_output, offline_reserve)
