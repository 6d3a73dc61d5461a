"""The report's sections in order, and where it is written."""

from datetime import date
from pathlib import Path

from markupsafe import Markup

from dame_models.day import MarketDay
from dame_models.verify.cleared import Cleared
from tasks.showing.pages import note, section, write_page
from tasks.showing.pages.elements import anchor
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
from tasks.showing.report.view import DayView
from tasks.store import find_run, load_day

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
    sections = {}
    parts = [lineage.standing(run)]
    if run.stages:
        view = DayView(Cleared(day or load_day(db, None, run_id), "dam"))
        parts.append(headline.headline(view))
        sections = {title: build(view) for title, (stage, build) in _SECTIONS.items() if stage in run.stages}
    if missing := [title.lower() for title in _SECTIONS if title not in sections]:
        parts.append(note(f"This run stopped before it had: {', '.join(missing)}.", "warning"))
    sections["Lineage"] = lineage.lineage(db, run)
    links = Markup().join(Markup('<a href="#{}">{}</a>').format(anchor(title), title) for title in sections)
    parts += [Markup("<nav>{}</nav>").format(links), *(section(title, *body) for title, body in sections.items())]
    out = out or report_path(db, run.trade_date, run_id)
    write_page(out, f"Trade day {run.trade_date}", parts)
    return out
