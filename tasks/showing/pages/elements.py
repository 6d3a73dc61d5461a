"""The parts of a page."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from markupsafe import Markup

Cell = str | int | None

_MOST_ROWS = 400
_NUMBER = re.compile(r"[-+]?\$?[\d,.]+%?")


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


def table(
    headings: Sequence[str], rows: Sequence[Sequence[Cell]], total: Sequence[Cell] = (), most_rows: int = _MOST_ROWS
) -> Markup:
    """Columns of numbers are set right. A long table is cut, and says so. A row of one cell heads those below it."""
    shown = rows[:most_rows]
    whole = [row for row in shown if len(row) == len(headings)]
    numeric = [
        at > 0 and all(_NUMBER.fullmatch(str(row[at])) for row in whole if row[at]) for at in range(len(headings))
    ]

    def line(cells: Sequence[Cell], tag: str) -> Markup:
        if len(cells) < len(headings):
            return Markup('<tr class="group"><th colspan="{}">{}</th></tr>').format(len(headings), cells[0])
        return Markup("<tr>{}</tr>").format(
            Markup().join(
                Markup("<{0}{1}>{2}</{0}>").format(tag, Markup(' class="n"') * right, "" if cell is None else cell)
                for cell, right in zip(cells, numeric, strict=True)
            )
        )

    html = Markup('<div class="table"><table><thead>{}</thead><tbody>{}</tbody><tfoot>{}</tfoot></table></div>').format(
        line(headings, "th"), _joined(line(row, "td") for row in shown), line(total, "td") if total else ""
    )
    return html + note(f"The first {len(shown):,} of {len(rows):,} rows.") if len(shown) < len(rows) else html


def chart(title: str, figure: Mapping[str, Any]) -> Markup:
    """A Plotly figure, as its `data` and `layout`. Names in it must have been through `plain`."""
    source = json.dumps(figure, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Markup(
        '<figure><figcaption>{}</figcaption><div class="chart" style="height:{}px">'
        '<script type="application/json">{}</script></div></figure>'
    ).format(title, figure["layout"]["height"], Markup(source))


def _joined(parts: Iterable[Markup]) -> Markup:
    return Markup("\n").join(parts)
