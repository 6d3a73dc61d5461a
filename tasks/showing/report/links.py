"""Where a day's names and figures lead in the console. In a file they lead nowhere, and stay plain text."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Any
from urllib.parse import quote, quote_plus

from markupsafe import Markup

from tasks.showing.pages import link

# A page has a thousand links, made of the same few names and times.
_quoted = lru_cache(4096)(quote_plus)


def address(path: str, **query: object) -> str:
    given = "&".join(f"{key}={_quoted(str(value))}" for key, value in query.items() if value is not None)
    return f"{path}?{given}" if given else path


@dataclass(frozen=True)
class DayLinks:
    """With no date there are no links. `run_id` keeps the reader on one run, in place of the date's current one."""

    trade_date: date | None = None
    run_id: int | None = None

    def address(self, *path: str, **query: object) -> str | None:
        if self.trade_date is None:
            return None
        steps = [f"/days/{self.trade_date}", *(quote(step, safe="") for step in path)]
        return address("/".join(steps), run=self.run_id, **query)

    def node(self, name: str) -> Markup:
        return link(name, self.address("nodes", name))

    def resource(self, name: str) -> Markup:
        return link(name, self.address("resources", name))

    def line(self, name: str, text: str = "") -> Markup:
        return link(text or name, self.address("lines", name))

    def coordinator(self, name: str) -> Markup:
        return link(name, self.address("coordinators", name))

    def run(self, run_id: int) -> Markup:
        return link(run_id, DayLinks(self.trade_date, run_id).address())

    def why(self, text: str, subject: str, **query: object) -> Markup:
        """`subject` is price, award, charge or test, and the query holds the options of `dame explain`."""
        return link(text, self.address("explain", subject, **query))

    def on_click(self, subject: str, **query: object) -> dict[str, Any]:
        """What a trace needs for a click on it to open the explanation. The page's script adds the time."""
        start = self.address("explain", subject, **query, at="")
        return {"meta": {"why": start}} if start else {}


NO_LINKS = DayLinks()
