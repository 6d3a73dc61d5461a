"""Who gains: a settled day's money by area, coordinator and technology, from the views that say so."""

from typing import NamedTuple

import polars as pl

from dame_models.analysis.totals import Totals
from schemas.table import Frames
from schemas.vocabulary import PHYSICAL_KINDS, VIRTUAL_KINDS

Amounts = dict[str | None, float]
"""$ by name. None stands for the positions that belong to no area."""


class Breakdown(NamedTuple):
    """One way to divide a day's money. `gain_sign` is 1 if a rise in the amount is a gain, and -1 if it is a loss."""

    by: str
    amount: str
    gain_sign: int

    @property
    def title(self) -> str:
        return f"{self.amount} by {self.by}, $ ({'higher' if self.gain_sign > 0 else 'lower'} is better)"


BY_AREA = Breakdown("area", "Net cost", -1)
BY_COORDINATOR = Breakdown("coordinator", "Net cost", -1)
BY_TECHNOLOGY = Breakdown("technology", "Margin", 1)
BREAKDOWNS = (BY_AREA, BY_COORDINATOR, BY_TECHNOLOGY)


def day_amounts(views: Frames) -> dict[Breakdown, Amounts]:
    """A coordinator's net cost is defined as an area's is. A resource with no `technology` counts under its `kind`."""
    margins = views["margins"]
    borne = pl.concat([margins.select("sc", amount="bid_cost"), views["area_charges"].select("sc", "amount")])
    physical = margins.filter(pl.col("kind").is_in(PHYSICAL_KINDS))
    return {
        BY_AREA: _summed(views["area_costs"], pl.col("area"), "net_cost"),
        BY_COORDINATOR: _summed(borne, pl.col("sc"), "amount"),
        BY_TECHNOLOGY: _summed(physical, pl.coalesce("technology", "kind"), "margin"),
    }


def gain_totals(views: Frames) -> Totals:
    """Virtual bidders' profit is after the tier 1 charges that their positions bore."""
    virtuals = views["margins"].filter(pl.col("kind").is_in(VIRTUAL_KINDS))
    tier1 = views["area_charges"].filter(pl.col("area").is_null(), pl.col("charge").str.ends_with("_tier1"))
    return {"virtual_profit": float(virtuals["margin"].sum()) - float(tier1["amount"].sum())}


def _summed(rows: pl.DataFrame, name: pl.Expr, column: str) -> Amounts:
    return {key: float(amount) for key, amount in rows.group_by(name).agg(pl.sum(column)).rows()}
