"""A comparison's figures, gathered one day at a time."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from dame_models.analysis.prices import system_price
from dame_models.analysis.totals import Totals, day_totals
from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from schemas.table import FLAG, NUMBER, TEXT
from tasks.showing.compare.gains import BREAKDOWNS, Amounts, Breakdown, day_amounts, gain_totals
from tasks.showing.compare.measures import MEASURES, Measure, whole_dollars
from tasks.store.derived.in_memory import gains_of, is_settled

Row = tuple[Measure, list[float]]

_FRAME_COLUMNS = {
    "measure": TEXT,
    "name": TEXT,
    "unit": TEXT,
    "variant": TEXT,
    "value": NUMBER,
    "difference": NUMBER,
    "within_gap": FLAG,
}


class Party(NamedTuple):
    """An area, coordinator or technology, and its $ under each variant."""

    name: str | None
    amounts: list[float]

    @property
    def differences(self) -> list[float]:
        """Each later variant's amount less the first's."""
        return [round(amount - self.amounts[0], 2) for amount in self.amounts[1:]]


@dataclass
class VariantResult:
    """One variant: each date's run, totals and amounts, and every load-weighted price by `market` and local `hour`."""

    run_ids: dict[date, int] = field(default_factory=dict)
    totals: dict[date, Totals] = field(default_factory=dict)
    prices: list[pl.DataFrame] = field(default_factory=list)
    interval_minutes: int = 0
    amounts: dict[date, dict[Breakdown, Amounts]] = field(default_factory=dict)
    eim_areas: set[str] = field(default_factory=set)

    def add(self, day: MarketDay, spike_price: float, run_id: int | None = None) -> None:
        """A day that was never stored has no `run_id`."""
        dam = Cleared(day, "dam")
        totals = self.totals[day.trade_date] = day_totals(dam, spike_price)
        self.interval_minutes = dam.grid.minutes
        self.prices += [_prices(dam.of(market)) for market in ("dam", "rtd") if f"{market}_price_h" in totals]
        self.eim_areas |= set(day.case["areas"].filter(role="eim")["area"])
        if run_id is not None:
            self.run_ids[day.trade_date] = run_id
        if is_settled(day):
            views = gains_of(day)
            totals |= gain_totals(views)
            self.amounts[day.trade_date] = day_amounts(views)

    def total(self, only: date | None = None) -> Totals:
        summed: Counter[str] = Counter()
        for totals in [self.totals[only]] if only else self.totals.values():
            summed.update(totals)
        return dict(summed)

    def amounts_by(self, breakdown: Breakdown, only: date | None = None) -> Amounts:
        summed: Counter[str | None] = Counter()
        for amounts in [self.amounts[only]] if only else self.amounts.values():
            summed.update(amounts[breakdown])
        return dict(summed)


@dataclass(frozen=True)
class SideBySide:
    """The figures of several variants over the same dates. Differences are from the first."""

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

    def measures(self) -> list[Row]:
        return [row for rows in self.groups().values() for row in rows]

    def breakdowns(self, only: date | None = None) -> dict[Breakdown, list[Party]]:
        """Nothing unless every day of every variant was settled. A name that a variant lacks has $0 under it."""
        if any(outcome.amounts.keys() != outcome.totals.keys() for outcome in self.outcomes.values()):
            return {}
        found = {}
        for breakdown in BREAKDOWNS:
            each = [outcome.amounts_by(breakdown, only) for outcome in self.outcomes.values()]
            names = sorted({name for amounts in each for name in amounts}, key=lambda name: (name is None, name))
            found[breakdown] = [Party(name, [round(amounts.get(name, 0.0), 2) for amounts in each]) for name in names]
        return found

    def gaps(self, only: date | None = None) -> list[float]:
        """For each later variant, the $ that the solver may account for: its commitment gap or the first's, if more."""
        first, *others = (outcome.total(only)["dam_gap"] for outcome in self.outcomes.values())
        return [max(first, gap) for gap in others]

    def rows(self) -> list[Row]:
        """Every figure under a label of its own, for CSV and JSON. Each party has its amount and then its gain."""
        rows = self.measures()
        for breakdown, parties in self.breakdowns().items():
            for party in parties:
                whose = "financial positions" if party.name is None else f"{breakdown.by} {party.name}"
                gains = [0.0, *(breakdown.gain_sign * float(whole_dollars(each)) for each in party.differences)]
                rows.append((Measure.in_dollars(f"{breakdown.amount} of {whose}"), party.amounts))
                rows.append((Measure.in_dollars(f"Gain of {whose}"), gains))
        return rows

    def frame(self) -> pl.DataFrame:
        """A row for each figure and variant. `within_gap` is null for figures that the gap says nothing about."""
        figures: list[tuple[str, str | None, str, list[float], bool]]
        figures = [(m.name, None, m.unit, values, m.is_cost) for m, values in self.measures()]
        for breakdown, parties in self.breakdowns().items():
            title = f"{breakdown.amount} by {breakdown.by}"
            figures += [(title, party.name, "$", party.amounts, True) for party in parties]
        rows, gaps = [], [0.0, *self.gaps()]
        for measure, name, unit, values, judged in figures:
            for variant, value, gap in zip(self.outcomes, values, gaps, strict=True):
                difference = value - values[0]
                within_gap = is_within(difference, gap) if judged else None
                rows.append((measure, name, unit, variant, value, difference, within_gap))
        return pl.DataFrame(rows, schema=_FRAME_COLUMNS, orient="row")


def is_within(difference: float, gap: float) -> bool:
    """A difference that rounds to no dollars needs no warning."""
    return 0.5 <= abs(difference) < gap


def cells_of(row: Row) -> list[str]:
    """The measure's label, and what stands under each of the comparison's headings."""
    measure, values = row
    return [measure.label, *map(measure.shown, values), *measure.differences(values)]


def _prices(run: Cleared) -> pl.DataFrame:
    hour = run.grid.starts.dt.convert_time_zone(run.settings.timezone).dt.hour()
    return pl.DataFrame({"market": run.market, "hour": hour, "price": system_price(run)})
