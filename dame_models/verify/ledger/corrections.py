"""Price corrections: the corrected prices against the case's rows, and the buyers that they make whole."""

from typing import Any

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, to_frame
from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Findings, flag_rows
from dame_models.verify.ledger.book import NOISE_MW, AuditBook, level, money, ratio
from dame_models.verify.market_rows import NODAL
from dame_models.verify.markets.requirements import firm_factors
from schemas.inputs.corrections import FOOTPRINT
from schemas.results import RESULTS
from schemas.vocabulary import DEMAND_KINDS, MARKETS

_ROUNDING = 1e-5
"""$/MWh by which a LAP may differ from the mean of its nodes, all of which are published rounded."""
_RECORD = ("reason", "entered_by", "entered_at")


def check_corrected_prices(day: MarketDay) -> Findings:
    """`corrected_prices` holds what the case's corrections make of the markets' own prices, and nothing else."""
    stored, rows = day.result("corrected_prices"), day.case["price_corrections"]
    if stored.is_empty() and rows.is_empty():
        return
    key = list(RESULTS["prices"].key)
    nothing = stored.clear().select(*key, right="price", **{f"right_{name}": name for name in _RECORD})
    due = [nothing]
    for market in MARKETS:
        own = rows.filter((pl.col("market") == market) | ((pl.col("market") == "rt") & (market != "dam")))
        for product in own["product"].unique():
            due.append(_due(Cleared(day, market), product, own.filter(product=product)).select(nothing.columns))
    cleared = day.result("prices").select(*key, cleared="price", cleared_energy="energy")
    both = pl.concat(due).join(cleared, on=key, nulls_equal=True)
    both = both.join(stored, on=key, how="full", nulls_equal=True, coalesce=True)

    def differs(first: pl.Expr, second: pl.Expr) -> pl.Expr:
        return (first - second).abs() > _ROUNDING + 1e-12 * second.abs()

    price, right, original = pl.col("price"), pl.col("right"), pl.col("original_price")
    faults = {
        "the {product} price should be corrected to {right}, and is not": price.is_null(),
        "the {product} price is corrected to {price}, which no correction asks for": right.is_null(),
        "the {product} price is corrected to {price}, not {right}": differs(price, right),
        "the original {product} price is {original_price}, not {cleared}": differs(original, pl.col("cleared")),
        "the energy component {energy} does not take the whole change in the {product} price": differs(
            pl.col("energy"), pl.col("cleared_energy") + price - original
        ),
        "the {product} price is not recorded with its correction's reason, author and time": (
            (price + right).is_not_null()
            & pl.any_horizontal(pl.col(n).ne_missing(pl.col(f"right_{n}")) for n in _RECORD)
        ),
    }
    for detail, fault in faults.items():
        yield from flag_rows("price_correction", both.filter(fault).sort(key), "location", detail)


def _due(run: Cleared, product: str, corrections: pl.DataFrame) -> pl.DataFrame:
    """The prices that corrections reach. Only nodes are changed, and each LAP is then found from its nodes."""
    footprint, nodal = run.footprint, product in NODAL
    places = footprint.locations if nodal else footprint.regions
    count = len(footprint.nodes) if nodal else len(places)
    # [place, node or region]: what each published price is the mean of.
    means = footprint.spread.T.tocsr() if nodal else None
    price, last = run.price(product)[:count].copy(), np.full((len(places), run.grid.count), -1)

    def precedence(row: dict[str, Any]) -> tuple[float, ...]:
        known = row["known_at"].timestamp() if row["known_at"] else -np.inf
        place = 0 if row["location"] is None else 1 if row["location"] in footprint.laps else 2
        start, end = row["start"].timestamp() if row["start"] else -1e12, row["end"].timestamp() if row["end"] else 1e12
        return known, place, row["market"] == run.market, start - end

    rows = sorted(corrections.iter_rows(named=True), key=precedence)
    for index, row in enumerate(rows):
        when = np.ones(run.grid.count, dtype=bool)
        if row["start"]:
            when &= (run.grid.starts >= row["start"]).to_numpy()
        if row["end"]:
            when &= (run.grid.starts < row["end"]).to_numpy()
        members = _members(run, row["location"], nodal)
        target = np.full(price.shape, row["price"])
        if means is not None and row["location"] in footprint.laps:
            target += price - means[[places.index(row["location"])]] @ price
        price = np.where(members[:, None] & when, target, price)
        reached = members if means is None else means @ members.astype(float) > 0
        last[np.ix_(reached, when)] = index
    right = price if means is None else means @ price
    due = to_frame("location", places, run.grid, last >= 0, market=run.market, product=product, right=right, row=last)
    record = pl.DataFrame(rows, schema=corrections.schema).select(pl.col(_RECORD).name.prefix("right_"))
    return due.hstack(record[due["row"]])


def _members(run: Cleared, name: str | None, nodal: bool) -> Flags:
    """[node or region]: those whose price a correction of that location changes."""
    footprint, nodes = run.footprint, run.day.case["nodes"]
    if name is None:
        return np.ones(len(footprint.nodes if nodal else footprint.regions), dtype=bool)
    if nodal:
        return nodes["lap" if name in footprint.laps else "node"].eq_missing(name).to_numpy()
    wanted = None if name == FOOTPRINT and name not in footprint.regions else name
    return np.array([region == wanted for region in footprint.regions])


def make_whole(book: AuditBook) -> None:
    corrected = set(book.day.result("corrected_prices")["market"])
    if not corrected:
        return
    uncorrected = Cleared(book.day.without_corrections(), "dam")
    held = {
        "dam": 0 * book.dam.award("energy"),
        "fmm": book.schedule,
        "rtd": level(book.fmm.award("energy"), book.fives),
    }
    whole_mwh = np.zeros(book.demand_mwh.shape)
    for market in corrected:
        run = book.dam.of(market)
        bids, award = run.bids("energy"), run.award("energy")
        new, old = _paid(book, run), _paid(book, uncorrected.of(market))
        mwh, dollars = np.zeros(award.shape), np.zeros(award.shape)
        for step in range(bids.price.shape[-1]):
            bought = np.minimum(award, bids.level_mw[..., step]) - np.maximum(held[market], bids.from_mw[..., step])
            above = np.minimum(new - bids.price[..., step], new - old)
            counted = np.where((bought >= NOISE_MW) & (above > 1e-6), bought, 0) * run.grid.hours
            mwh += counted
            dollars += counted * above
        mwh *= book.of_kind(*DEMAND_KINDS) if run.day_ahead else book.of_kind("export")
        book.post("price_correction_make_whole", -mwh, ratio(dollars, mwh), market)
        whole_mwh += money(mwh, book.quarters)
    left_mwh = book.demand_mwh - whole_mwh
    bearing = np.where(left_mwh >= NOISE_MW * book.fmm.grid.hours, ratio(left_mwh, book.demand_mwh), 0)
    for market in corrected:
        members = bearing * (~book.fleet.eim | (market != "dam"))[:, None]
        book.pool("price_correction_cost", -book.owed("price_correction_make_whole", market), members, market)


def _paid(book: AuditBook, run: Cleared) -> Floats:
    """[resource, interval]: all that a MWh bought in that market costs."""
    traits, price = book.settings.traits, run.own_price("energy")
    if run.day_ahead and traits.pays_ren:
        price = price + run.own_price("ren") * ~book.virtual
    if run.day_ahead and traits.has_two_rows:
        a, b = (factor + book.load * traits.load_pays_two_rows for factor in firm_factors(run))
        price = price + a * run.own_price("iru") - b * run.own_price("ird")
    return price
