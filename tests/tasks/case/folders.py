"""Writing small case folders, and reading them back. All of the data is made up."""

from datetime import UTC, datetime

import pytest

from schemas.errors import InputError
from schemas.settings import Settings
from tasks.case import read_history, validate_case

SMALL = {
    "resources.csv": "resource,kind,pmax_mw\nG1,generator,100\nL,load,\n",
    "bids.csv": "resource,product,mw,price\nG1,energy,100,20\nL,energy,80,\n",
    "forecasts.csv": "name,mw\nISO,80\n",
}
ALL_TIME = datetime(1950, 1, 1, tzinfo=UTC), datetime(2150, 1, 1, tzinfo=UTC)


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def write(folder, files=(), base=SMALL, **tables):
    """The small case with some files replaced, or removed by None. A keyword names a CSV table."""
    for name, content in {**base, **dict(files), **{f"{name}.csv": text for name, text in tables.items()}}.items():
        if content is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def read(folder, table="forecasts", **settings):
    """One timed table alone, which is quicker than a whole case."""
    return read_history(folder, Settings(**settings), [table], *ALL_TIME)[table]


def refusal(action, *arguments, **options):
    """The faults that an action reports, one to a line."""
    with pytest.raises(InputError) as raised:
        action(*arguments, **options)
    lines = str(raised.value).split("\n  ")
    return lines[1:] or lines


def faults(folder, trade_date=None):
    return refusal(validate_case, folder, None, trade_date)


def assert_lines(found, *expected):
    """Each expected line is `beginning|word|word...`, and together they account for every line found."""
    left = list(found)
    for pattern in expected:
        beginning, *words = pattern.split("|")
        matches = [line for line in left if line.startswith(beginning) and all(word in line for word in words)]
        assert matches, f"no line like {pattern!r} in:\n" + "\n".join(found)
        left.remove(matches[0])
    assert not left
