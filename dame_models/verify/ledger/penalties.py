"""Penalties and incentives, and where their proceeds go."""

from datetime import timedelta

import numpy as np
import polars as pl

from dame_models.arrays import Floats, positions, to_array
from dame_models.day_results import offers
from dame_models.verify.ledger.book import NOISE_MW, AuditBook, level, ratio
from dame_models.verify.ledger.energy import lap_price


def scheduling_penalty(book: AuditBook) -> None:
    settings, footprint, area = book.settings, book.day.footprint, book.fleet.area
    if not footprint.eim.any():
        return
    off = (level(book.meter, book.quarters) - book.schedule) * book.load
    area_off, base = book.in_area @ off, np.abs(book.in_area @ (book.schedule * book.load))
    tests = (
        book.day.result("sufficiency").filter(test="balancing").group_by("interval_start", "area").agg(pl.all("passed"))
    )
    excused = to_array(tests, "area", footprint.areas, book.fmm.grid, "passed") > 0
    beyond = np.abs(area_off) - NOISE_MW > np.maximum(
        settings.scheduling_tolerance_mw, settings.scheduling_level1_share * base
    )
    far = np.abs(area_off) - NOISE_MW > settings.scheduling_level2_share * base
    under = np.where(far, settings.under_scheduling_level2_rate, settings.under_scheduling_level1_rate)
    over = np.where(far, settings.over_scheduling_level2_rate, settings.over_scheduling_level1_rate)
    price = np.where(area_off > 0, under, over)[area] * lap_price(book).clip(0)
    blame = (off * np.sign(area_off)[area]).clip(0)
    liable = footprint.eim[:, None] & ~excused & beyond
    mw = (np.abs(area_off) * liable)[area] * ratio(blame, (book.in_area @ blame)[area])
    charged = book.in_area @ (mw * price) > 0
    book.post("scheduling_penalty", mw * ~charged.all(axis=0) * book.fmm.grid.hours, price)
    book.pool("scheduling_penalty_credit", -book.owed("scheduling_penalty"), ~charged[area])


def intertie_reversal(book: AuditBook) -> None:
    dam, fmm = book.dam, book.fmm
    cut = level(dam.award("energy"), book.quarters) - np.maximum(fmm.award("energy"), book.tag)
    gain = book.sign * (level(dam.own_price("energy"), book.quarters) - fmm.own_price("energy"))
    book.post(
        "intertie_reversal",
        np.nan_to_num(cut).clip(0) * book.of_kind("import", "export") * fmm.grid.hours,
        gain.clip(0),
    )
    book.pool("intertie_reversal_credit", -book.owed("intertie_reversal"), ~book.fleet.eim)


def ra_mwh(book: AuditBook) -> tuple[Floats, Floats]:
    """[resource]: the day's resource adequacy obligation, and the part that was offered."""
    fleet, grid = book.fleet, book.dam.grid
    ra_mw = fleet.column("ra_mw", 0) * ~fleet.eim
    if not ra_mw.any():
        return ra_mw, ra_mw
    top = np.minimum(offers.submitted(book.day, "dam", "energy").top_mw, book.outage_limit(book.dam))
    return ra_mw * grid.count * grid.hours, top.clip(0, ra_mw[:, None]).sum(axis=1) * grid.hours


def raaim(book: AuditBook) -> None:
    day, settings = book.day, book.settings
    if (day.trade_date + timedelta(days=1)).day != 1:
        return
    columns = ["resource", "sc", "day_hours", "obligation_mwh", "offered_mwh"]
    earlier = day.earlier_result("ra_availability", day.trade_date.day - 1).sort("trade_date").select(columns)
    month = pl.concat([earlier, day.result("ra_availability").select(columns)])
    month = month.group_by("resource").agg(pl.last("sc"), pl.sum(*columns[2:])).filter(pl.col("obligation_mwh") > 0)
    hours, obligation, offered = (month[name].to_numpy() for name in columns[2:])
    short = obligation / hours * (settings.raaim_charge_below - offered / obligation).clip(0)
    spare = obligation / hours * (offered / obligation - settings.raaim_incentive_from).clip(0)
    rate = 1000 * settings.raaim_price_per_kw_month
    incentive = min(ratio(rate * short.sum(), spare.sum()).item(), settings.raaim_incentive_cap * rate)
    price = np.where(short > 0, rate, incentive)[:, None]
    book.post_to(
        positions(month["sc"], book.scs), "raaim", (short - spare)[:, None], price, resource=month["resource"].to_list()
    )
    book.pool("raaim_credit", -book.owed("raaim").sum(keepdims=True), ~book.fleet.eim)
