"""Public bids as resources and bid curves. The files say nothing of location, direction or commitment."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from typing import NamedTuple

import polars as pl

from schemas.errors import InputError
from schemas.inputs import BIDS
from schemas.settings import Settings
from schemas.vocabulary import DEMAND_KINDS, MILEAGE_OF
from tasks.importers.oasis import bidders, curves
from tasks.importers.oasis.assumptions import AssumptionLog, BidOptions

_PRODUCTS = {
    "EN": "energy",
    "SR": "spin",
    "NR": "non_spin",
    "RU": "reg_up",
    "RD": "reg_down",
    "RMU": "mileage_up",
    "RMD": "mileage_down",
    "RC": "rcu",
}
_MOST_POINTS = 400
_LIMITS = Settings()


class _Bid(NamedTuple):
    """One span's steps, and the MW that each assumption touched."""

    steps: list[tuple[float, float | None]]
    touched: dict[str, float]


def convert_bids(rows: pl.DataFrame, options: BidOptions) -> tuple[pl.DataFrame, pl.DataFrame, list[str]]:
    """`resources`, `bids` and a note on each assumption. Day-ahead bids hold in real time unless it has its own."""
    tally = AssumptionLog(options)
    known = pl.col("type").is_in(list(bidders.KINDS)) & pl.col("product").is_in(list(_PRODUCTS))
    usable = known & ((pl.col("product") == "EN") | (pl.col("type") != "LOAD"))
    tally.leave_out(rows.filter(~usable))
    rows = rows.filter(usable).with_columns(pl.col("product").replace(_PRODUCTS))
    rows = bidders.named_apart(rows)
    resources = bidders.identify(rows)
    moved = resources.filter(pl.col("resource").str.contains("_SC_", literal=True))["resource"].sort()
    tally.note_moved(moved.to_list())
    energy = pl.col("product") == "energy"
    rows = rows.join(resources.select("resource", "kind", "pmin_mw", "direction"), on="resource", maintain_order="left")

    energy_bid, capacity_bid = cache(_energy_bid), cache(_capacity_bid)
    made: list[tuple] = []
    for (run, resource, product, kind, pmin_mw, direction), spans in _stretches(_with_mileage_mw(rows)):
        latest: tuple[datetime | None, object, int] = (None, None, 0)
        for start, end, self_mw, points in spans:
            if len(points) > _MOST_POINTS:
                raise InputError(
                    f"resource {resource} has {len(points):,} points at {start}; the limit is {_MOST_POINTS}"
                )
            if product == "energy":
                bid = energy_bid(kind, pmin_mw, direction, self_mw, points, options.min_load_markup)
            else:
                bid = capacity_bid(self_mw, points)
            tally.count(run, start, end, resource, bid.touched)
            if latest[:2] == (start, bid.steps):
                made[latest[2] :] = [(*row[:-1], end) for row in made[latest[2] :]]
                latest = (end, bid.steps, latest[2])
            else:
                latest = (end, bid.steps, len(made))
                made += [(resource, product, *step, "rt" if run == "RTM" else None, start, end) for step in bid.steps]
    columns = {name: BIDS.dtypes[name] for name in ("resource", "product", "mw", "price", "market", "start", "end")}
    bids = BIDS.conform(pl.DataFrame(made, schema=columns, orient="row"))
    tops = bids.filter(energy).group_by("resource").agg(pmax_mw=pl.col("mw").max().clip(lower_bound=0))
    resources = bidders.with_storage_size(resources.join(tops, on="resource"))
    if options.undirected_interties == "omit":
        resources = resources.filter(pl.col("direction").ne_missing("flat"))
    bids = bids.join(resources, on="resource", how="semi")
    return resources, pl.concat([bids, _free_reliability_capacity(rows, tally)]), tally.notes()


def _with_mileage_mw(rows: pl.DataFrame) -> pl.DataFrame:
    """A mileage bid has only a price, so it takes the day's most regulation offered."""
    day = ["run", "day", "resource", "product"]
    offered = pl.col("mw").max().fill_null(0) + pl.col("self_mw").max().fill_null(0)
    regulation = rows.filter(pl.col("product").is_in(list(MILEAGE_OF))).group_by(day).agg(regulation_mw=offered)
    regulation = regulation.with_columns(pl.col("product").replace(MILEAGE_OF))
    filled = pl.when(pl.col("price").is_not_null()).then(pl.coalesce("mw", "regulation_mw", 0.0))
    return rows.join(regulation, on=day, how="left", maintain_order="left").with_columns(mw=filled)


def _stretches(rows: pl.DataFrame) -> Iterator[tuple[tuple, list[tuple]]]:
    """For each resource, product and day, the stretches between its spans' edges, with all that is bid in each."""
    owner = ["run", "resource", "product", "kind", "pmin_mw", "direction", "day"]
    groups: dict[tuple, list[tuple]] = defaultdict(list)
    for row in rows.select(*owner, "start", "end", "self_mw", "mw", "price").iter_rows():
        groups[row[: len(owner)]].append(row[len(owner) :])
    for key, bid in groups.items():
        edges = sorted({time for row in bid for time in row[:2]})
        place = {time: index for index, time in enumerate(edges)}
        own, points = [0.0] * len(edges), [list[curves.Point]() for _ in edges]
        for start, end, self_mw, mw, price in bid:
            for index in range(place[start], place[end]):
                if self_mw is None:
                    points[index].append((mw, price))
                else:
                    own[index] += self_mw
        yield key[:-1], [(edges[i], edges[i + 1], round(own[i], 6), tuple(points[i])) for i in range(len(edges) - 1)]


def _energy_bid(
    kind: str, pmin_mw: float, direction: str | None, self_mw: float, points: tuple[curves.Point, ...], markup: float
) -> _Bid:
    demand, floor, cap = kind in DEMAND_KINDS, _LIMITS.energy_bid_floor, _LIMITS.energy_bid_cap
    touched: dict[str, float] = {}
    if kind != "storage":
        touched["negative"] = -min(0, self_mw, *(mw for mw, _ in points))
        self_mw = max(self_mw, 0)
    lowest = min((mw for mw, _ in points), default=0)
    begins = max(self_mw or min(lowest, 0), pmin_mw)
    shared = curves.split_curves(points, demand) if points else []
    parts = curves.segments(shared, begins, demand)
    top = parts[-1].to_mw if parts else begins
    if kind == "generator":
        touched |= {"generator": top, "min_load": max(lowest - begins, 0)}
        parts = [
            p._replace(price=round(p.price * markup, 4)) if p.to_mw <= lowest and p.price > 0 else p for p in parts
        ]
    touched["clipped"] = sum(part.to_mw - part.from_mw for part in parts if not floor <= part.price <= cap)
    parts = [part._replace(price=min(max(part.price, floor), cap)) for part in parts]
    if len(shared) > 1:
        touched["several"] = top
    if direction:
        touched[direction] = top
    if kind == "storage":
        touched["storage"] = top - min(begins, 0)
        # The first step starts at the least MW of any hour; charging that this hour does not bid for goes at the floor.
        if parts and not self_mw and begins > pmin_mw:
            parts.insert(0, curves.Segment(pmin_mw, begins, floor))
    own: list[tuple[float, float | None]] = [(begins, None)] if self_mw else []
    return _Bid([*own, *curves.steps(parts, demand)], touched)


def _capacity_bid(self_mw: float, points: tuple[curves.Point, ...]) -> _Bid:
    """Several points are a plant's configurations, of which only one can run: the largest is kept."""
    self_mw = max(self_mw, 0)
    bid = _Bid([(self_mw, None)] if self_mw else [], {})
    mw, price = max(points, key=lambda point: (point[0], -point[1]), default=(0, 0))
    if mw > 0:
        allowed = min(max(price, 0), _LIMITS.capacity_bid_cap)
        bid.steps.append((round(self_mw + mw, 6), allowed))
        bid.touched.update(several_reserve=mw * (len(set(points)) > 1), clipped=mw * (allowed != price))
    return bid


def _free_reliability_capacity(rows: pl.DataFrame, tally: AssumptionLog) -> pl.DataFrame:
    """The market's own $0 offers of rcu end with the day's first rcu bid, and only a few plants' are published."""
    day_ahead = rows.filter(pl.col("run") == "DAM")
    bidding = day_ahead.filter(pl.col("product") == "rcu").select("day", "resource")
    priced = day_ahead.filter(pl.col("product") == "energy", pl.col("kind") == "generator", pl.col("mw") > 0)
    silent = priced.join(bidding, on="day", how="semi").join(bidding, on=["day", "resource"], how="anti")
    offers = silent.group_by("day", "resource").agg(pl.col("start").min(), pl.col("end", "mw").max())
    for resource, start, end, mw in offers.select("resource", "start", "end", "mw").iter_rows():
        tally.count("DAM", start, end, resource, {"free_rcu": mw})
    return BIDS.conform(offers.with_columns(product=pl.lit("rcu"), price=0.0))
