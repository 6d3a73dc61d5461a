"""Congestion revenue rights, and trades between coordinators."""

import numpy as np
import polars as pl

from dame_models.arrays import Floats, Ints, positions
from dame_models.market_data import spans
from dame_models.settlement.book import Book
from dame_models.settlement.lines import NO_LINES, Lines, joined, make_lines


def crr(book: Book) -> Lines:
    if book.day.case["crrs"].is_empty():
        return NO_LINES
    rights, mwh = _contracts(book, "crrs", "crr", "sc", "source", "sink", "kind")
    congestion = book.location_price("dam", "energy", "congestion")
    if book.settings.traits.pays_ren:
        congestion = congestion + book.location_price("dam", "ren", "congestion")
    spread = congestion[_places(book, rights["sink"])] - congestion[_places(book, rights["source"])]
    price = np.where((rights["kind"] == "option").to_numpy()[:, None], np.maximum(spread, 0), spread)
    return make_lines(book.dam, -mwh, price, rights["sc"].to_list(), item=rights["crr"].to_list())


def trade(book: Book) -> Lines:
    if book.day.case["trades"].is_empty():
        return NO_LINES
    trades, mwh = _contracts(book, "trades", "trade", "seller", "buyer", "location")
    price = book.location_price("dam", "energy")[_places(book, trades["location"])]
    return joined(
        make_lines(book.dam, sign * mwh, price, trades[side].to_list(), item=trades["trade"].to_list())
        for side, sign in (("seller", 1), ("buyer", -1))
    )


def _contracts(book: Book, table: str, name: str, *terms: str) -> tuple[pl.DataFrame, Floats]:
    """Each contract's distinct terms, and the MWh [those, interval] held on them.

    Terms may change during the day, as when a right is sold on. Rows compete by name alone, so the mean is taken once
    for each contract's first terms, once for its second, and so on.
    """
    rows = book.day.case[table].with_columns(version=pl.struct(terms).rank("dense").over(name))
    heads, mw = [], []
    for version in rows["version"].unique().sort():
        current = pl.col("version") == version
        head = rows.filter(current).unique(name, keep="first", maintain_order=True)
        only = rows.with_columns(pl.col("mw") * current)
        heads.append(head)
        mw.append(spans.mean(only, name, head[name].to_list(), None, book.dam, absent=0))
    return pl.concat(heads), np.vstack(mw) * book.dam.hours


def _places(book: Book, names: pl.Series) -> Ints:
    return positions(names, book.footprint.locations)
