"""An explanation as HTML."""

import re
from collections.abc import Iterable
from itertools import groupby

from markupsafe import Markup

from tasks.showing.pages.tables import table


def prose(paragraphs: Iterable[str]) -> Markup:
    """Paragraphs as `dame explain` prints them: "- " begins an item of a list, and a space a table."""
    parts = []
    for is_item, group in groupby(paragraphs, lambda text: text.startswith("- ")):
        if is_item:
            items = Markup().join(Markup("<li>{}</li>").format(text[2:]) for text in group)
            parts.append(Markup("<ul>{}</ul>").format(items))
        else:
            parts += [_table(text) if text.startswith(" ") else Markup("<p>{}</p>").format(text) for text in group]
    return Markup('<div class="prose">{}</div>').format(Markup("\n").join(parts))


def _table(text: str) -> Markup:
    """Of aligned text, whose second line has a rule under each column."""
    names, rules, *lines = text.split("\n")
    columns = [slice(*rule.span()) for rule in re.finditer("-+", rules)]
    headings, *rows = ([line[column].strip() for column in columns] for line in (names, *lines))
    return table(headings, rows)
