"""The report's sections in order, and where it is written. The console's page of a day shows the same sections."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from functools import cache
from pathlib import Path

from markupsafe import Markup

from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from tasks.showing.corrections import correction_news
from tasks.showing.explain import day_behind
from tasks.showing.pages import note, sections, write_page
from tasks.showing.report import (
    conformance,
    dispatch,
    headline,
    lineage,
    lines,
    money,
    prices,
    reserves,
    shortfalls,
    sufficiency,
    surprises,
)
from tasks.showing.report.links import NO_LINKS, DayLinks
from tasks.showing.report.view import DayView
from tasks.store import Run, find_run, load_day

_SECTIONS = {
    "Prices": ("day_ahead", prices.prices),
    "Dispatch": ("day_ahead", dispatch.dispatch),
    "Reserves": ("day_ahead", reserves.reserves),
    "Binding lines": ("day_ahead", lines.binding_lines),
    "Shortfalls": ("day_ahead", shortfalls.shortfalls),
    "Sufficiency": ("sufficiency", sufficiency.sufficiency),
    "Conformance and limiter": ("real_time", conformance.conformance),
    "Surprises": ("real_time", surprises.surprises),
    "Money": ("settlement", money.money),
}


def reports_folder(db: Path) -> Path:
    return db.with_name(f"{db.stem}-reports")


def report_path(db: Path, trade_date: date, run_id: int) -> Path:
    return reports_folder(db) / f"{trade_date}-run-{run_id}.html"


def write_report(db: Path, run_id: int, out: Path | None = None, day: MarketDay | None = None) -> Path:
    """Write a run's report, however far it got, and return the file. `day` saves reading the run back."""
    run = find_run(db, None, run_id)

    @cache
    def load(number: int) -> MarketDay:
        return day if day and number == run_id else load_day(db, None, number)

    out = out or report_path(db, run.trade_date, run_id)
    write_page(out, f"Trade day {run.trade_date}", [lineage.standing(run, written=True), *report_parts(db, run, load)])
    return out


def write_unstored_report(day: MarketDay, stages: Collection[str], out: Path) -> None:
    """The report of a day in memory. It has no run, and so no lineage."""
    write_page(out, f"Trade day {day.trade_date}", _day_parts(day, stages, lambda stage: day, NO_LINKS, {}))


def report_parts(db: Path, run: Run, load: Callable[[int], MarketDay], links: DayLinks = NO_LINKS) -> list[Markup]:
    """`load` gives a run's day by its number."""
    day = load(run.run_id) if run.stages else None
    behind = cache(lambda stage: day_behind(db, run, stage, load=load)[0])
    return _day_parts(day, run.stages, behind, links, {"Lineage": lineage.lineage(db, run, links)})


def _day_parts(
    day: MarketDay | None,
    stages: Collection[str],
    behind: Callable[[str], MarketDay],
    links: DayLinks,
    last_sections: Mapping[str, list[Markup]],
) -> list[Markup]:
    parts, bodies = [], {}
    if day:
        view = DayView(Cleared(day.as_corrected(), "dam"), links, behind)
        parts.append(headline.headline(view))
        parts += [note(text, "warning") for _, text in correction_news(day)]
        bodies = {title: build(view) for title, (stage, build) in _SECTIONS.items() if stage in stages}
    if missing := [title.lower() for title in _SECTIONS if title not in bodies]:
        parts.append(note(f"This run stopped before it had: {', '.join(missing)}.", "warning"))
    return [*parts, *sections({**bodies, **last_sections})]
