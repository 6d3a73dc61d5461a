"""A page of the console: the frame around its parts, and the forms that only ask questions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from tasks.showing import pages
from tasks.showing.console.library import OpenDay
from tasks.showing.pages.document import asset
from tasks.showing.report.lineage import standing

ASSETS = ("style.css", "console.css", "plotly.js", "page.js", "refresh.js")
_TEMPLATES = Environment(
    loader=ChoiceLoader([PackageLoader(__package__), PackageLoader(pages.__name__)]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Page:
    """A page of one `day` gets that day's links, and a warning if its run is not the current one."""

    title: str
    parts: Sequence[Markup]
    day: OpenDay | None = None
    refresh_s: int | None = None
    """How often the elements marked `data-refresh` are fetched again."""

    def html(self, store: str, path: str) -> str:
        body = Markup("\n").join([standing(self.day.run), *self.parts] if self.day else self.parts)
        # A page that refreshes may gain a chart.
        charts = 'class="chart"' in body or bool(self.refresh_s)
        return fragment("console.html", page=self, title=self.title, body=body, store=store, path=path, charts=charts)


@dataclass(frozen=True)
class Question:
    """A field of a form. With `choices` it is a list, and its `kind` is otherwise an input's type."""

    name: str
    label: str
    value: object = None
    choices: Sequence[str] = ()
    kind: str = "text"


def form(action: str, button: str, *questions: Question) -> Markup:
    return fragment("form.html", action=action, button=button, questions=questions)


def fragment(template: str, **values: Any) -> Markup:
    return Markup(_TEMPLATES.get_template(template).render(**values))


def with_code(text: str) -> Markup:
    """A terminal shows a command between backticks, and a page as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def console_asset(name: str) -> str:
    """The text of one of `ASSETS`."""
    own = files(__package__).joinpath(name)
    return own.read_text(encoding="utf-8") if own.is_file() else asset(name)


def problem_page(title: str, message: str, day: OpenDay | None = None) -> Page:
    onward = Markup('<p>Search for a name above, or choose a date on the <a href="/">home page</a>.</p>')
    return Page(title, [Markup('<p class="warning">{}</p>').format(with_code(message)), onward], day)
