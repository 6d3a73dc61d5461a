"""The settlement stage: post every charge, and publish the ledger with its workings."""

from dataclasses import replace

import numpy as np
import polars as pl

from dame_models.arrays import to_frame
from dame_models.day import MarketDay
from dame_models.settlement import adequacy, availability, congestion, recovery, tiers
from dame_models.settlement.book import Book
from dame_models.settlement.charges import CHARGES
from dame_models.settlement.corrections import corrected_prices
from dame_models.settlement.money import as_money
from schemas.results import RESULTS
from schemas.table import Frames

_SMALLEST_LINE = 1e-4
"""Dollars. A line worth less is solver noise, and is not published unless it carries a cent of a pool."""


def settle(day: MarketDay) -> Frames:
    """Settle a day whose markets have run. It solves nothing, so corrected meters need only this stage again."""
    corrected = corrected_prices(day)
    book = Book(replace(day, results={**day.results, "corrected_prices": corrected}).as_revised())
    for charge in CHARGES:
        book.posted[charge.name] = charge.lines(book)
    lines = pl.concat(lines.with_columns(charge=pl.lit(name)) for name, lines in book.posted.items())
    ledger = lines.filter((pl.col("cents") != 0) | (pl.col("exact").abs() >= _SMALLEST_LINE))

    names, sc = book.fleet.names, np.array(book.resource_sc, dtype=object)[:, None]
    metered = book.physical | book.kind("load")
    meters = {"metered_mw": book.meter_mw, "estimated": np.isnan(book.read_meter_mw)}
    tables = {
        "ledger": ledger.with_columns(amount=as_money(pl.col("cents"))),
        "corrected_prices": corrected,
        "settled_meters": to_frame("resource", names, book.rtd, metered, sc=sc, **meters),
        "measured_demand": to_frame(
            "resource", names, book.fmm, book.demand_mwh > 0, sc=sc, demand_mwh=book.demand_mwh
        ),
        "net_deviations": tiers.net_deviations(book),
        "cost_recovery": recovery.cost_recovery(book),
        "reserve_performance": availability.reserve_performance(book),
        "ra_availability": book.once(adequacy.ra_availability),
        "congestion_rents": congestion.congestion_rents(book),
    }
    return {name: RESULTS[name].conform(frame) for name, frame in tables.items()}
