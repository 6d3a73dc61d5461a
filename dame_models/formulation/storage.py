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
    _missed_levels(m, h)
    _state_of_charge(m, h, "", lambda v: v.energy)
    _backing(m, h, "", (*_UPWARD, "rcu"), (*_DOWNWARD, "rcd"))


def ren_storage(m: Formulation, h: Horizon) -> None:
    """The same along ren, which has already spent its rcu and rcd"""
    _state_of_charge(m, h, "ren_", lambda v: v.energy + v.rcu - v.rcd)
    _backing(m, h, "ren_", _UPWARD, _DOWNWARD)


def _missed_levels(m: Formulation, h: Horizon) -> None:
    """How far the state of charge falls below its minimum, and below a target. Energy and ren share these."""
    units, penalty = _units(h)[:, None], h.settings.resource_limit_penalty / h.grid.hours
    if units.any():
        gap_mwh, names = _minimum_mwh(h) - _floor_mwh(h), h.fleet.names
        m.soften(
            "soc_low", units & (gap_mwh > 0), Relaxation("storage_minimum", names), penalty * h.priority, 0, gap_mwh
        )
        m.soften("soc_late", units & (_due_mwh(h) > 0), Relaxation("storage_target", names), penalty, 0)


def _state_of_charge(m: Formulation, h: Horizon, path: str, level: Callable[[Any], Terms]) -> None:
    """x = discharge - charge;  soc[t] = soc[t-1] * retained + (charge * efficiency - discharge / efficiency) * hours;
    soc >= its minimum, and any target that is due;  soc[last] >= the horizon's own target;
    charge <= its limit * charging;  discharge <= max * (1 - charging)
    """
    fleet, settings, hours = h.fleet, h.settings, h.grid.hours
    units = np.broadcast_to(_units(h)[:, None], h.shape)
    if not units.any():
        return
    soc, charge, discharge, charging = (path + name for name in ("soc", "charge", "discharge", "charging"))
    gained, spent = fleet.charge_efficiency[:, None] * hours, hours / fleet.discharge_efficiency[:, None]
    charge_mw, discharge_mw = np.maximum(-h.energy.base_mw, 0), np.maximum(h.max_mw, 0)
    m.variable(soc, units, _floor_mwh(h), fleet.energy_mwh[:, None])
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
    # Energy from nowhere would be the cheapest way to lift a low store, so it may only make up for a forced discharge.
    forced_mwh = spent * np.maximum(h.lowest_mw, 0).max(axis=1, keepdims=True)
    is_low = m.variables["soc_low"].where.any(axis=1, keepdims=True)
    m.soften(f"{soc}_short", slow, listed_as, 2 * penalty, 0, np.where(is_low, forced_mwh, np.inf))
    m.soften(f"{soc}_spilt", slow, listed_as, 2 * penalty, 0)
    retained = fleet.retained(hours)

    def change(v: Any) -> Terms:
        flow = times(spent, v[discharge]) - times(gained, v[charge])
        return v[soc] - times(retained, previous(v[soc])) + flow + v[f"{soc}_spilt"] - v[f"{soc}_short"]

    interval = np.arange(h.grid.count)
    initial_mwh = np.nan_to_num(h.initial.soc_mwh)[:, None] * retained * (interval == 0)
    m.constraint(f"{path}state_of_charge", units, change, initial_mwh, initial_mwh)

    low, late, due_mwh = m.variables["soc_low"].where, m.variables["soc_late"].where, _due_mwh(h)
    m.constraint(f"{path}storage_minimum", low, lambda v: v[soc] + v.soc_low, lower=_minimum_mwh(h))
    m.constraint(f"{path}storage_due", late, lambda v: v[soc] + v.soc_late, lower=due_mwh)

    last, day_ahead = units & (interval == interval[-1]), h.market == "dam"
    missed = (settings.resource_limit_penalty if day_ahead else settings.storage_target_penalty) / hours
    m.soften(f"{soc}_missed", last, Relaxation("storage_target", fleet.names), missed, 0 if day_ahead else missed)
    # Day-ahead, a target that is due as the horizon ends replaces the rule that the store ends no lower than it began.
    replaced = day_ahead & ~np.isnan(due_mwh[:, -1:])
    target_mwh = np.nan_to_num(h.storage_target_mwh)[:, None] * ~replaced
    m.constraint(f"{path}storage_target", last, lambda v: v[soc] + v[f"{soc}_missed"], lower=target_mwh)

    lossy = units & (fleet.charge_efficiency * fleet.discharge_efficiency < 1)[:, None]
    # Charging and discharging at once could burn energy, or make up an output to attribute an import to.
    one_way = lossy | units & h.ghg.offered if h.ghg and not path else lossy
    m.switch(charging, one_way, on=charge, off=discharge)
    m.constraint(f"{path}charge_mode", one_way, lambda v: v[charge], upper=0, less={charging: charge_mw})
    m.constraint(
        f"{path}discharge_mode", one_way, lambda v: v[discharge], upper=discharge_mw, less={charging: -discharge_mw}
    )


def _backing(m: Formulation, h: Horizon, path: str, upward: tuple[str, ...], downward: tuple[str, ...]) -> None:
    """upward awards * 60 minutes / efficiency <= soc - its minimum;
    downward awards * 60 minutes * efficiency <= energy_mwh - soc
    """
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
        lambda v: (
            add(v[f"{path}soc"], v.soc_low)
            - add(*(times(spent, v[name]) for name in upward), times(-spent, v.released_up))
        ),
        lower=spent * up_mw + _minimum_mwh(h),
    )
    m.constraint(
        f"{path}storage_backing_down",
        holds(downward, down_mw) & np.isfinite(fleet.energy_mwh)[:, None],
        lambda v: add(v[f"{path}soc"], *(times(gained, v[name]) for name in downward), times(-gained, v.released_down)),
        upper=fleet.energy_mwh[:, None] - gained * down_mw,
    )


def _minimum_mwh(h: Horizon) -> Floats:
    return _no_more_than_ifm(h, np.broadcast_to(h.fleet.min_mwh[:, None], h.shape))


def _due_mwh(h: Horizon) -> Floats:
    return _no_more_than_ifm(h, h.storage_targets.on(h.grid))


def _no_more_than_ifm(h: Horizon, mwh: Floats) -> Floats:
    """What the IFM missed is listed already, and RUC cannot undo it."""
    return mwh if h.fixed_soc_mwh is None else np.minimum(mwh, np.maximum(h.fixed_soc_mwh, 0))


def _floor_mwh(h: Horizon) -> Floats:
    """The part of the minimum that idling would keep, which can therefore be a firm bound."""
    start_mwh = np.minimum(h.fleet.min_mwh, np.nan_to_num(h.initial.soc_mwh))[:, None]
    return start_mwh * h.fleet.retained(h.grid.hours * np.arange(1, h.grid.count + 1.0))


def _units(h: Horizon) -> Any:
    return h.fleet.storage & h.in_market[h.fleet.area]
