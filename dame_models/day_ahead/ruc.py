"""The horizon of residual unit commitment (RUC), which holds the IFM's awards."""

from dataclasses import replace

import numpy as np

from dame_models.clearing.run import MarketRun
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.products import HOLDING_DOWN, HOLDING_UP
from dame_models.formulation.status_limits import given_where_always_on, in_any_interval
from dame_models.market_data.curves import Curves
from dame_models.solver.pricing import RELAXED_MW


def ruc_horizon(ifm: MarketRun) -> Horizon:
    h, online = ifm.horizon, ifm.value("online") > 0.5
    energy_mw, curves = ifm.value("energy"), h.energy
    # Offline non-spin stays sold, so it is taken off the top of whatever RUC may ask of that unit.
    max_mw = h.max_mw - ifm.value("non_spin_offline")
    max_mw = np.where(online | (max_mw >= curves.base_mw), max_mw, 0)
    floor_mw = np.where(online, np.minimum(curves.self_mw, energy_mw), curves.base_mw)
    energy = replace(curves, self_mw=floor_mw).capped(max_mw)

    # The implied offer of the priced range also covers the minimum of a unit that RUC starts.
    rcu = Curves.flat(h.max_mw, 0).where(~online & h.implied_rcu[:, None], h.capacity["rcu"])

    startable = online | (max_mw > 0) & (rcu.top_mw >= curves.base_mw) & h.supplies
    by_period = ~in_any_interval(~startable, h.status.opens)
    status = replace(h.status, lower=online, upper=online | h.status.upper & by_period)
    return replace(
        h,
        energy=energy,
        capacity=h.capacity | {"rcu": rcu},
        status=given_where_always_on(status, h, h.initial),
        fixed_energy_mw=energy_mw,
        fixed_soc_mwh=ifm.value("soc"),
        held_offline_mw=ifm.value("non_spin_offline"),
        held_up_mw=sum(map(ifm.value, HOLDING_UP), np.zeros(h.shape)),
        held_down_mw=sum(map(ifm.value, HOLDING_DOWN), np.zeros(h.shape)),
        corrective_up_mw=ifm.value("corrective_up"),
        corrective_down_mw=ifm.value("corrective_down"),
    )


def covers_forecast(h: Horizon) -> bool:
    """Whether the IFM's physical energy reaches the forecast throughout. Relaxed pricing needs every unit in RUC."""
    assert h.fixed_energy_mw is not None
    supply_mw = (h.fleet.sign * h.fleet.physical) @ h.fixed_energy_mw
    return h.settings.pricing == "lmp" and bool((supply_mw >= h.forecast_mw.sum(axis=0) - RELAXED_MW).all())


def needs_reliability_capacity(ruc: MarketRun) -> bool:
    bought = ruc.award_mw("rcu"), ruc.award_mw("rcd"), ruc.x[ruc.model.slack_columns]
    return any((mw > RELAXED_MW).any() for mw in bought)
