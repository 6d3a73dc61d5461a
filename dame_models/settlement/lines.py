"""Ledger lines before they are published: frames with the exact amount and the amount in cents."""

from collections.abc import Iterable

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from dame_models.arrays import Ints, Names
from dame_models.settlement.money import to_cents
from schemas.errors import RunError
from schemas.table import INTEGER, NUMBER, TEXT, TIME
from schemas.trade_calendar import Grid

Lines = pl.DataFrame

NO_LINES = pl.DataFrame(
    schema={
        "interval_start": TIME,
        "sc": TEXT,
        "resource": TEXT,
        "item": TEXT,
        "interval_minutes": INTEGER,
        "quantity": NUMBER,
        "price": NUMBER,
        "exact": NUMBER,
        "cents": INTEGER,
    }
)


def make_lines(
    grid: Grid,
    quantity: ArrayLike,
    price: ArrayLike,
    sc: Names,
    resource: Names | None = None,
    item: Names | str | None = None,
    cents: Ints | None = None,
) -> Lines:
    """A line for each cell of [party, interval] that is worth anything. Only a pool gives its own `cents`."""
    quantity, price = (np.broadcast_to(np.asarray(a, dtype=float), (len(sc), grid.count)) for a in (quantity, price))
    exact = quantity * price
    if not np.isfinite(exact).all():
        party, interval = np.argwhere(~np.isfinite(exact))[0]
        raise RunError(f"Settlement failed: {sc[party]} has an amount that is not a number at {grid.at(int(interval))}")
    row, column = cells = np.nonzero(exact != 0)
    if not len(row):
        return NO_LINES
    labels = {"sc": sc, "resource": resource, "item": item}
    return pl.DataFrame(
        {
            "interval_start": grid.starts.gather(column),
            **{name: _labels(names, len(sc)).gather(row) for name, names in labels.items()},
            "interval_minutes": np.full(len(row), grid.minutes, dtype=np.int64),
            "quantity": quantity[cells],
            "price": price[cells],
            "exact": exact[cells],
            "cents": to_cents(exact[cells]) if cents is None else cents[cells],
        }
    )


def joined(parts: Iterable[Lines]) -> Lines:
    return pl.concat([NO_LINES, *(part for part in parts if part.height)])


def _labels(names: Names | str | None, count: int) -> pl.Series:
    return pl.Series([names] * count if names is None or isinstance(names, str) else names, dtype=TEXT)
