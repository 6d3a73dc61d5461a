"""Columns that many result tables share."""

from schemas.table import NUMBER, TEXT, TIME, Column
from schemas.vocabulary import MARKETS


def text(name: str, doc: str) -> Column:
    return Column(name, TEXT, doc, required=True)


def number(name: str, doc: str) -> Column:
    return Column(name, NUMBER, doc, required=True)


MARKET = Column("market", TEXT, "dam (day-ahead), fmm (15-minute) or rtd (5-minute)", required=True, choices=MARKETS)
INTERVAL_START = Column("interval_start", TIME, "Start of the market interval", required=True)
RESOURCE = text("resource", "The resource")
AREA = text("area", "The balancing area")
