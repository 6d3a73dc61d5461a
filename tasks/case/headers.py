"""What each title in a header stands for, and so how the file is laid out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from schemas.table import NUMBER, TEXT, Table
from tasks.case.cells.text import SPACE, keyword
from tasks.case.faults import nearest

DATE, HOUR, INTERVAL = "_date", "_hour", "_interval"
TIME_PARTS = (DATE, HOUR, INTERVAL)
"""What a file may give in place of `start` and `end`."""
Counting = Literal["ending", "beginning"]

_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
# The patterns are matched against a title in lower case with nothing but its letters and digits.
_RESOURCE = r"(resource|res|unit)(id|name)?"
_SPELLINGS = {
    "resource": rf"{_RESOURCE}|name",
    "name": rf"{_RESOURCE}|area(id|name)?",
    "area": r"baa(id)?|balancingarea",
    "node": r"pnode(id|name)?|bus(id|name)?",
    "sc": r"schedulingcoordinator(id)?|coordinator",
    "kind": r"resourcetype",
    "product": r"(market)?producttype|marketproduct|commodity(type)?|anctype",
    "market": r"marketrun(id)?|markettype",
    "region": r"ancregion",
    "price": r"(bid|offer)?price(usd)?((per)?mwh?)?",
    "mw": r"(bid|offer)?(quantity|qty)(mw)?|value(mw)?|(bid|offer|forecast|metered|meter|output|schedule|load)mw",
}
_STAMP = r"(date)?(time)?(stamp)?"
_SPAN = r"(interval|period|effective|timeinterval)"
_ZONE = r"(?P<zone>utc|gmt|local)?"
_START = re.compile(rf"({_SPAN}?(start|starting|begin|beginning){_STAMP}|validfrom){_ZONE}")
_END = re.compile(rf"({_SPAN}?(end|stop)(datetime|time|timestamp)?|validto){_ZONE}")
_ENDING = re.compile(rf"((interval|period|time)ending{_STAMP}){_ZONE}")
_MOMENT = re.compile(rf"(time|timestamp|datetime){_ZONE}")
_DATE = re.compile(r"(trade|trading|operating|opr|delivery|market|flow)?(date|day|dt)")
_HOUR_WORDS: dict[str, Counting | None] = {
    r"he|(hour|hr)(ending|end)(he)?|(opr|trade|trading|operating)(hour|hr)": "ending",
    r"hb|(hour|hr)(beginning|begin|starting|start)(hb)?": "beginning",
    r"hour|hr|h|": None,
}
_INTERVAL = re.compile(
    r"((?P<before>5|10|15|30)min(ute)?)?(opr|trade|trading)?interval(number|num|no|id)?((?P<after>5|10|15|30)min(ute)?s?)?"
)
_HOUR_TITLE = re.compile(r"(?P<word>[a-z _-]*?)[ _-]*(?P<label>\d\d?(:00)?[*x]?)")
_UNIT = re.compile(r"\s*[(\[]\s*(MW|\$/MWh?)\s*[)\]]\Z", re.IGNORECASE)
_DATED = re.compile(r"\d+([-/.])\w+\1\d+")


@dataclass
class Layout:
    """Places count the header's cells from 0."""

    places: dict[str, int] = field(default_factory=dict)
    """Where each of the table's columns stands, and each part of a time."""
    titles: dict[str, str] = field(default_factory=dict)
    """The file's own title for each of `places` that goes by another name there."""
    wide: dict[int, str] = field(default_factory=dict)
    """The columns whose titles are hours or names, with that hour or name."""
    across: str | None = None
    """What the titles of `wide` stand for: HOUR, or a column of the table."""
    value: str | None = None
    """The table's column that the cells of `wide` fill."""
    counting: Counting | None = None
    """Whether an hour is numbered by its end or its beginning, if the header says."""
    interval_ending: bool = False
    """Whether a row with only an `end` is for the one interval that ends then."""
    interval_min: int | None = None
    """The length of an interval, if the header says."""
    in_utc: set[str] = field(default_factory=set)
    doubled: dict[int, str] = field(default_factory=dict)
    unknown: list[int] = field(default_factory=list)
    unnamed: list[int] = field(default_factory=list)

    @property
    def supplied(self) -> set[str]:
        return {*self.places, *filter(None, (self.across, self.value))}

    @property
    def is_timed(self) -> bool:
        return bool(self.supplied & {"start", "end", "measured_at", *TIME_PARTS})

    def is_complete(self, table: Table) -> bool:
        return all(column.name in self.supplied for column in table.columns if column.required)


def read_layout(header: Sequence[str | None], table: Table) -> Layout:
    """A column's own name always wins over another spelling of it."""
    layout, titles = Layout(), [(cell or "").strip(SPACE) for cell in header]
    names = {name.replace("_", ""): name for name in table.dtypes}
    for place, title in enumerate(titles):
        word = keyword(title)
        if name := names.get(_letters(title)):
            _assign(layout, name, place)
        elif not title or re.fullmatch(r"unnamed_\d+|index_level_\d+", word):
            layout.unnamed.append(place)
        elif not title.startswith("#") and word not in _REMARKS:
            layout.unknown.append(place)
    if layout.unknown:
        named = set(layout.places)
        _find_times(layout, titles, table)
        _find_spellings(layout, titles, table, named)
        if layout.unknown and (table.timed or "measured_at" in table.dtypes):
            _find_wide(layout, titles, table)
        layout.titles = {name: titles[place] for name, place in layout.places.items() if name not in named}
        _settle_times(layout)
    return layout


def _letters(title: str) -> str:
    return keyword(title).replace("_", "")


def _assign(layout: Layout, name: str, place: int) -> None:
    if name in layout.places:
        layout.doubled[place] = name
    else:
        layout.places[name] = place
    if place in layout.unknown:
        layout.unknown.remove(place)


def _find_times(layout: Layout, titles: list[str], table: Table) -> None:
    words = {place: _letters(titles[place]) for place in layout.unknown}

    def stamps(pattern: re.Pattern[str], name: str) -> bool:
        """Exports often give one moment in local time and in UTC. The one in UTC is never ambiguous."""
        found = {place: match for place, word in words.items() if (match := pattern.fullmatch(word))}
        in_utc = [place for place, match in found.items() if match["zone"] in ("utc", "gmt")]
        if name in layout.places or not found:
            return False
        for place in in_utc or found:
            _assign(layout, name, place)
        layout.unknown = [place for place in layout.unknown if place not in found]
        layout.in_utc |= {name} if in_utc else set()
        return True

    if not table.timed:
        if "measured_at" in table.dtypes:
            stamps(_MOMENT, "measured_at")
        return
    has_other_start = stamps(_START, "start")
    if stamps(_ENDING, "end"):
        layout.interval_ending = True
    elif stamps(_END, "end"):
        layout.interval_ending = words[layout.places["end"]].startswith(("interval", "period"))
    if has_other_start and "end" in layout.places:
        # Beside both edges of an interval, a plain `Time` repeats one of them.
        layout.unknown = [place for place in layout.unknown if not _MOMENT.fullmatch(words[place])]
    elif not layout.interval_ending:
        stamps(_MOMENT, "start")
    for place in list(layout.unknown):
        if _DATE.fullmatch(words[place]):
            _assign(layout, DATE, place)
        elif interval := _INTERVAL.fullmatch(words[place]):
            _assign(layout, INTERVAL, place)
            layout.interval_min = int(interval["before"] or interval["after"] or 0) or None
        elif len(words[place]) > 1 and (counting := _counting(words[place])):
            _assign(layout, HOUR, place)
            layout.counting = counting[0]


def _counting(word: str) -> list[Counting | None]:
    """Empty if the word does not mean an hour."""
    return [counting for pattern, counting in _HOUR_WORDS.items() if re.fullmatch(pattern, word)]


def _find_spellings(layout: Layout, titles: list[str], table: Table, named: set[str]) -> None:
    # Names come first: without them, a title such as `LOAD (MW)` is one name's column and not the table's `mw`.
    for column in sorted(table.columns, key=lambda column: column.dtype != TEXT):
        if column.name in named or (column.name == "mw" and layout.is_timed and _missing_names(layout, table)):
            continue
        pattern = _spellings(column.name, column.dtype == TEXT)
        for place in list(layout.unknown):
            if pattern.fullmatch(_letters(titles[place])):
                _assign(layout, column.name, place)


@lru_cache
def _spellings(name: str, is_text: bool) -> re.Pattern[str]:
    """`Resource ID` is `resource`, and `Ramp (MW/min)` is `ramp_mw_per_min`."""
    own = name.replace("_per_", "").replace("_", "") + ("(id|name)" if is_text else "")
    return re.compile("|".join(filter(None, (own, _SPELLINGS.get(name)))))


def _missing_names(layout: Layout, table: Table) -> list[str]:
    return [c.name for c in table.columns if c.required and c.name in table.key and c.name not in layout.places]


def _find_wide(layout: Layout, titles: list[str], table: Table) -> None:
    """Wide columns hold the table's main number. Hour columns beside a curve's `mw` hold its price."""
    numbers = [column for column in table.columns if column.dtype == NUMBER]
    main = [c.name for c in numbers if c.required or len(numbers) == 1 or c.name == "price"]
    absent = [name for name in main if name not in layout.places]
    if not absent:
        return
    missing = _missing_names(layout, table)
    # Names may be numbers, but they are not called HE01.
    says_hours = any(re.fullmatch(r"(he|hourending)\d\d?", _letters(titles[place])) for place in layout.unknown)
    says_hours &= not layout.places.keys() & {"end", HOUR} and DATE in layout.places
    if (says_hours or not missing) and table.timed and HOUR not in layout.places:
        _find_hours(layout, titles)
    elif len(missing) == 1 and layout.is_timed and absent[0] == main[0]:
        others = [titles[place] for place in layout.unknown]
        misspelt = any(nearest(keyword(title), missing, 0.75) for title in others if not re.search(r"\d", title))
        if not misspelt and not any(_DATED.search(title) for title in others):
            layout.wide = {place: _UNIT.sub("", titles[place]) for place in layout.unknown}
            layout.across = missing[0]
    if layout.wide:
        layout.value = absent[0]
        layout.unknown = [place for place in layout.unknown if place not in layout.wide]


def _find_hours(layout: Layout, titles: list[str]) -> None:
    found, ways = {}, set()
    for place in layout.unknown:
        title = _UNIT.sub("", titles[place]).lower()
        if (match := _HOUR_TITLE.fullmatch(title)) and (counting := _counting(_letters(match["word"]))):
            found[place] = match["label"]
            ways.add(counting[0])
    if len(ways) == 1:
        layout.wide, layout.across, layout.counting = found, HOUR, ways.pop()


def _settle_times(layout: Layout) -> None:
    """Beside hours and no trade date, `start` is the date. With no date at all, the hours must be whole times."""
    places = layout.places
    if HOUR not in layout.supplied or DATE in places or "end" in places:
        return
    if "start" in places:
        places[DATE] = places.pop("start")
        layout.titles[DATE] = layout.titles.pop("start", "start")
    elif HOUR in places and layout.counting and INTERVAL not in places:
        edge = "end" if layout.counting == "ending" else "start"
        places[edge], layout.titles[edge] = places.pop(HOUR), layout.titles.pop(HOUR)
        layout.interval_ending, layout.interval_min = edge == "end", 60
