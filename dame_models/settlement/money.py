"""Dollars to whole cents."""

from decimal import Decimal

import numpy as np
import polars as pl

from dame_models.arrays import Floats, Ints
from schemas.table import MONEY


def to_cents(dollars: Floats) -> Ints:
    """Halves go away from zero. Nine decimals are kept first, so that 1.005 is a half although its float is less."""
    return (np.sign(dollars) * np.floor(np.round(np.abs(dollars) * 100, 7) + 0.5)).astype(np.int64)


def largest_remainders(cents: Ints, weights: Floats) -> Ints:
    """Each of `cents` [interval] split whole by `weights` [party, interval]. Ties go to the earlier party."""
    shares = np.abs(cents) * weights / weights.sum(axis=0)
    whole = np.floor(shares)
    order = np.argsort(np.round(whole - shares, 7) + (weights == 0), axis=0, kind="stable")
    favoured = np.argsort(order, axis=0) < np.abs(cents) - whole.sum(axis=0)
    return np.sign(cents) * (whole.astype(np.int64) + favoured)


def as_money(cents: pl.Expr) -> pl.Expr:
    return (cents.cast(MONEY) * pl.lit(Decimal("0.01"), MONEY)).cast(MONEY)
