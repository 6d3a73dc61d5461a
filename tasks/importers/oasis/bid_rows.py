"""The rows of a public bid file, typed and with one span each."""

import polars as pl

from schemas.table import DATE, NUMBER, TEXT, TIME
from tasks.importers.oasis.document import TIMEZONE, Document

BID_ROWS = {
    "run": TEXT,
    "day": DATE,
    "resource": TEXT,
    "type": TEXT,
    "sc": TEXT,
    "product": TEXT,
    "start": TIME,
    "end": TIME,
    "self_mw": NUMBER,
    "mw": NUMBER,
    "price": NUMBER,
}
"""In file order, which is the only sign of where one of a plant's curves ends and the next begins."""

_OWN_SPAN = ("TIMEINTERVALSTART_GMT", "TIMEINTERVALEND_GMT")
_CURVE_SPAN = ("SCH_BID_TIMEINTERVALSTART_GMT", "SCH_BID_TIMEINTERVALSTOP_GMT")
_OWN_MW, _MW, _PRICE = "SELFSCHEDMW", "SCH_BID_XAXISDATA", "SCH_BID_Y1AXISDATA"
_MILEAGE = ("RMU", "RMD")


def read_bid_rows(document: Document) -> pl.DataFrame:
    """Rows with neither MW nor price are dropped. Repeated rows are kept: they can be separate self-schedules."""
    document = document.where(
        pl.any_horizontal(pl.col(document.first_of(c)).is_not_null() for c in (_OWN_MW, _MW, _PRICE))
    )
    run, kind = document.keyword("MARKET_RUN_ID"), document.keyword("RESOURCE_TYPE")
    document.refuse(~run.is_in(["DAM", "RTM"]), "MARKET_RUN_ID", "is neither DAM nor RTM")
    product = document.keyword("MARKETPRODUCTTYPE")
    own_mw, mw, price = document.number(_OWN_MW), document.number(_MW), document.number(_PRICE)
    document.refuse(mw.is_not_null() & price.is_null(), _PRICE, "")
    document.refuse(mw.is_null() & price.is_not_null() & ~product.is_in(_MILEAGE), _MW, "")
    rows = pl.DataFrame(
        {
            "run": run,
            "resource": document.text("RESOURCEBID_SEQ"),
            "type": kind,
            "sc": document.text("SCHEDULINGCOORDINATOR_SEQ", required=False),
            "product": product,
            "self_mw": own_mw,
            "mw": mw,
            "price": price,
        }
    )
    scheduled, priced = own_mw.is_not_null(), price.is_not_null()
    parts = [
        rows.filter(scheduled).drop("mw", "price").hstack(_spans(document.where(scheduled), *_OWN_SPAN)),
        rows.filter(priced).drop("self_mw").hstack(_spans(document.where(priced), *_CURVE_SPAN)),
    ]
    return pl.concat(parts, how="diagonal").select(list(BID_ROWS))


def _spans(document: Document, begins: str, ends: str) -> pl.DataFrame:
    start, end = document.time(begins), document.time(ends)
    document.refuse(end <= start, ends, "is not after the bid's start")
    for column, times in ((begins, start), (ends, end)):
        document.refuse(times != times.dt.truncate("15m"), column, "is not on a quarter-hour")
    first, last = (times.dt.convert_time_zone(TIMEZONE).dt.date() for times in (start, end.dt.offset_by("-1s")))
    document.refuse(first != last, ends, "is past the end of the trade day on which the bid starts")
    return pl.DataFrame({"day": first, "start": start, "end": end})
