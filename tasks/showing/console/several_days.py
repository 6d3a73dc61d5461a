"""Pages that span runs: a range of days, and the stored comparisons."""

from datetime import timedelta

from schemas.errors import InputError
from tasks.showing.compare import read_comparison
from tasks.showing.compare.page import comparison_parts
from tasks.showing.compare.stored import stored_comparisons
from tasks.showing.console.cells import cell
from tasks.showing.console.library import Library, parse_date
from tasks.showing.console.page import Page, Question, form, with_code
from tasks.showing.pages import link, nav, note, section, table
from tasks.showing.report.links import address
from tasks.showing.report.period import cleared_runs, period_parts
from tasks.store import current_runs

_USUAL_DAYS = 7
_MOST_DAYS = 62


def range_page(library: Library, first_text: str | None, last_text: str | None) -> Page:
    """With no dates, the latest week. A long range is shown in parts."""
    stored = [run.trade_date for run in current_runs(library.db) if "day_ahead" in run.stages]
    if not stored:
        return Page("Several days", [note("No day has cleared yet.")])
    last = parse_date(last_text) if last_text else stored[-1]
    week = [day for day in stored if timedelta(0) <= last - day < timedelta(_USUAL_DAYS)]
    first = parse_date(first_text) if first_text else min(week, default=last)
    if last < first:
        raise InputError(f"The range ends on {last}, before it starts on {first}.")
    runs = cleared_runs(library.db, first, last)
    parts = [
        form("/range", "Show", Question("from", "From", first, kind="date"), Question("to", "To", last, kind="date"))
    ]
    if len(runs) > _MOST_DAYS:
        onward = link("The days that follow", address("/range", **{"from": runs[_MOST_DAYS].trade_date, "to": last}))
        said = f"These are the first {_MOST_DAYS} days. `dame report --date {first} --to {last}` takes them all."
        parts += [note(with_code(said), "warning"), nav([onward], "Later days")]
        runs, last = runs[:_MOST_DAYS], runs[_MOST_DAYS - 1].trade_date
    return Page(f"Trade days {first} to {last}", parts + period_parts(runs, first, last, library.digest, linked=True))


def comparisons_page(library: Library) -> Page:
    rows = [
        [
            link(f"Comparison {each.first.run_id}", f"/comparisons/{each.first.run_id}"),
            " to ".join(map(str, sorted({each.dates[0], each.dates[-1]}))),
            "; ".join(each.variants),
            each.first.last_stage,
            cell(each.first.started_at.replace(microsecond=0), each.first.settings["timezone"]),
            each.first.requested_by,
        ]
        for each in reversed(stored_comparisons(library.db))
    ]
    listing = table(["", "Trade dates", "Variants", "Through", "Started", "Asked by"], rows)
    empty = note(with_code("The store has none. `dame compare CASE --date D` makes one."))
    return Page("Comparisons", [section("Stored comparisons", listing if rows else empty)])


def comparison_page(library: Library, number: int) -> Page:
    stored = {each.first.run_id: each for each in stored_comparisons(library.db)}
    if number not in stored:
        raise InputError(f"The store has no comparison {number}. It has {', '.join(map(str, stored)) or 'none'}.")
    variants, first = stored[number].variants, stored[number].first
    comparison = read_comparison(library.db, {name: [run.run_id for run in runs] for name, runs in variants.items()})
    shared = [
        f"{key}={value}"
        for key, value in first.overrides.items()
        if all(runs[0].overrides.get(key) == value for runs in variants.values())
    ]
    laid_over = {runs[0].scenario_name: runs[0].scenario_folder for runs in variants.values() if runs[0].scenario_name}
    scenarios = [f"scenario {name} from {folder}" for name, folder in laid_over.items()]
    about = ", ".join([f"Case {first.case_folder}", *shared, *scenarios])
    return Page(f"Comparison of {comparison.period}", comparison_parts(comparison, about, linked=True))
