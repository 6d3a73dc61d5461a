"""What a report of many days keeps of each."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path

import numpy as np
import polars as pl

from dame_models.analysis.prices import system_price
from dame_models.analysis.totals import paid_by_load, spiking
from dame_models.arrays import Floats
from dame_models.verify.cleared import Cleared
from tasks.showing.report.dispatch import technologies
from tasks.showing.report.extremes import nodal_prices
from tasks.showing.report.view import DayView
from tasks.store import Run
from tasks.store.excerpts import load_excerpt

_TABLES = ("areas", "nodes", "resources", "prices", "awards", "area_loads", "ledger", "corrected_prices")


@dataclass(frozen=True)
class Digest:
    """Prices are load-weighted and by market. Energy is of the finest market that the day has."""

    trade_date: date
    hours: list[str]
    hourly_price: dict[str, Floats]
    mean_price: dict[str, float]
    highest_price: float
    spikes: int | None
    energy_mwh: dict[str, float]
    """By technology, without load."""
    load_mwh: float
    ledger: pl.DataFrame
    """Summed by coordinator, charge and sign."""
    load_paid: Decimal | None


def digest_of(db: Path, run: Run) -> Digest:
    """Of a run that has a day-ahead market."""
    view = DayView(Cleared(load_excerpt(db, run, _TABLES).as_corrected(), "dam"))
    day, quarters = view.day, view.day.grid("fmm")
    finest = list(view.markets.values())[-1]
    prices = {market: system_price(each) for market, each in view.markets.items()}
    hour_of = {market: np.arange(len(price)) * day.grid(market).minutes // 60 for market, price in prices.items()}
    mwh = finest.injection.sum(axis=1) * finest.grid.hours
    labels, supplies = technologies(view), ~day.fleet.of_kind("load")
    signed = day.result("ledger").group_by("sc", "charge", owed=pl.col("amount") > 0).agg(pl.sum("amount"))
    return Digest(
        trade_date=day.trade_date,
        hours=[f"{day.trade_date} {view.clock(quarters.at(at))}" for at in range(0, quarters.count, 4)],
        hourly_price={m: np.bincount(hour_of[m], price) / np.bincount(hour_of[m]) for m, price in prices.items()},
        mean_price={market: float(price.mean()) for market, price in prices.items()},
        highest_price=float(nodal_prices(finest).max()),
        spikes=None if finest.day_ahead else int(spiking(finest).sum()),
        energy_mwh={name: float(mwh[supplies & (labels == name)].sum()) for name in np.unique(labels[supplies])},
        load_mwh=float(finest.by_area("area_loads", "forecast_mw")[finest.area_takes_part[:, 0]].sum())
        * finest.grid.hours,
        ledger=signed.drop("owed"),
        load_paid=Decimal(paid_by_load(day)["amount"].sum()) if "settlement" in run.stages else None,
    )
