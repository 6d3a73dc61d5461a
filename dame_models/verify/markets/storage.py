"""State of charge follows the schedule, stays within the store, and backs the reserve that is held."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.findings import MW, Findings
from dame_models.verify.markets.capacity import held_mw


def stored_per_mw(run: Cleared, mw: Floats) -> Floats:
    """MWh that one more MW of output over an interval takes from the store, in the mode that `mw` shows."""
    fleet = run.fleet
    return run.grid.hours * np.where(mw > 0, 1 / fleet.discharge_efficiency[:, None], fleet.charge_efficiency[:, None])


def state_of_charge(run: Cleared) -> Findings:
    """A net MW moves the store by one efficiency only, so charging and discharging at once shows here."""
    fleet, cells = run.fleet, run.resources
    stores = run.takes_part & fleet.storage[:, None]
    if not stores.any():
        return
    soc_mwh, size_mwh = run.by_resource("storage_levels", "soc_mwh"), fleet.energy_mwh[:, None]
    relaxed = run.short("state_of_charge", fleet.names)
    up, down = held_mw(run)
    paths = [("energy", run.injection, soc_mwh, run.before.soc_mwh[:, :-1], up, down)]
    if run.day_ahead and run.settings.traits.has_ren:
        ren_mwh = run.by_resource("storage_levels", "ren_soc_mwh", np.nan)
        last_mwh = np.column_stack([run.before.soc_mwh[:, 0], ren_mwh[:, :-1]])
        paths.append(("ren", run.ren, ren_mwh, last_mwh, run.award("iru", *UP_SERVICES), run.award("ird", "reg_down")))

    backing_h = run.settings.storage_backing_min / 60
    released_mwh = run.short("held_reserve", fleet.names) * backing_h / fleet.discharge_efficiency[:, None]
    for name, mw, level, last, up, down in paths:
        what = f"the state of charge along {name}"
        yield from cells.equal("storage", what, level, last - mw * stored_per_mw(run, mw), stores, MW + relaxed)
        yield from cells.at_least("storage", what, level, 0, stores, MW + relaxed)
        yield from cells.at_most("storage", what, level, size_mwh, stores, MW + relaxed)
        backed, within = stores & run.on_bids, MW + relaxed + released_mwh
        need = up * backing_h / fleet.discharge_efficiency[:, None]
        yield from cells.at_most("storage", f"the energy behind reserve along {name}", need, level, backed, within)
        need = down * backing_h * fleet.charge_efficiency[:, None]
        yield from cells.at_most(
            "storage", f"the room behind reserve along {name}", need, size_mwh - level, backed, within
        )

    if run.day_ahead and not run.settings.lookahead_hours:
        last = np.arange(run.grid.count) == run.grid.count - 1
        missed = run.short("storage_target", fleet.names) + relaxed
        began = run.before.soc_mwh[:, :1]
        yield from cells.at_least("storage", "the final state of charge", soc_mwh + missed, began, stores & last)
