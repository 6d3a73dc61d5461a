"""Reading a comparison's runs back from the store, one day at a time."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from dame_models.analysis.prices import system_price
from dame_models.analysis.totals import SPIKE_PRICE, Totals, day_totals
from dame_models.verify.cleared import Cleared
from tasks.showing.compare.measures import MEASURES, Measure
from tasks.store import load_day

Row = tuple[Measure, list[float]]


@dataclass
class VariantResult:
    """One variant: each date's run and totals, and every load-weighted price by `market` and local `hour`."""

    run_ids: dict[date, int] = field(default_factory=dict)
    totals: dict[date, Totals] = field(default_factory=dict)
    prices: list[pl.DataFrame] = field(default_factory=list)
    interval_minutes: int = 0

    def total(self, only: date | None = None) -> Totals:
        summed: Counter[str] = Counter()
        for totals in [self.totals[only]] if only else self.totals.values():
            summed.update(totals)
        return dict(summed)


@dataclass(frozen=True)
class Comparison:
    outcomes: Mapping[str, VariantResult]
    spike_price: float

    @property
    def dates(self) -> list[date]:
        return list(next(iter(self.outcomes.values())).totals)

    @property
    def period(self) -> str:
        first, last = self.dates[0], self.dates[-1]
        return str(first) if last - first < timedelta(days=1) else f"{first} to {last}"

    @property
    def headings(self) -> list[str]:
        """The variants, and then each later one's difference from the first."""
        first, *others = self.outcomes
        differences = ["Difference"] if len(others) == 1 else [f"{name} less {first}" for name in others]
        return [first, *others, *differences]

    def groups(self, only: date | None = None) -> dict[str, list[Row]]:
        """The measures of the stages that every variant ran, over all dates or one, with a value for each variant."""
        totals = [outcome.total(only) for outcome in self.outcomes.values()]
        groups: dict[str, list[Row]] = {}
        for title, measures in MEASURES.items():
            for measure in measures:
                if all(measure.can_be_had_from(each) for each in totals):
                    values = [measure.value(each) for each in totals]
                    groups.setdefault(title, []).append((measure, values))
        return groups

    def rows(self) -> list[Row]:
        return [row for rows in self.groups().values() for row in rows]

    def as_text(self) -> str:
        lines = [["", *self.headings], *map(cells_of, self.rows())]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in lines
        )


def cells_of(row: Row) -> list[str]:
    """The measure's label, and what stands under each of the comparison's headings."""
    measure, values = row
    return [measure.label, *map(measure.shown, values), *measure.differences(values)]


def read_comparison(db: Path, run_ids: Mapping[str, Sequence[int]], spike_price: float | None = None) -> Comparison:
    """`run_ids` gives each variant's runs, in date order."""
    spike_price = SPIKE_PRICE if spike_price is None else spike_price
    outcomes = {name: VariantResult() for name in run_ids}
    for name, outcome in outcomes.items():
        for run_id in run_ids[name]:
            dam = Cleared(load_day(db, None, run_id), "dam")
            totals = outcome.totals[dam.day.trade_date] = day_totals(dam, spike_price)
            outcome.run_ids[dam.day.trade_date], outcome.interval_minutes = run_id, dam.grid.minutes
            outcome.prices += [_prices(dam.of(market)) for market in ("dam", "rtd") if f"{market}_price_h" in totals]
    return Comparison(outcomes, spike_price)


def _prices(run: Cleared) -> pl.DataFrame:
    hour = run.grid.starts.dt.convert_time_zone(run.settings.timezone).dt.hour()
    return pl.DataFrame({"market": run.market, "hour": hour, "price": system_price(run)})
