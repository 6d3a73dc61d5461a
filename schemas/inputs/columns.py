"""What the tables of a case share: common columns, and the span of a timed row."""

from typing import Any

from schemas import vocabulary as words
from schemas.table import NUMBER, TEXT, TIME, Column, Table


def name_column(name: str, doc: str) -> Column:
    return Column(name, TEXT, doc, required=True)


def amount_column(name: str, doc: str, **options: Any) -> Column:
    return Column(name, NUMBER, doc, minimum=0, **options)


KNOWN_AT = Column("known_at", TIME, "When the row became known; empty is always known")


def timed_table(name: str, doc: str, key: tuple[str, ...], *columns: Column, by_market: bool = True) -> Table:
    span = [
        Column("start", TIME, "When the row begins to hold; empty is unbounded"),
        Column("end", TIME, "When it ceases to hold (exclusive); empty is unbounded"),
        KNOWN_AT,
    ]
    if by_market:
        scope = "The market it holds in; `rt` is all of real time, and empty is every market"
        span.insert(0, Column("market", TEXT, scope, choices=words.INPUT_MARKETS))
    return Table(name, doc, (*columns, *span), (*key, *(column.name for column in span)))


RESOURCE = name_column("resource", "A resource")
AREA = name_column("area", "An area")
BRANCH = name_column("branch", "A branch")
ENTERED = (
    Column("entered_by", TEXT, "The operator who entered the row. No market reads it"),
    Column("entered_at", TIME, "When it was entered. Markets go by `known_at`"),
)
