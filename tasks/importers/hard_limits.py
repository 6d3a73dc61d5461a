"""What the two benchmark formats share: a lone optimisation with hard constraints, stated as a market."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import isotonic_regression

from schemas.errors import InputError
from schemas.settings import Settings

MOST_SOURCE_BYTES = 256 * 2**20
_PENALTY_OVER_COST = 100
_LEAST_PENALTY = 1e4


def read_source(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        if path.stat().st_size > MOST_SOURCE_BYTES:
            raise InputError(f"{path}: larger than the limit of {MOST_SOURCE_BYTES // 2**20} MiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def cost_steps(mw: Sequence[float], cost: Sequence[float]) -> tuple[list[tuple[float, float]], bool]:
    """The steps (end MW, price) of a cost curve's lower convex hull, and whether the curve was convex itself."""
    widths = np.diff(mw)
    if not len(widths):
        return [(mw[0], 0.0)], True
    slopes = np.diff(cost) / widths
    rising = isotonic_regression(slopes, weights=widths).x
    ends = {float(f"{price:.12g}"): float(end) for price, end in zip(rising, mw[1:], strict=True)}
    return [(end, price) for price, end in ends.items()], bool(np.allclose(rising, slopes, rtol=1e-4, atol=1e-6))


def hard_settings(prices: pl.Series, dearest_per_mwh: float = 0, **others: Any) -> Settings:
    """Hourly settings under which every bid is allowed and no constraint is worth relaxing.

    The `sequential` design's first pass has no row that the source lacks, so its objective and prices are the source's.
    """
    usual = Settings()
    lowest, highest = (
        float(prices.drop_nulls().to_numpy().min(initial=0)),
        float(prices.drop_nulls().to_numpy().max(initial=0)),
    )
    floor, cap = min(usual.energy_bid_floor, math.floor(lowest)), max(usual.energy_bid_cap, math.ceil(highest))
    scale = _PENALTY_OVER_COST * max(dearest_per_mwh, highest, -lowest)
    penalty = 10.0 ** math.ceil(math.log10(max(scale, _LEAST_PENALTY)))
    return Settings(
        timezone="UTC",
        design="sequential",
        interval_minutes=60,
        mitigation=False,
        energy_bid_floor=floor,
        energy_bid_cap=cap,
        shortage_price=cap,
        surplus_price=floor + usual.surplus_price - usual.energy_bid_floor,
        spin_penalty=penalty,
        self_schedule_penalty=2 * penalty,
        line_penalty=3 * penalty,
        power_balance_penalty=4 * penalty,
        resource_limit_penalty=5 * penalty,
        **others,
    )


def rows_frame(rows: Sequence[dict[str, Any]]) -> pl.DataFrame:
    """Rows that need not all have the same keys."""
    return pl.DataFrame(rows, infer_schema_length=None)
