"""Resources that real-time dispatch (RTD) may not move, because they follow the 15-minute market (FMM)."""

from dataclasses import replace

import numpy as np

from dame_models.formulation.formulation import Formulation
from dame_models.formulation.horizon import Horizon
from schemas.vocabulary import FLEXIBLE_RAMP


def held_levels(m: Formulation, h: Horizon) -> None:
    """energy = the level given;  no flexible ramp

    It comes after the families whose blocks it narrows. FMM has kept the move between two levels within 15 minutes of
    ramp. RTD shows that move as one step, so its five-minute ramp rows do not apply.
    """
    if h.level_mw is None:
        return
    held, energy = ~np.isnan(h.level_mw), m.variables["energy"]
    lower, upper = (np.where(held, h.level_mw, bound) for bound in (energy.lower, energy.upper))
    m.variables["energy"] = replace(energy, lower=lower, upper=upper)
    for product in FLEXIBLE_RAMP:
        m.variables[product] = replace(m.variables[product], where=m.variables[product].where & ~held)
    for name in ("energy_ramp_up", "energy_ramp_down"):
        m.rows[name] = replace(m.rows[name], where=m.rows[name].where & ~held)
