"""What the energy charges leave over or short, worked out from awards, meters and price components.

No offset looks at the energy lines themselves, so a line that is wrong or missing unbalances the ledger.
"""

import numpy as np

from dame_models.arrays import Floats
from dame_models.day_results import published
from dame_models.settlement import congestion, energy
from dame_models.settlement.book import Book
from dame_models.settlement.ghg import in_ghg_areas
from dame_models.settlement.lines import Lines, joined
from dame_models.settlement.outcome import ratio


def dam_congestion_offset(book: Book) -> Lines:
    collected = _dam_collected(book, "congestion")
    if book.settings.congestion_revenue == "by_area":
        return congestion.day_ahead_by_area(book, collected)
    return book.share(book.paid("crr") - collected, book.day_ahead)


def dam_loss_offset(book: Book) -> Lines:
    return book.share(_loss_value(book) - _dam_collected(book, "loss"), book.day_ahead)


def dam_ghg_offset(book: Book) -> Lines:
    return book.share(book.paid("dam_ghg") - _dam_collected(book, "ghg"), book.day_ahead & in_ghg_areas(book))


def dam_imbalance_offset(book: Book) -> Lines:
    """Virtuals count at the ren price too, because their part of it has gone to the cost of reliability capacity."""
    component = sum(book.price("dam", product, "energy") for product in book.settings.traits.energy_products)
    collected = book.dollars((energy.withdrawal_mw(book) * component).sum(axis=0), "dam")
    return book.share(-collected - _loss_value(book), book.day_ahead)


def rt_component_offset(part: str, book: Book) -> Lines:
    collected = _rt_collected(book, part)
    if part == "congestion" and book.settings.congestion_revenue == "by_area":
        return congestion.real_time_by_area(book, collected.sum(axis=0))
    return _to_areas(book, -collected)


def rt_ghg_offset(book: Book) -> Lines:
    """What outside areas collect pays for attribution, so it is not returned to them as congestion and losses are."""
    return book.share(book.paid("fmm_ghg", "rtd_ghg") - _rt_collected(book, "ghg").sum(axis=0), in_ghg_areas(book))


def rt_imbalance_offset(book: Book) -> Lines:
    return _to_areas(book, _transfer_value(book) - _rt_collected(book, "energy"))


def transfer_offset(book: Book) -> Lines:
    """The imbalance offsets price every area's transfer deviation; this settles what of that does not cancel."""
    base_mw = published.scheduled_transfer_mw(book.day) * book.footprint.eim[:, None]
    excess_mw = base_mw.sum(axis=0)
    blame_mw = np.maximum(base_mw * np.sign(excess_mw), 0)
    unmatched = book.dollars(excess_mw * ratio(blame_mw, blame_mw.sum(axis=0)) * book.area_price("fmm"), "fmm")
    return joined(
        [_to_areas(book, unmatched), book.share(-(unmatched + _transfer_value(book)).sum(axis=0), book.everyone)]
    )


def _dam_collected(book: Book, part: str) -> Floats:
    component = book.price("dam", part=part) + energy.ren_energy_price(book, part)
    return book.dollars((energy.withdrawal_mw(book) * component).sum(axis=0), "dam")


def _loss_value(book: Book) -> Floats:
    component = sum(book.area_price("dam", product) for product in book.settings.traits.energy_products)
    return book.dollars((book.area_mw("area_loads", "dam", "loss_mw") * component).sum(axis=0), "dam")


def _rt_collected(book: Book, part: str) -> Floats:
    """[area, quarter-hour]."""
    fmm = energy.fmm_withdrawal_mw(book) * book.price("fmm", part=part)
    load = book.load_imbalance_mw * energy.lap_price(book, part)
    rtd = (energy.rtd_withdrawal_mw(book) - book.deviation_mw) * book.price("rtd", part=part)
    return book.area_total(book.dollars(fmm + load, "fmm") + book.dollars(rtd, "rtd"))


def _transfer_value(book: Book) -> Floats:
    """[area, quarter-hour]: what net imports beyond the schedule were worth."""
    fmm_mw, rtd_mw = (book.area_mw("transfers", market, "import_mw") for market in ("fmm", "rtd"))
    fmm = (fmm_mw - published.scheduled_transfer_mw(book.day)) * book.area_price("fmm")
    rtd = (rtd_mw - book.five_minutes(fmm_mw)) * book.area_price("rtd")
    return book.dollars(fmm, "fmm") + book.dollars(rtd, "rtd")


def _to_areas(book: Book, owed: Floats) -> Lines:
    return joined(book.share(*pool) for pool in zip(owed, book.in_area, book.footprint.areas, strict=True))
