"""Powerex's alternative: only firm energy counts toward the forecast net of wind and solar, and is paid for it."""

import numpy as np

from dame_models.day_ahead.designs import Design, ifm
from dame_models.formulation import offers
from dame_models.formulation.firm_capacity import firm_capacity
from dame_models.formulation.formulation import Formulation
from dame_models.formulation.horizon import Horizon
from dame_models.solver.algebra import add, times


def firm_energy(m: Formulation, h: Horizon) -> None:
    """The two rows, and a * energy + iru <= a * max, so supply that is not firm at all sells no iru"""
    fleet, multiplier = h.fleet, 1.0 if h.capacity_multiplier is None else h.capacity_multiplier
    own, imported, exported = fleet.of_kind("generator", "storage"), fleet.of_kind("import"), fleet.of_kind("export")
    firm = own | imported & (fleet.frame["firmness"] == "firm").to_numpy()
    a, b = firm * multiplier - exported * 1.0, (own | imported) * 1.0 - exported
    firm_capacity(m, h, a, b, h.ver_forecast_mw)

    derated = (a < 1)[:, None] & h.supplies & np.broadcast_to(m.exists("iru"), h.shape)
    headroom = {"online": a[:, None] * h.max_mw * ~fleet.multi_stage[:, None]}
    if h.status.configurations is not None:
        headroom["configured"] = a[fleet.configurations.plant, None] * h.configured_energy.top_mw
    m.constraint(
        "firm_headroom",
        derated,
        lambda v: add(times(a[:, None], v.energy), v.iru),
        upper=0,
        less=headroom,
    )


DESIGN = Design(ifm(offered=(offers.imbalance_reserve_offers(everywhere=True),), rows=(firm_energy,)))
