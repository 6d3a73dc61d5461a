"""State of charge follows the schedule, stays within the store, meets its targets and backs its reserve."""

from datetime import timedelta
from math import ceil

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.findings import MW, Findings
from dame_models.verify.markets.capacity import held_mw


def stored_per_mw(run: Cleared, mw: Floats) -> Floats:
    """MWh that one more MW of output over an interval takes from the store, in the mode that `mw` shows."""
    fleet = run.fleet
    return run.grid.hours * np.where(mw > 0, 1 / fleet.discharge_efficiency[:, None], fleet.charge_efficiency[:, None])


def kept_share(run: Cleared) -> Floats:
    """As a column: how much of its stored energy each resource still has one interval later."""
    return (1 - run.fleet.self_discharge_per_day[:, None]) ** (run.grid.minutes / 1440)


def due_mwh(run: Cleared) -> Floats:
    """The highest target that falls due in each interval or as it ends; NaN for none."""
    mwh = np.full((len(run.fleet), run.grid.count), np.nan)
    for resource, due_at, min_mwh in run.case["storage_targets"].iter_rows():
        if run.grid.start < due_at <= run.grid.end:
            interval = ceil((due_at - run.grid.start) / timedelta(minutes=run.grid.minutes)) - 1
            cell = run.fleet.names.index(resource), interval
            mwh[cell] = np.fmax(mwh[cell], min_mwh)
    return mwh


def is_spent(run: Cleared, level_mw: Floats) -> Flags:
    """Where storage falls short of a level that it was given, because it is down to its minimum or is full."""
    soc_mwh, energy = run.by_resource("storage_levels", "soc_mwh", np.nan), run.award("energy")
    empty = (soc_mwh <= run.fleet.min_mwh[:, None] + MW) & (energy < level_mw)
    return empty | (soc_mwh >= run.fleet.energy_mwh[:, None] - MW) & (energy > level_mw)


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
    low_mwh, missed_mwh = run.short("storage_minimum", fleet.names), run.short("storage_target", fleet.names)
    min_mwh, target_mwh = fleet.min_mwh[:, None], due_mwh(run)
    lacking_mwh = np.max([min_mwh - path[2] for path in paths], axis=0).clip(0)
    yield from cells.at_most("storage", "the listed lack of its minimum", low_mwh, lacking_mwh, stores)
    # The last interval also lists a horizon's own target, as does every interval of real time.
    only_due = stores & run.day_ahead & (np.arange(run.grid.count) < run.grid.count - 1)
    late_mwh = np.nan_to_num(np.max([target_mwh - path[2] for path in paths], axis=0)).clip(0)
    yield from cells.at_most("storage", "the listed lack of its target", missed_mwh, late_mwh, only_due)
    for name, mw, level, last, up, down in paths:
        what, follows = f"the state of charge along {name}", last * kept_share(run) - mw * stored_per_mw(run, mw)
        yield from cells.equal("storage", what, level, follows, stores, MW + relaxed)
        yield from cells.at_least("storage", what, level, min_mwh - low_mwh, stores, MW + relaxed)
        is_due = stores & ~np.isnan(target_mwh)
        yield from cells.at_least("storage", f"{what}, at its target,", level + missed_mwh, target_mwh, is_due)
        yield from cells.at_most("storage", what, level, size_mwh, stores, MW + relaxed)
        backed, within = stores & run.on_bids, MW + relaxed + released_mwh
        need = up * backing_h / fleet.discharge_efficiency[:, None]
        spare = (level - min_mwh).clip(0)
        yield from cells.at_most("storage", f"the energy behind reserve along {name}", need, spare, backed, within)
        need = down * backing_h * fleet.charge_efficiency[:, None]
        yield from cells.at_most(
            "storage", f"the room behind reserve along {name}", need, size_mwh - level, backed, within
        )

    if run.day_ahead and not run.settings.lookahead_hours:
        last = (np.arange(run.grid.count) == run.grid.count - 1) & np.isnan(target_mwh)
        missed = missed_mwh + relaxed
        began = run.before.soc_mwh[:, :1]
        yield from cells.at_least("storage", "the final state of charge", soc_mwh + missed, began, stores & last)
