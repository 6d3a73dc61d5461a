"""Charges for scheduling badly: load far from its base schedule, and interties that were never meant to flow."""

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, to_array
from dame_models.settlement.book import Book
from dame_models.settlement.energy import lap_price
from dame_models.settlement.lines import Lines
from dame_models.settlement.outcome import denoised, ratio


def scheduling_penalty(book: Book) -> Lines:
    return book.charge(book.fmm, *book.once(_scheduling))


def scheduling_penalty_credit(book: Book) -> Lines:
    spared = ~_charged_areas(book, *book.once(_scheduling))
    return book.share(book.paid("scheduling_penalty"), spared[book.fleet.area])


def intertie_reversal(book: Book) -> Lines:
    tag_mw = np.where(np.isnan(book.tag_mw), book.schedule_mw, book.tag_mw)
    cut_mw = np.maximum(book.schedule_mw - np.maximum(book.award_mw("fmm"), tag_mw), 0)
    gain = np.maximum(book.sign * (book.quarters(book.price("dam"), "dam") - book.price("fmm")), 0)
    return book.charge(book.fmm, cut_mw * book.kind("import", "export") * book.day_ahead[:, None], gain)


def intertie_reversal_credit(book: Book) -> Lines:
    return book.share(book.paid("intertie_reversal"), book.day_ahead)


def _scheduling(book: Book) -> tuple[Floats, Floats]:
    """Each load's MW and price. The area is tested as a whole, so its loads' errors may cancel."""
    settings, area = book.settings, book.fleet.area
    off_mw = book.area_total(book.load_imbalance_mw)
    base_mw = np.abs(book.area_total(book.schedule_mw * book.kind("load")))
    level1, level2 = (
        denoised(np.abs(off_mw) - np.maximum(share * base_mw, settings.scheduling_tolerance_mw)) > 0
        for share in (settings.scheduling_level1_share, settings.scheduling_level2_share)
    )
    under = np.where(level2, settings.under_scheduling_level2_rate, settings.under_scheduling_level1_rate)
    over = np.where(level2, settings.over_scheduling_level2_rate, settings.over_scheduling_level1_rate)
    rate = np.where(off_mw > 0, under, over) * (level1 & book.footprint.eim[:, None] & ~_passed_balancing(book))

    blame_mw = np.maximum(book.load_imbalance_mw * np.sign(off_mw)[area], 0)
    mw = np.abs(off_mw)[area] * ratio(blame_mw, book.area_total(blame_mw)[area])
    price = rate[area] * np.maximum(lap_price(book), 0)
    return mw * ~_charged_areas(book, mw, price).all(axis=0), price


def _charged_areas(book: Book, mw: Floats, price: Floats) -> Flags:
    return book.area_total(mw * price) > 0


def _passed_balancing(book: Book) -> Flags:
    tests = book.day.result("sufficiency").filter(pl.col("test") == "balancing")
    passed = tests.group_by("interval_start", "area").agg(pl.col("passed").all())
    return to_array(passed, "area", book.footprint.areas, book.fmm, "passed") > 0
