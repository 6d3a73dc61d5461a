"""Spoiling one random price, award, flow or ledger line of a settled day by a material amount.

Some kinds change one cell. Others also change the cells that would give the first away, as a fault in the market would.
"""

import random
from dataclasses import dataclass, replace
from decimal import Decimal

import polars as pl

from dame_models.day import MarketDay
from dame_models.verify.stages import findings_of

_ROW = pl.int_range(pl.len())


@dataclass(frozen=True)
class Mutation:
    kind: str
    day: MarketDay
    stage: str
    row: dict
    step: float

    def caught_by(self):
        """The first check that objects, or None."""
        finding = next(findings_of(self.day, self.stage), None)
        return finding and finding.check


def mutations(day, seed, count):
    """Prices, awards, flows and ledger lines take turns. Each is spoilt by 1 to 100 MW or dollars, either way."""
    rng = random.Random(seed)
    families = [(table, kinds) for table, kinds in KINDS.items() if day.result(table).height]
    for turn in range(count):
        table, kinds = families[turn % len(families)]
        kind, rows = rng.choice(kinds), day.result(table)
        index, step = rng.randrange(rows.height), round(rng.choice((-1, 1)) * 10 ** rng.uniform(0, 2), 2)
        row = rows.row(index, named=True)
        spoilt = replace(day, results={**day.results, table: kind(rows, index, step, rng)})
        stage = "settlement" if table == "ledger" else "day_ahead" if row["market"] == "dam" else "real_time"
        yield Mutation(kind.__name__, spoilt, stage, row, step)


def _raised(rows, where, step, *columns):
    return rows.with_columns(
        pl.when(where).then(pl.col(name) + step).otherwise(name).cast(rows.schema[name]).alias(name) for name in columns
    )


def _like(rows, index, *columns):
    return pl.all_horizontal(pl.col(name).eq_missing(rows[name][index]) for name in columns)


def _partner(rows, index, rng, *columns):
    """Another row that agrees in those columns, or -1."""
    others = rows.select(_ROW.filter(_like(rows, index, *columns) & (index != _ROW))).to_series().to_list()
    return rng.choice(others or [-1])


def price_alone(rows, index, step, rng):
    return _raised(rows, index == _ROW, step, "price")


def price_and_its_congestion(rows, index, step, rng):
    return _raised(rows, index == _ROW, step, "price", "congestion")


def price_everywhere(rows, index, step, rng):
    """The parts still add up and the places still agree, so only bids and limits can tell."""
    return _raised(rows, _like(rows, index, "market", "interval_start", "product"), step, "price", "energy")


def award_alone(rows, index, step, rng):
    return _raised(rows, index == _ROW, step, "mw")


def award_moved_to_another(rows, index, step, rng):
    other = _partner(rows, index, rng, "market", "interval_start", "product")
    return _raised(_raised(rows, index == _ROW, step, "mw"), other == _ROW, -step, "mw")


def flow_alone(rows, index, step, rng):
    return _raised(rows, index == _ROW, step, "flow_mw")


def shadow_price(rows, index, step, rng):
    return _raised(rows, index == _ROW, step, "shadow_price")


def amount_alone(rows, index, step, rng):
    return _raised(rows, index == _ROW, Decimal(str(step)), "amount")


def amount_moved_to_another(rows, index, step, rng):
    """The ledger still sums to zero."""
    other, amount = _partner(rows, index, rng, "charge"), Decimal(str(step))
    return _raised(_raised(rows, index == _ROW, amount, "amount"), other == _ROW, -amount, "amount")


KINDS = {
    "prices": (price_alone, price_and_its_congestion, price_everywhere),
    "awards": (award_alone, award_moved_to_another),
    "flows": (flow_alone, shadow_price),
    "ledger": (amount_alone, amount_moved_to_another),
}
