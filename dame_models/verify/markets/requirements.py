"""Reserve meets each region's requirement, or `shortfalls` says by how much it does not."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dame_models.arrays import Flags, Floats, positions
from dame_models.market_data import series
from dame_models.verify.cleared import UP_SERVICES, Cleared
from dame_models.verify.findings import MW, Findings
from dame_models.verify.markets.scenarios import undelivered_mw
from schemas.vocabulary import FLEXIBLE_RAMP, IMBALANCE_RESERVE, REGIONAL_PRODUCTS


@dataclass(frozen=True)
class Need:
    """One product's requirement rows, as [region, interval]."""

    product: str
    applies: Flags
    held_mw: Floats
    needed_mw: Floats


def requirements_are_met(run: Cleared) -> Findings:
    for need in needs(run):
        listed = run.short(need.product, run.footprint.regions)
        lacking = (need.needed_mw - need.held_mw).clip(0) * need.applies
        detail = need.product + " has {} MW against a need of {}, and {} listed as short"
        wrong = ~(np.abs(listed - lacking) <= MW)
        yield from run.regions.flag("requirement", wrong, detail, need.held_mw, need.needed_mw, listed)


def firm_headroom(run: Cleared) -> Findings:
    """Where only firm energy counts, a * energy + iru <= a * max for every supplier."""
    if run.day_ahead and run.settings.traits.counts_firm_energy:
        a = firm_factors(run)[0]
        counted = a * run.award("energy") + run.award("iru")
        yield from run.resources.at_most("capacity", "firm energy plus iru", counted, a * run.max_mw, run.sign > 0)


def needs(run: Cleared) -> Iterator[Need]:
    """Better services fill lower needs. An `eim` area's ancillary services do not count toward the footprint's."""
    fleet, required = run.fleet, run.required
    members = fleet.region_share
    own_services = np.vstack([~fleet.eim, fleet.in_region[1:]]) * 1.0
    for product in REGIONAL_PRODUCTS if run.market != "rtd" else ():
        serving = UP_SERVICES[: UP_SERVICES.index(product) + 1] if product in UP_SERVICES else (product,)
        needed = np.sum([required[each] for each in serving], axis=0)
        yield Need(product, required[product] > 0, own_services @ run.award(*serving), needed)
    if not run.day_ahead:
        has_next = getattr(run.settings, f"{run.market}_intervals") > 1
        for product in FLEXIBLE_RAMP:
            held = members @ run.award(product)
            # What is listed as short in one area is not listed again for the footprint.
            held[0] += undelivered_mw(run, product).sum(axis=0)
            yield Need(product, (required[product] > 0) & has_next, held, required[product])
    elif run.settings.traits.has_two_rows:
        yield from _two_rows(run)
    elif "iru" in run.settings.traits.products:
        for product in IMBALANCE_RESERVE:
            yield Need(product, required[product] > 0, members @ run.award(product), required[product])


def firm_factors(run: Cleared) -> tuple[Floats, Floats]:
    """The two-row designs' a and b, as columns that multiply injections."""
    fleet = run.fleet
    if not run.settings.traits.counts_firm_energy:
        return fleet.physical[:, None].astype(float), fleet.physical[:, None].astype(float)
    rows, multiplier = run.day.result("capacity_multipliers"), np.ones(len(fleet))
    multiplier[positions(rows["resource"], fleet.names)] = rows["multiplier"].to_numpy()
    given = fleet.column("capacity_multiplier")
    firm = (
        fleet.of_kind("generator", "storage") | fleet.of_kind("import") & (fleet.frame["firmness"] == "firm").to_numpy()
    )
    a = firm * np.where(np.isnan(given), multiplier, given) + fleet.of_kind("export")
    return a[:, None], (fleet.physical & ~fleet.of_kind("ver"))[:, None].astype(float)


def _two_rows(run: Cleared) -> Iterator[Need]:
    """sum(a * energy) + sum(iru) >= N + up;  sum(b * energy) - sum(ird) <= N - down

    A sub-region's N is less its net import.
    """
    fleet, footprint, members = run.fleet, run.footprint, run.fleet.region_share
    inner = np.arange(len(members))[:, None] > 0
    net_load = footprint.region_nodes @ footprint.node_load_mw(run.forecast_mw)
    net_load += inner * (footprint.region_nodes @ (fleet.placement @ run.injection))
    if run.settings.traits.counts_firm_energy:
        forecast = np.nan_to_num(series.forecast_mw(run.case, fleet.names, "dam", run.grid)).clip(0)
        net_load -= members @ (forecast * run.takes_part * fleet.of_kind("ver")[:, None])
    for product, factor, side in zip(IMBALANCE_RESERVE, firm_factors(run), (1, -1), strict=True):
        held = side * (members @ (factor * run.injection) - net_load) + members @ run.award(product)
        yield Need(product, ~inner | (run.required[product] > 0), held, run.required[product])
