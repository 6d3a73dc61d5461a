"""The configurations that a day's results put multi-stage generators in, and the curves that then applied."""

import numpy as np
import polars as pl

from dame_models.arrays import Ints, positions, regrid, to_array
from dame_models.day import MarketDay
from dame_models.day_results import offers
from dame_models.market_data.configurations import OFF
from dame_models.market_data.curves import Curves
from schemas.trade_calendar import Grid
from schemas.vocabulary import RELIABILITY_CAPACITY


def committed(day: MarketDay, market: str) -> Ints:
    """[resource, interval]. Day-ahead, that is once RUC has had its say."""
    return _read(day, day.result("commitments", market), "configuration", day.grid(market))


def dispatched(day: MarketDay, market: str) -> Ints:
    """[resource, interval]: the configuration in which the energy was awarded."""
    column = "ifm_configuration" if market == "dam" else "configuration"
    return _read(day, day.result("commitments", market), column, day.grid(market))


def in_base_schedule(day: MarketDay) -> Ints:
    """[resource, quarter-hour]. A schedule that names none is in the lowest that holds its MW."""
    rows, fleet, grid = day.result("eim_schedules"), day.fleet, day.grid("fmm")
    named = _read(day, rows, "configuration", grid)
    if not len(fleet.configurations):
        return named
    mw, online = (to_array(rows, "resource", fleet.names, grid, column) for column in ("mw", "online"))
    return np.where((named == OFF) & (online > 0), fleet.configurations.holding(mw), named)


def scheduled(day: MarketDay, by_ruc: bool = True) -> Ints:
    """[resource, quarter-hour]: the day-ahead configuration, or in an `eim` area the base schedule's."""
    cleared = committed(day, "dam") if by_ruc else dispatched(day, "dam")
    return np.maximum(regrid(cleared, day.grid("dam"), day.grid("fmm")), in_base_schedule(day))


def cleared_on(day: MarketDay, market: str, product: str) -> Curves:
    """Every configuration's curves on the market's binding intervals, filled and mitigated."""
    return offers.cleared_on(day, market, product, configured=True)


def applied(day: MarketDay, market: str, product: str, configuration: Ints | None = None) -> Curves:
    """The curves that the market cleared on, each plant's being those of one configuration.

    That is the one which the product was awarded in, unless another is given. An offline plant sells reserve from the
    curve of its quickest start.
    """
    curves = offers.cleared_on(day, market, product)
    if not len(day.fleet.configurations):
        return curves
    if configuration is None:
        configuration = committed(day, market) if product in RELIABILITY_CAPACITY else dispatched(day, market)
        if product != "energy":
            quickest = day.fleet.configurations.moves.quickest_start[:, None]
            configuration = np.where(configuration == OFF, quickest, configuration)
    return curves.configured(cleared_on(day, market, product), configuration)


def _read(day: MarketDay, rows: pl.DataFrame, column: str, grid: Grid) -> Ints:
    fleet, configuration = day.fleet, np.full((len(day.fleet), grid.count), OFF)
    if len(fleet.configurations):
        rows = rows.drop_nulls(column).filter(pl.col("interval_start").is_between(grid.start, grid.end, "left"))
        cell = positions(rows["resource"], fleet.names), grid.index(rows["interval_start"])
        configuration[cell] = fleet.configurations.find(rows["resource"], rows[column])
    return configuration
