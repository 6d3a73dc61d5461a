"""Finding the comparisons in a store. It records only their runs, so they are told apart by how those follow on."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from tasks.showing.compare.variants import REASON, STUDY, UNCHANGED
from tasks.store import Run
from tasks.store.connection import reading
from tasks.store.runs import select_runs


@dataclass(frozen=True)
class StoredComparison:
    """Each variant's completed runs, in date order."""

    variants: dict[str, list[Run]]

    @property
    def first(self) -> Run:
        """Its number is also the comparison's."""
        return min((runs[0] for runs in self.variants.values()), key=lambda run: run.run_id)

    @property
    def dates(self) -> list[date]:
        return [run.trade_date for run in next(iter(self.variants.values()))]


def stored_comparisons(db: Path) -> list[StoredComparison]:
    """Oldest first. Variants belong together while they follow one another and differ only in their values."""
    with reading(db) as connection:
        runs = select_runs(connection, "starts_with(study, ?) AND status = 'completed'", [STUDY])
    found: list[StoredComparison] = []
    shape = None
    for variant in _variants(runs):
        first = variant[0]
        name = first.reason.removeprefix(REASON)
        has_scenarios = bool(first.scenario_name) or name.partition(" ")[0] == UNCHANGED
        own = [run.trade_date for run in variant], first.last_stage, first.case_folder, has_scenarios
        if own != shape or name in found[-1].variants or not _follows(first, found[-1]):
            found.append(StoredComparison({}))
        found[-1].variants[name] = variant
        shape = own
    return [StoredComparison(_unchanged_first(each.variants)) for each in found]


def _follows(run: Run, comparison: StoredComparison) -> bool:
    """Variants override the same settings, except that a scenario may add its own."""
    first = comparison.first
    own, others = run.overrides.keys(), first.overrides.keys()
    return bool((own <= others or run.scenario_name) and (others <= own or first.scenario_name))


def _unchanged_first(variants: dict[str, list[Run]]) -> dict[str, list[Run]]:
    """On a cluster a scenario may be stored before the case that it is compared with."""
    return dict(sorted(variants.items(), key=lambda item: item[1][0].scenario_name is not None))


def _variants(runs: list[Run]) -> list[list[Run]]:
    """A study whose dates go back has been started again."""
    variants: list[list[Run]] = []
    latest: dict[str | None, list[Run]] = {}
    for run in runs:
        if run.study not in latest or run.trade_date <= latest[run.study][-1].trade_date:
            latest[run.study] = []
            variants.append(latest[run.study])
        latest[run.study].append(run)
    return variants
