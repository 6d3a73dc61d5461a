"""Storage: state of charge with losses, and the energy and headroom behind its awards."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dame_models.arrays import Floats
from dame_models.formulation.formulation import TIE, Formulation, Relaxation
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.products import UPWARD_SERVICES
from dame_models.solver.algebra import Terms, add, previous, times

_UPWARD, _DOWNWARD = (*UPWARD_SERVICES, "iru"), ("reg_down", "ird")


def storage(m: Formulation, h: Horizon) -> None:
    """The rows of `_state_of_charge` and `_backing` along energy"""
    _state_of_charge(m, h, "", lambda v: v.energy)
    _backing(m, h, "", (*_UPWARD, "rcu"), (*_DOWNWARD, "rcd"))


def ren_storage(m: Formulation, h: Horizon) -> None:
    """The same along ren, which has already spent its rcu and rcd"""
    _state_of_charge(m, h, "ren_", lambda v: v.energy + v.rcu - v.rcd)
    _backing(m, h, "ren_", _UPWARD, _DOWNWARD)


def _state_of_charge(m: Formulation, h: Horizon, path: str, level: Callable[[Any], Terms]) -> None:
    """x = discharge - charge;  soc[t] = soc[t-1] + (charge * efficiency - discharge / efficiency) * hours;
    soc[last] >= target;  charge <= its limit * charging;  discharge <= max * (1 - charging)
    """
    fleet, settings, hours = h.fleet, h.settings, h.grid.hours
    units = np.broadcast_to(_units(h)[:, None], h.shape)
    if not units.any():
        return
    soc, charge, discharge, charging = (path + name for name in ("soc", "charge", "discharge", "charging"))
    gained, spent = fleet.charge_efficiency[:, None] * hours, hours / fleet.discharge_efficiency[:, None]
    charge_mw, discharge_mw = np.maximum(-h.energy.base_mw, 0), np.maximum(h.max_mw, 0)
    m.variable(soc, units, upper=fleet.energy_mwh[:, None])
    m.variable(charge, units, upper=charge_mw)
    m.variable(discharge, units, upper=discharge_mw)
    m.cost(charge, TIE, "tie")
    m.constraint(f"{path}storage_split", units, lambda v: v[discharge] - v[charge] - level(v), 0, 0)

    # Only a ramp limit can push a unit past full or empty.
    slow = units & fleet.ramp_limited[:, None]
    penalty, listed_as = (
        settings.resource_limit_penalty / hours * h.priority,
        Relaxation("state_of_charge", fleet.names),
    )
    for name in (f"{soc}_short", f"{soc}_spilt"):
        m.soften(name, slow, listed_as, 2 * penalty, 0)

    def change(v: Any) -> Terms:
        flow = times(spent, v[discharge]) - times(gained, v[charge])
        return v[soc] - previous(v[soc]) + flow + v[f"{soc}_spilt"] - v[f"{soc}_short"]

    interval = np.arange(h.grid.count)
    initial_mwh = np.nan_to_num(h.initial.soc_mwh)[:, None] * (interval == 0)
    m.constraint(f"{path}state_of_charge", units, change, initial_mwh, initial_mwh)

    last, day_ahead = units & (interval == interval[-1]), h.market == "dam"
    missed = (settings.resource_limit_penalty if day_ahead else settings.storage_target_penalty) / hours
    m.soften(f"{soc}_missed", last, Relaxation("storage_target", fleet.names), missed, 0 if day_ahead else missed)
    target_mwh = np.nan_to_num(h.storage_target_mwh)[:, None]
    m.constraint(f"{path}storage_target", last, lambda v: v[soc] + v[f"{soc}_missed"], lower=target_mwh)

    lossy = units & (fleet.charge_efficiency * fleet.discharge_efficiency < 1)[:, None]
    m.switch(charging, lossy, on=charge, off=discharge)
    m.constraint(f"{path}charge_mode", lossy, lambda v: v[charge], upper=0, less={charging: charge_mw})
    m.constraint(
        f"{path}discharge_mode", lossy, lambda v: v[discharge], upper=discharge_mw, less={charging: -discharge_mw}
    )


def _backing(m: Formulation, h: Horizon, path: str, upward: tuple[str, ...], downward: tuple[str, ...]) -> None:
    """upward awards * 60 minutes / efficiency <= soc;  downward awards * 60 minutes * efficiency <= energy_mwh - soc"""
    fleet, hours, units = h.fleet, h.settings.storage_backing_min / 60, _units(h)[:, None]
    if not units.any():
        return
    spent, gained = (
        hours / fleet.discharge_efficiency[:, None] * units,
        hours * fleet.charge_efficiency[:, None] * units,
    )
    up_mw = h.held_up_mw - h.corrective_up_mw
    down_mw = h.held_down_mw - h.corrective_down_mw

    def holds(names: tuple[str, ...], held_mw: Floats) -> Any:
        return units & (sum((m.most(name) for name in names), held_mw) > 0)

    m.constraint(
        f"{path}storage_backing_up",
        holds(upward, up_mw),
        lambda v: v[f"{path}soc"] - add(*(times(spent, v[name]) for name in upward), times(-spent, v.released_up)),
        lower=spent * up_mw,
    )
    m.constraint(
        f"{path}storage_backing_down",
        holds(downward, down_mw) & np.isfinite(fleet.energy_mwh)[:, None],
        lambda v: add(v[f"{path}soc"], *(times(gained, v[name]) for name in downward), times(-gained, v.released_down)),
        upper=fleet.energy_mwh[:, None] - gained * down_mw,
    )


def _units(h: Horizon) -> Any:
    return h.fleet.storage & h.in_market[h.fleet.area]
