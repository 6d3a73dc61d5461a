"""Energy, from the day-ahead award to the meter."""

import numpy as np

from dame_models.arrays import Floats
from dame_models.day_results import published
from dame_models.settlement.book import Book
from dame_models.settlement.lines import Lines
from dame_models.settlement.outcome import denoised, ratio
from schemas.vocabulary import PHYSICAL_KINDS, VIRTUAL_KINDS

_PRICE_NOISE = 1e-6


def withdrawal_mw(book: Book) -> Floats:
    """Day-ahead energy bought."""
    return -book.sign * book.award_mw("dam")


def dam_energy(book: Book) -> Lines:
    return book.charge(book.dam, withdrawal_mw(book), book.price("dam"))


def dam_ren_energy(book: Book) -> Lines:
    return book.charge(book.dam, withdrawal_mw(book), ren_energy_price(book))


def dam_firm_capacity(book: Book) -> Lines:
    return book.charge(book.dam, withdrawal_mw(book), firm_price(book, "iru") + firm_price(book, "ird"))


def ren_energy_price(book: Book, part: str = "price") -> Floats:
    """What day-ahead energy earns or pays as reliability energy. RUC's price applies to capacity alone."""
    return book.price("dam", "ren", part) * ~book.kind(*VIRTUAL_KINDS) * book.settings.traits.pays_ren


def firm_price(book: Book, product: str) -> Floats:
    """What day-ahead energy earns or pays for its place in one of the two rows: a x iru price, or -b x ird price."""
    traits = book.settings.traits
    if not traits.has_two_rows:
        counts = np.zeros((1, 1))
    elif not traits.counts_firm_energy:
        counts = book.kind(*PHYSICAL_KINDS).astype(float)
    elif product == "ird":
        counts = book.kind("generator", "storage", "import", "export").astype(float)
    else:
        firm_import = book.kind("import") & (book.fleet.frame["firmness"] == "firm").to_numpy()[:, None]
        multiplier = published.capacity_multipliers(book.day)[:, None]
        counts = (book.kind("generator", "storage") | firm_import) * multiplier + book.kind("export")
    if traits.load_pays_two_rows:
        counts = counts + book.kind("load")
    return counts * book.price("dam", product) * (1 if product == "iru" else -1)


def fmm_withdrawal_mw(book: Book) -> Floats:
    """Energy bought in FMM. Virtuals have no real-time award, which reverses them."""
    return -book.sign * (book.award_mw("fmm") - book.schedule_mw) * ~book.kind("load")


def rtd_withdrawal_mw(book: Book) -> Floats:
    return -book.sign * (book.award_mw("rtd") - book.five_minutes(book.award_mw("fmm"))) * book.physical


def fmm_energy(book: Book) -> Lines:
    return book.charge(book.fmm, fmm_withdrawal_mw(book), book.price("fmm"))


def rtd_energy(book: Book) -> Lines:
    return book.charge(book.rtd, rtd_withdrawal_mw(book), book.price("rtd"))


def regulation_energy(book: Book) -> Lines:
    return book.charge(book.rtd, -book.regulating_mw, book.price("rtd"))


def uninstructed_energy(book: Book) -> Lines:
    return book.charge(book.rtd, -book.uninstructed_mw, book.price("rtd"))


def load_imbalance(book: Book) -> Lines:
    return book.charge(book.fmm, book.load_imbalance_mw, lap_price(book))


def lap_price(book: Book, part: str = "price") -> Floats:
    """The 15-minute price of load imbalance at each resource's location, or a component of it."""
    return (book.once(_lap_weights) * _four(book.price("fmm", part=part), book.price("rtd", part=part))).sum(axis=-1)


def settled_at_mw(book: Book, market: str) -> Floats:
    """All the energy bought at a real-time market's price, including the share of load imbalance that it prices."""
    load_mw = book.load_imbalance_mw[..., None] * book.once(_lap_weights)
    if market == "fmm":
        return fmm_withdrawal_mw(book) + load_mw[..., 0]
    return rtd_withdrawal_mw(book) - book.deviation_mw + 3 * load_mw[..., 1:].reshape(len(load_mw), -1)


def _lap_weights(book: Book) -> Floats:
    """[resource, quarter-hour, 4]: FMM's weight and then each RTD interval's, summing to one."""
    fmm_mw, rtd_mw = (
        book.area_mw("area_loads", market, "forecast_mw") + book.area_mw("area_loads", market, "conformance_mw")
        for market in ("fmm", "rtd")
    )
    scheduled_mw = book.area_total(book.schedule_mw * book.kind("load"))
    signed = _four(denoised(fmm_mw - scheduled_mw), denoised(rtd_mw - book.five_minutes(fmm_mw)) / 3)[book.fleet.area]
    total = denoised(signed.sum(axis=-1, keepdims=True))
    prices = _four(book.price("fmm"), book.price("rtd"))
    mean = ratio((signed * prices).sum(axis=-1, keepdims=True), total)
    inside = np.abs(mean - mean.clip(prices.min(-1, keepdims=True), prices.max(-1, keepdims=True))) <= _PRICE_NOISE
    weights = np.where((total != 0) & inside, signed, np.abs(signed))
    weights = np.where(weights.any(axis=-1, keepdims=True), weights, 1.0)
    return weights / weights.sum(axis=-1, keepdims=True)


def _four(fmm: Floats, rtd: Floats) -> Floats:
    return np.concatenate([fmm[..., None], rtd.reshape(*fmm.shape, -1)], axis=-1)
