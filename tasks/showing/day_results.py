"""A trade day's results in a script's hands, whether or not they were ever stored."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from inspect import signature
from pathlib import Path

import polars as pl

from dame_models.day import MarketDay
from schemas.errors import InputError
from schemas.results import RESULTS
from schemas.results.gains import GAINS
from schemas.table import Frames
from schemas.vocabulary import MARKETS
from tasks.store import Run


class DayResults(Mapping[str, pl.DataFrame]):
    """A trade day's result tables by name. One that no stage wrote is empty."""

    def __init__(self, day: MarketDay, stages: Sequence[str], stored: tuple[Path, Run] | None = None) -> None:
        self.day, self.stages, self._stored = day, stages, stored

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name in GAINS:
            return self._gains[name]
        day = self.day.as_corrected() if name == "prices" else self.day
        return RESULTS[name].canonical(day.result(name))

    def __iter__(self) -> Iterator[str]:
        return iter([*RESULTS, *GAINS])

    def __len__(self) -> int:
        return len(RESULTS) + len(GAINS)

    def __repr__(self) -> str:
        filled = ", ".join(name for name in RESULTS if self.day.result(name).height)
        return f"<results of {self.day.trade_date}: {filled}>"

    @cached_property
    def _gains(self) -> Frames:
        from tasks.store.derived.in_memory import gains_of

        return gains_of(self.day)

    def report(self, out: Path) -> None:
        from tasks.showing.report.page import write_report, write_unstored_report

        if self._stored:
            db, run = self._stored
            write_report(db, run.run_id, out, self.day)
        else:
            write_unstored_report(self.day, self.stages, out)

    def explain(self, what: str, which: Mapping[str, str]) -> str:
        from tasks.showing import explain

        market = which.get("market", "dam")
        cleared_in = "day_ahead" if market == "dam" else "real_time"
        subjects: dict[str, tuple[Callable[..., list[str]], str]] = {
            "price": (explain.explain_price, cleared_in),
            "award": (explain.explain_award, cleared_in),
            "charge": (explain.explain_charge, "settlement"),
            "test": (explain.explain_tests, "sufficiency"),
        }
        if what not in subjects:
            raise InputError(f"What can be explained is one of {', '.join(subjects)}, not {what!r}")
        function, stage = subjects[what]
        _check_options(what, function, which)
        if market not in MARKETS:
            raise InputError(f"market is one of {', '.join(MARKETS)}, not {market!r}")
        if stage not in self.stages:
            raise InputError(f"These results stop before {stage}, so they have no such {what} to explain.")
        day = self.day
        if self._stored:
            # A stage that a rerun kept saw an earlier run's inputs.
            day, _ = explain.day_behind(*self._stored, stage, own_results=what == "test")
        return "\n\n".join(function(day, **which)).replace("\n\n- ", "\n- ")


def _check_options(what: str, function: Callable[..., object], which: Mapping[str, object]) -> None:
    _, *options = signature(function).parameters.values()
    names = [option.name for option in options]
    for name, value in which.items():
        if name not in names:
            raise InputError(f"Explaining a {what} takes {', '.join(names)}, not {name}")
        if not isinstance(value, str | None):
            raise InputError(f"{name} takes text, not {value!r}")
    for option in options:
        if option.default is option.empty and not which.get(option.name):
            raise InputError(f"Say which {option.name} to explain, as {option.name}=NAME")
