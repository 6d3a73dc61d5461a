"""Offsets, each from its own definition: none is what the ledger lacks."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.day_results import published
from dame_models.verify.cleared import Cleared
from dame_models.verify.ledger.book import AuditBook, component, level, money, own_component, ratio
from dame_models.verify.ledger.congestion import Rents, return_by_area
from dame_models.verify.ledger.energy import lap_price
from dame_models.verify.markets.ghg import ghg_areas
from schemas.prices import LOCATIONAL_PARTS


def day_ahead_offsets(book: AuditBook, rents: Rents) -> None:
    dam, demand = book.dam, ~book.fleet.eim
    products = book.settings.traits.energy_products
    bought = -dam.injection * dam.grid.hours

    def collected(part: str) -> Floats:
        counted = {"energy": bought, "ren": bought if part == "energy" else bought * ~book.virtual}
        return np.sum([counted[product] * own_component(dam, product, part) for product in products], axis=(0, 1))

    price = sum(_area_component(dam, product) for product in products)
    losses = (dam.by_area("area_loads", "loss_mw") * price).sum(axis=0) * dam.grid.hours
    congestion = money(collected("congestion"), book.quarters)
    if rents:
        return_by_area(book, rents, "dam_congestion_offset", congestion)
    else:
        book.pool("dam_congestion_offset", -book.owed("crr") - congestion, demand)
    book.pool("dam_loss_offset", losses - collected("loss"), demand)
    uncovered = -book.owed("dam_ghg") - money(collected("ghg"), book.quarters)
    book.pool("dam_ghg_offset", uncovered, demand & ghg_areas(dam)[book.fleet.area])
    book.pool("dam_imbalance_offset", -losses - collected("energy"), demand)


def real_time_offsets(book: AuditBook, rents: Rents) -> None:
    fmm, rtd, footprint = book.fmm, book.rtd, book.day.footprint
    scheduled = published.scheduled_transfer_mw(book.day)
    fmm_import, rtd_import = (run.by_area("transfers", "import_mw") for run in (fmm, rtd))
    fmm_value = _area_component(fmm, "energy") * fmm.grid.hours
    rtd_change = (rtd_import - level(fmm_import, book.fives)) * _area_component(rtd, "energy") * rtd.grid.hours
    transferred = (fmm_import - scheduled) * fmm_value + money(rtd_change, book.quarters)

    in_rtd = sum(book.find(f"{name}_energy")[0].quantity for name in ("rtd", "regulation", "uninstructed"))
    for part in (*LOCATIONAL_PARTS, "energy"):
        charge = "imbalance" if part == "energy" else part
        collected = (
            book.find("fmm_energy")[0].quantity * own_component(fmm, "energy", part)
            + money(in_rtd * own_component(rtd, "energy", part), book.quarters)
            + book.find("load_imbalance")[0].quantity * lap_price(book, part)
        )
        if part == "ghg":
            uncovered = -book.owed("fmm_ghg") - book.owed("rtd_ghg") - collected.sum(axis=0)
            book.pool("rt_ghg_offset", uncovered, ghg_areas(fmm)[book.fleet.area])
            continue
        if rents and part == "congestion":
            return_by_area(book, rents, "rt_congestion_offset", collected.sum(axis=0))
            continue
        owed = transferred * (part == "energy") - book.in_area @ collected
        for area, name in enumerate(footprint.areas):
            book.pool(f"rt_{charge}_offset", owed[area], book.in_area[area], name)

    base = scheduled * footprint.eim[:, None]
    alike = base * (base * base.sum(axis=0) > 0)
    unmatched = base.sum(axis=0) * ratio(alike, alike.sum(axis=0)) * fmm_value
    for area, name in enumerate(footprint.areas):
        book.pool("transfer_offset", unmatched[area], book.in_area[area], name)
    book.pool("transfer_offset", -(unmatched + transferred).sum(axis=0), np.ones(len(book.fleet)))


def _area_component(run: Cleared, product: str) -> Floats:
    """[area, interval]: the energy component, weighted by load share."""
    footprint = run.footprint
    return (footprint.area_nodes * footprint.load_share) @ component(run, product, "energy")[: len(footprint.nodes)]
