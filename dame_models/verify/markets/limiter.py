"""The conformance limiter, recomputed interval by interval."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import MW, Findings


def limiter(run: Cleared) -> Findings:
    """The limiter's inputs are the market's own, and its verdict follows from them."""
    cells, areas = run.areas, run.footprint.areas
    conformance, infeasibility = (run.by_area("limiter", column) for column in ("conformance_mw", "infeasibility_mw"))
    relaxed = run.short("power_balance_short", areas) - run.short("power_balance_surplus", areas)
    yield from cells.equal("limiter", "conformance_mw", conformance, run.by_area("area_loads", "conformance_mw"))
    yield from cells.equal("limiter", "infeasibility_mw", infeasibility, relaxed)

    stated, triggered = run.by_area("limiter", "capability_mw"), run.by_area("limiter", "triggered") > 0
    rule, side = run.settings.limiter, np.sign(infeasibility)
    if rule == "off":
        yield from cells.flag("limiter", triggered, "triggered though it is off")
        return
    if rule == "legacy":
        capability, armed = infeasibility - conformance, side * conformance > 0
    else:
        last_k, last_i, last_c = _previous(run, conformance, infeasibility, stated)
        carried = np.where(side > 0, np.maximum(last_c, 0), np.minimum(last_c, 0))
        capability, armed = (infeasibility - last_i) - (conformance - last_k) + carried, side != 0
        yield from cells.equal("limiter", "capability_mw with nothing short", stated, 0, side == 0)
    yield from cells.equal("limiter", "capability_mw", stated, capability, side != 0)
    due = armed & (side * capability < 0)
    decided = (np.abs(capability) > MW) | ~armed
    yield from cells.flag("limiter", decided & (triggered != due), "triggered is {} at C = {}", triggered, capability)


def _previous(run: Cleared, conformance: Floats, infeasibility: Floats, capability: Floats) -> list[Floats]:
    """K', I' and C' of each interval; the first one's are the day before's last, if there was one."""
    earlier = run.day.earlier_result("limiter").filter(market=run.market).sort("interval_start")
    last = {
        row[0]: row[1:] for row in earlier.select("area", "conformance_mw", "infeasibility_mw", "capability_mw").rows()
    }
    first = np.array([last.get(area, (conformance[row, 0], 0.0, 0.0)) for row, area in enumerate(run.footprint.areas)])
    return [
        np.column_stack([first[:, index], mw[:, :-1]])
        for index, mw in enumerate((conformance, infeasibility, capability))
    ]
