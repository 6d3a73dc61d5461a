"""`dame explain` as pages. The query holds the command's options."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta

from markupsafe import Markup

from dame_models.day import MarketDay
from dame_models.settlement import CHARGES
from schemas.errors import InputError
from schemas.results.sufficiency import TESTS
from schemas.vocabulary import MARKETS
from tasks.showing.console.day import names_of
from tasks.showing.console.library import OpenDay
from tasks.showing.console.page import Page, Question, form
from tasks.showing.explain import explain_award, explain_charge, explain_price, explain_tests
from tasks.showing.explain.subject import known, moment_of
from tasks.showing.pages import link, nav, prose, section
from tasks.wording import PRODUCT_NAMES, clock

_MOST_LINKS = 12


@dataclass(frozen=True)
class _Question:
    title: str
    explain: Callable[..., list[str]]
    options: Mapping[str, str | None]
    """The keywords of `explain`, with their defaults."""


_SUBJECTS = {
    "price": _Question("Why this price", explain_price, {"market": "dam", "product": "energy", "location": None}),
    "award": _Question("Why this award", explain_award, {"resource": "", "market": "dam"}),
    "charge": _Question("Why this charge", explain_charge, {"charge": "", "sc": None, "resource": None}),
    "test": _Question("What the test counted", explain_tests, {"test": None, "area": None}),
}
_CHOICES = {
    "market": MARKETS,
    "product": tuple(PRODUCT_NAMES),
    "charge": tuple(charge.name for charge in CHARGES),
    "test": ("", *TESTS),
}
_LABELS = {"sc": "Coordinator", "at": "Time, as HH:MM"}
_NAMED_BY = {"location": "nodes", "resource": "resources", "sc": "coordinators"}


def explanation_page(opened: OpenDay, name: str, query: Mapping[str, str]) -> Page:
    subject = _SUBJECTS[known(name, _SUBJECTS, "explanation of")]
    options = {key: query.get(key) or default for key, default in {**subject.options, "at": None}.items()}
    if name == "test":
        day = opened.day
    elif name == "charge":
        day = opened.behind("settlement")
    else:
        day = opened.behind("day_ahead" if known(options["market"] or "", MARKETS, "market") == "dam" else "real_time")
    if opened.steps and name in ("price", "award") and options["market"] != "dam":
        _require_dispatched(day, options["market"] or "", options["at"])
    said = subject.explain(day, **options)
    questions = [
        Question(key, _LABELS.get(key, key.capitalize()), value, _CHOICES.get(key, ()))
        for key, value in options.items()
    ]
    asking = form(
        f"/days/{day.trade_date}/explain/{name}",
        "Explain",
        *questions,
        Question("run", "", opened.links.run_id, kind="hidden"),
    )
    parts = [
        section("Explanation", prose(said), _named(opened, day, said, options)),
        section("Ask another", asking),
    ]
    return Page(subject.title, parts, opened)


def _require_dispatched(day: MarketDay, market: str, at: str | None) -> None:
    """An interval that a day under way has yet to reach would read as one with no awards."""
    end = day.result("prices", market)["interval_start"].sort()[-1] + timedelta(minutes=day.grid(market).minutes)
    if at and moment_of(day, at) >= end:
        raise InputError(f"{at} has not been dispatched yet. The day has reached {clock(end, day.settings.timezone)}.")


def _named(opened: OpenDay, day: MarketDay, said: list[str], options: Mapping[str, str | None]) -> Markup:
    """Links to what was asked about, and to the resources and lines that the answer names."""
    names, text = names_of(day), "\n".join(said)
    found = [(kind, name) for key, kind in _NAMED_BY.items() if (name := options.get(key)) and name in names[kind]]
    found += [
        (kind, name)
        for kind in ("resources", "lines")
        for name in names[kind]
        if name in text and re.search(rf"(?<!\S){re.escape(name)}(?=[,.]?(\s|$)|'s)", text)
    ]
    links = [
        link(f"{kind.removesuffix('s').capitalize()} {name}", opened.links.address(kind, name))
        for kind, name in list(dict.fromkeys(found))[:_MOST_LINKS]
    ]
    return nav(links, "Named here") if links else Markup()
