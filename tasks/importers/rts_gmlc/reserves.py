"""RTS-GMLC's reserve requirements, and the made-up capacity bids that meet them."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

FLEXIBLE_RAMP_SHARE = 0.01
_LEAST_PRICE = 1.0
_PRODUCTS = {"Reg_Up": "reg_up", "Reg_Down": "reg_down", "Flex_Up": "iru", "Flex_Down": "ird"}
SPIN_PREFIX = "Spin_Up_R"


class _Offer(NamedTuple):
    categories: tuple[str, ...]
    ramp_min: float
    share_of_cost: float


# All of these categories are eligible in the source. Each bid is a column in every interval, so the small oil units
# and the many solar plants, which would add little, make none.
_OFFERS = {
    "reg_up": _Offer(("Gas CC", "Coal"), 5, 0.20),
    "reg_down": _Offer(("Gas CC", "Coal", "Wind"), 5, 0.15),
    "spin": _Offer(("Gas CC", "Coal", "Gas CT"), 10, 0.10),
    "iru": _Offer(("Gas CC", "Coal", "Gas CT"), 15, 0.08),
    "ird": _Offer(("Gas CC", "Coal", "Wind"), 15, 0.05),
    "rcu": _Offer(("Gas CC", "Gas CT"), 60, 0.05),
    "rcd": _Offer(("Gas CC", "Coal", "Wind"), 60, 0.05),
}


def capacity_bids(units: pl.DataFrame, cost_curves: pl.DataFrame) -> pl.DataFrame:
    """What a unit can ramp in the product's time, at a share of its dearest energy step."""
    dearest = cost_curves.group_by("resource").agg(cost=pl.col("price").max())
    units = units.join(dearest, on="resource", how="left", maintain_order="left")
    span = pl.col("PMax MW") - pl.col("PMin MW")
    bids = []
    for product, offer in _OFFERS.items():
        # An offline turbine's reliability capacity includes its minimum.
        room = pl.col("PMax MW") if product == "rcu" else span
        mw = pl.min_horizontal(room, offer.ramp_min * pl.col("Ramp Rate MW/Min")).round(3)
        price = (offer.share_of_cost * pl.col("cost").fill_null(0)).clip(lower_bound=_LEAST_PRICE).round(2)
        offering = units.filter(pl.col("Category").is_in(offer.categories))
        bids.append(offering.select("resource", product=pl.lit(product), mw=mw, price=price))
    return pl.concat(bids)


def requirements(series: pl.DataFrame, market: str, eim_areas: Sequence[str]) -> pl.DataFrame:
    """The source's series as requirement rows. An `eim` area keeps its own spinning reserve outside the market."""
    name = pl.col("name")
    spin = name.str.starts_with(SPIN_PREFIX)
    rows = series.with_columns(
        product=pl.when(spin).then(pl.lit("spin")).otherwise(name.replace_strict(_PRODUCTS, default=None)),
        region=pl.when(spin).then(name.str.strip_prefix(SPIN_PREFIX)),
        market=pl.lit(market),
    )
    outside = pl.col("region").is_in(list(eim_areas)).fill_null(False)
    return rows.filter(pl.col("product").is_not_null(), ~outside).drop("name")


def flexible_ramp(day_ahead_load: pl.DataFrame) -> pl.DataFrame:
    hourly = day_ahead_load.group_by("start", "end").agg(mw=(FLEXIBLE_RAMP_SHARE * pl.col("mw").sort().sum()).round(1))
    return pl.concat(hourly.with_columns(product=pl.lit(product), market=pl.lit("rt")) for product in ("fru", "frd"))
