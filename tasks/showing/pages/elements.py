"""The parts of a page."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from markupsafe import Markup, escape


def section(title: str, *parts: Markup) -> Markup:
    return Markup('<section id="{}">\n<h2>{}</h2>\n{}\n</section>').format(anchor(title), title, _joined(parts))


def anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower())


def note(text: str, kind: str = "note") -> Markup:
    return Markup('<p class="{}">{}</p>').format(kind, text)


def fold(summary: str, *parts: Markup) -> Markup:
    """Closed until the reader opens it."""
    return Markup("<details><summary>{}</summary>{}</details>").format(summary, _joined(parts))


def grid(parts: Iterable[Markup], kind: str = "halves") -> Markup:
    return Markup('<div class="grid {}">{}</div>').format(
        kind, _joined(Markup("<div>{}</div>").format(p) for p in parts)
    )


def link(text: str | int, address: str | None) -> Markup:
    """Plain text if there is nowhere to go."""
    return Markup(f'<a href="{escape(address)}">{escape(text)}</a>') if address else escape(text)


def nav(links: Iterable[Markup], label: str) -> Markup:
    return Markup('<nav aria-label="{}">{}</nav>').format(label, _joined(links))


def sections(bodies: Mapping[str, Sequence[Markup]]) -> list[Markup]:
    """Each under its title, after a row of links to them."""
    contents = nav((link(title, f"#{anchor(title)}") for title in bodies), "On this page")
    return [contents, *(section(title, *body) for title, body in bodies.items())]


def heading(text: str) -> Markup:
    return Markup("<h3>{}</h3>").format(text)


def tile(name: str, value: str, detail: str = "", alert: bool = False) -> Markup:
    html = Markup('<div class="tile{}"><dt>{}</dt><dd class="value">{}</dd><dd class="detail">{}</dd></div>')
    return html.format(" alert" if alert else "", name, value, detail)


def tiles(each: Iterable[Markup]) -> Markup:
    return Markup('<dl class="tiles">\n{}\n</dl>').format(_joined(each))


def chart(title: str, figure: Mapping[str, Any]) -> Markup:
    """A Plotly figure, as its `data` and `layout`. Names in it must have been through `plain`."""
    source = json.dumps(figure, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Markup(
        '<figure><figcaption>{0}</figcaption><div class="chart" style="height:{1}px" tabindex="0" role="group" '
        'aria-label="Chart: {0}. The left and right arrow keys read its values.">'
        '<script type="application/json">{2}</script></div><p class="readout" aria-live="polite"></p></figure>'
    ).format(title, figure["layout"]["height"], Markup(source))


def _joined(parts: Iterable[Markup]) -> Markup:
    return Markup("\n").join(parts)
