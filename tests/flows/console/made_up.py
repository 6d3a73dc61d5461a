"""The dates and names in the console tests' store. The names are markup, which pages must show as text."""

from datetime import UTC, date, datetime
from urllib.parse import quote

LONG_DAY, NEXT_DAY, FAILED_DAY = date(2026, 11, 1), date(2026, 11, 2), date(2026, 11, 3)
DAY = f"/days/{LONG_DAY}"
WEST, EAST, LINE = "W/<b>1", "=E&?#%20", "</script><u>line"
CHEAP, DEAR, SC = '<a href="x">%{y}</a>', "{{ 7*7 }}", "<img src=x onerror=alert(1)>"
SECOND_HALF_PAST_ONE = datetime(2026, 11, 1, 9, 30, tzinfo=UTC)


def page_of(kind, name):
    return f"{DAY}/{kind}/{quote(name, safe='')}"
