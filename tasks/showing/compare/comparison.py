"""Making a comparison, from a store's runs or from days in memory."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from dame_models.analysis.totals import SPIKE_PRICE
from dame_models.day import MarketDay
from tasks.showing.compare.findings import cautions, role_changes
from tasks.showing.compare.side_by_side import SideBySide, VariantResult
from tasks.showing.compare.text import comparison_text
from tasks.store import load_day
from tasks.wording import printable


class Comparison(SideBySide):
    def as_text(self) -> str:
        return comparison_text(self)

    def warnings(self) -> list[str]:
        """What someone who has only the figures should be told."""
        return [printable(sentence) for sentence in (*role_changes(self), *cautions(self, marked=False))]


def read_comparison(db: Path, run_ids: Mapping[str, Sequence[int]], spike_price: float | None = None) -> Comparison:
    """`run_ids` gives each variant's runs, in date order."""
    spike_price = SPIKE_PRICE if spike_price is None else spike_price
    outcomes = {name: VariantResult() for name in run_ids}
    for name, outcome in outcomes.items():
        for run_id in run_ids[name]:
            outcome.add(load_day(db, None, run_id), spike_price, run_id)
    return Comparison(outcomes, spike_price)


def compare_days(days: Mapping[str, Iterable[MarketDay]], spike_price: float | None = None) -> Comparison:
    """The same for days in memory, which need never have been stored."""
    spike_price = SPIKE_PRICE if spike_price is None else spike_price
    outcomes = {name: VariantResult() for name in days}
    for name, outcome in outcomes.items():
        for day in days[name]:
            outcome.add(day, spike_price)
    return Comparison(outcomes, spike_price)
