"""Energy in each market, with movement, flexible ramp, CRRs and trades."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, positions
from dame_models.day_results import published
from dame_models.market_data import spans
from dame_models.verify.cleared import Cleared
from dame_models.verify.ledger.book import NOISE_MW, AuditBook, level, own_component, ratio
from dame_models.verify.markets.requirements import firm_factors


def day_ahead_energy(book: AuditBook) -> None:
    dam = book.dam
    traits = book.settings.traits
    bought = -dam.injection * dam.grid.hours
    book.post("dam_energy", bought, dam.own_price("energy"))
    if traits.pays_ren:
        book.post("dam_ren_energy", bought * ~book.virtual, dam.own_price("ren"))
    if traits.has_two_rows:
        a, b = (factor + book.load * traits.load_pays_two_rows for factor in firm_factors(dam))
        book.post("dam_firm_capacity", bought, a * dam.own_price("iru") - b * dam.own_price("ird"))


def rights(book: AuditBook) -> None:
    dam, places = book.dam, book.day.footprint.locations
    congestion = dam.price("energy", "congestion")
    if book.settings.traits.pays_ren:
        congestion = congestion + dam.price("ren", "congestion")
    rows, mwh = _contracts(book, "crrs", "crr")
    spread = congestion[positions(rows["sink"], places)] - congestion[positions(rows["source"], places)]
    floor = np.where(rows["kind"] == "option", 0, -np.inf)[:, None]
    book.post_to(positions(rows["sc"], book.scs), "crr", -mwh, np.maximum(spread, floor), rows["crr"].to_list())


def trades(book: AuditBook) -> None:
    rows, mwh = _contracts(book, "trades", "trade")
    price = book.dam.price("energy")[positions(rows["location"], book.day.footprint.locations)]
    for party, sign in (("seller", 1), ("buyer", -1)):
        book.post_to(positions(rows[party], book.scs), "trade", sign * mwh, price, rows["trade"].to_list())


def deviations(book: AuditBook) -> tuple[Floats, Floats]:
    """[resource, five minutes]: injection off dispatch that lies within the regulation held, and the rest."""
    off = (book.sign * book.meter - book.rtd.injection) * book.physical
    up, down = (
        level(book.fmm.award(product) + published.schedule_mw(book.day, product) * book.fleet.eim[:, None], book.fives)
        for product in ("reg_up", "reg_down")
    )
    regulating = off.clip(-down, up)
    return regulating, off - regulating


def lap_weights(book: AuditBook) -> Floats:
    """[resource, quarter-hour, 4]: the weights of FMM's price and of RTD's three."""
    fmm_mw, rtd_mw = (run.forecast_mw[book.fleet.area] for run in (book.fmm, book.rtd))
    scheduled = (book.in_area @ (book.schedule * book.load))[book.fleet.area]
    weights = _four(fmm_mw - scheduled, (rtd_mw - level(fmm_mw, book.fives)) / 3)
    weights[np.abs(weights) < NOISE_MW] = 0
    prices, total = _four(book.fmm.own_price("energy"), book.rtd.own_price("energy")), weights.sum(axis=-1)
    mean = ratio((weights * prices).sum(axis=-1), total)
    usable = (np.abs(total) >= NOISE_MW) & (mean >= prices.min(axis=-1) - 1e-6) & (mean <= prices.max(axis=-1) + 1e-6)
    weights = np.where(usable[..., None], weights, np.abs(weights) + ~weights.any(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def lap_price(book: AuditBook, part: str = "price") -> Floats:
    prices = _four(own_component(book.fmm, "energy", part), own_component(book.rtd, "energy", part))
    return (lap_weights(book) * prices).sum(axis=-1)


def real_time_energy(book: AuditBook) -> None:
    fmm, rtd = book.fmm, book.rtd
    sold = (fmm.injection - book.sign * book.schedule) * ~book.load
    book.post("fmm_energy", -sold * fmm.grid.hours, fmm.own_price("energy"))
    instructed = rtd.injection - level(fmm.injection, book.fives)
    for charge, mw in zip(("rtd", "regulation", "uninstructed"), (instructed, *deviations(book)), strict=True):
        book.post(f"{charge}_energy", -mw * rtd.grid.hours, rtd.own_price("energy"))
    drawn = (level(book.meter, book.quarters) - book.schedule) * book.load
    book.post("load_imbalance", drawn * fmm.grid.hours, lap_price(book))


def ramp(book: AuditBook) -> None:
    fmm, rtd = book.fmm, book.rtd

    def in_both_markets(charge: str, fmm_mw: Floats, rtd_mw: Floats, prices: list[Floats]) -> None:
        book.post(charge, -fmm_mw * fmm.grid.hours, prices[0], "fmm")
        book.post(charge, -(rtd_mw - level(fmm_mw, book.fives) / 3) * rtd.grid.hours, prices[1], "rtd")

    def movement(run: Cleared) -> Floats:
        return book.sign * (run.by_resource("movements") + book.split(run, "movement_mw"))

    in_both_markets(
        "movement", movement(fmm), movement(rtd), [run.own_price("fru") - run.own_price("frd") for run in (fmm, rtd)]
    )
    uninstructed = deviations(book)[1]
    for product, side in (("fru", 1), ("frd", -1)):
        in_both_markets(product, fmm.award(product), rtd.award(product), [run.own_price(product) for run in (fmm, rtd)])
        overlap = np.clip(side * uninstructed, 0, rtd.award(product))
        book.post(product, overlap * rtd.grid.hours, rtd.own_price(product), "overlap")


def _four(fmm: Floats, rtd: Floats) -> Floats:
    return np.concatenate([fmm[..., None], rtd.reshape(*fmm.shape, 3)], axis=-1)


def _contracts(book: AuditBook, table: str, key: str) -> tuple[pl.DataFrame, Floats]:
    """A table's rows, and the MWh [row, day-ahead interval] for which each is the one in force under its name."""
    rows, grid = book.case[table], book.dam.grid
    names = rows[key].unique(maintain_order=True).to_list()
    times = np.concatenate([grid.edges_us, *(rows[edge].drop_nulls().dt.epoch("us") for edge in ("start", "end"))])
    times = np.unique(times.clip(grid.edges_us[0], grid.edges_us[-1]))
    row = spans.winners(rows, key, names, None, times[:-1])
    interval = np.broadcast_to(np.searchsorted(grid.edges_us, times[:-1], side="right") - 1, row.shape)
    hours = np.zeros((rows.height + 1, grid.count))
    np.add.at(hours, (row, interval), np.broadcast_to(np.diff(times) / 3.6e9, row.shape))
    return rows, hours[:-1] * rows["mw"].to_numpy()[:, None]
