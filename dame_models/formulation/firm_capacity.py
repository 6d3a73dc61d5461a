"""The two rows that take the place of reliability capacity under `imbalance_reserve` and `firm_energy`."""

from typing import Any

import numpy as np

from dame_models.arrays import Floats
from dame_models.formulation.formulation import Formulation
from dame_models.formulation.horizon import Horizon
from dame_models.formulation.requirements import required_mw, stepped_requirement
from dame_models.solver.algebra import Terms, total


def firm_capacity(m: Formulation, h: Horizon, a: Floats, b: Floats, unfirm_mw: Floats) -> None:
    """sum(a * energy) + sum(iru) >= N + up;  sum(b * energy) - sum(ird) <= N - down

    N is the region's forecast less its resources' `unfirm_mw`. A sub-region's N is also less its scheduled net
    import, which makes the rows' duals part of its energy price.
    """
    footprint, members = h.footprint, h.fleet.region_share
    net_load_mw = footprint.region_nodes @ footprint.node_load_mw(h.forecast_mw) - members @ unfirm_mw
    inner = np.arange(len(footprint.regions))[:, None] > 0
    imports = -1.0 * (inner & footprint.region_nodes)
    import_per_mw = (imports @ h.fleet.placement) * h.fleet.sign

    for product, factor, side in (("iru", a, 1.0), ("ird", b, -1.0)):
        weights = side * (members * factor + import_per_mw)

        def scheduled(v: Any, weights: Floats = weights) -> Terms:
            return total(weights, v.energy)

        need_mw = required_mw(h, product)
        stepped_requirement(m, h, product, ~inner | (need_mw > 0), side * net_load_mw + need_mw, scheduled)
        m.nodal_rows.append(("energy", f"{product}_requirement", side * imports))
        m.paid_to_energy[product] = side * factor
