"""Finding a day's nodes, resources, lines and coordinators by name."""

from contextlib import suppress
from difflib import get_close_matches

from schemas.errors import InputError
from tasks.showing.console.day import names_of
from tasks.showing.console.library import Library, parse_date
from tasks.showing.console.page import Page
from tasks.showing.pages import link, note, section, table

_LONGEST_QUERY = 200


def search_page(library: Library, text: str, trade_date: str | None, run_id: int | None) -> Page:
    """Exact names come first, then those that contain the text. With none of those, the names most like it."""
    text = text.strip()[:_LONGEST_QUERY]
    opened, wanted = library.open(trade_date, run_id), text.casefold()
    every = (
        [(kind, name) for kind, names in names_of(opened.day).items() for name in names] if opened.run.stages else []
    )
    found = sorted(
        (each for each in every if wanted in each[1].casefold()), key=lambda each: each[1].casefold() != wanted
    )
    rows = []
    with suppress(InputError):
        day = library.open(str(parse_date(text)))
        rows.append([link(str(day.run.trade_date), day.links.address()), "trade day"])
    parts = []
    if not found and not rows:
        near = get_close_matches(wanted, {name.casefold() for _, name in every}, 8)
        found = [each for folded in near for each in every if each[1].casefold() == folded]
        parts.append(
            note(f"Nothing on {opened.run.trade_date} has that name.{' These are the nearest.' * bool(found)}")
        )
    rows += [[link(name, opened.links.address(kind, name)), kind.removesuffix("s")] for kind, name in found]
    parts += [table(["Name", "What"], rows)] if rows else []
    return Page(f"Search for {text}", [section("Found", *parts)], opened)
