"""Knowing a report by its content, and reducing it to the rows that a case can use."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from schemas.table import NUMBER, TEXT, TIME
from tasks.importers.oasis.bid_rows import read_bid_rows
from tasks.importers.oasis.document import TIMEZONE, Document, NotUsed

SERIES = {"kind": TEXT, "run": TEXT, "name": TEXT, "product": TEXT, "start": TIME, "end": TIME, "value": NUMBER}
"""`kind` is `load`, `renewable`, `requirement`, `price` or `energy_price`; `run` is OASIS's name for a market run."""

SYSTEM_LOAD = "CA ISO-TAC"
_START, _END, _RUN, _ITEM = "INTERVALSTARTTIME_GMT", "INTERVALENDTIME_GMT", "MARKET_RUN_ID", "XML_DATA_ITEM"
_SERVICES = {
    "RU": "reg_up",
    "RD": "reg_down",
    "SP": "spin",
    "NS": "non_spin",
    "RMU": "mileage_up",
    "RMD": "mileage_down",
}
_UNUSED = {
    "ENE_SLRS": "cleared load, generation, imports and exports. These are a market's results, and no input to one",
    "AS_RESULTS": "ancillary services as procured. These are a market's results; AS_REQ has the requirements",
}


class Report(NamedTuple):
    """`rows` are bid rows if `is_bids`, else SERIES. `remark` says what was left out."""

    name: str
    rows: pl.DataFrame
    remark: str = ""
    is_bids: bool = False


def read_report(document: Document) -> Report:
    name = _recognise(document)
    if name not in _READERS:
        raise NotUsed(f"{name}: {_UNUSED.get(name, 'a report that a case has no table for')}")
    report = _READERS[name](document)
    if report.rows.is_empty():
        raise NotUsed(f"{report.name}, with no rows that a case uses. {report.remark}".strip().rstrip("."))
    return report


def _recognise(document: Document) -> str:
    columns = set(document.columns)
    if "REPORT" in columns:
        name = document.keyword("REPORT")[0][:40]
        return "PRC_LMP" if name.endswith("_LMP") else "PRC_AS" if name == "PRC_INTVL_AS" else name
    if "RESOURCEBID_SEQ" in columns:
        return "PUB_BID"
    if columns - {""} == {"TIME", "CURRENT DEMAND"}:
        return "OUTLOOK"
    if _START in columns:
        for column, name in (("RENEWABLE_TYPE", "SLD_REN_FCST"), ("LMP_TYPE", "PRC_LMP"), ("SLRS_TYPE", "ENE_SLRS")):
            if column in columns:
                return name
        items = document.keyword(_ITEM, required=False).drop_nulls()
        if "TAC_AREA_NAME" in columns and ("LOAD_TYPE" in columns or items.str.starts_with("SYS_FCST").all()):
            return "SLD_FCST"
        if "ANC_TYPE" in columns:
            marks = (("_CLR_PRC", "PRC_AS"), ("_REQ_", "AS_REQ"))
            return next((name for mark, name in marks if items.str.contains(mark).any()), "AS_RESULTS")
        if len(items):
            return f"an OASIS report of {items[0][:40]!r}"
    raise NotUsed(f"not an OASIS report that is read here; its columns are {', '.join(document.columns)[:200]}")


def _series(document: Document, **labels: pl.Series | str) -> pl.DataFrame:
    start, end = document.time(_START), document.time(_END)
    document.refuse(end <= start, _END, "is not after the interval's start")
    value = document.number(document.first_of("MW", "PRC", "VALUE"))
    rows = pl.DataFrame({"start": start, "end": end, "value": value})
    named = {"product": "", "run": document.keyword(_RUN), **labels}
    return rows.with_columns(**{k: pl.lit(v) for k, v in named.items()}).select(list(SERIES)).drop_nulls("value")


def _of_runs(report: Report, *runs: str) -> Report:
    other = sorted(set(report.rows["run"]) - set(runs))
    remark = f"{report.remark} Left out: run {', '.join(other)[:80]}." if other else report.remark
    return report._replace(rows=report.rows.filter(pl.col("run").is_in(runs)), remark=remark.strip())


def _load(document: Document) -> Report:
    system = document.where(document.keyword(document.first_of("TAC_AREA_NAME", "RESOURCE_NAME")) == SYSTEM_LOAD)
    rows = _series(system, kind="load", name=SYSTEM_LOAD)
    # RTM holds the 15-minute and the 5-minute forecast. Their lengths tell them apart even without EXECUTION_TYPE.
    five_minutes = pl.col("end") - pl.col("start") <= pl.duration(minutes=5)
    real_time = pl.when(five_minutes).then(pl.lit("RTD")).otherwise(pl.lit("RTPD"))
    rows = rows.with_columns(run=pl.when(pl.col("run") == "RTM").then(real_time).otherwise("run"))
    remark = f"Only {SYSTEM_LOAD} is used: the other areas are its parts or its neighbours."
    return _of_runs(Report("SLD_FCST (load)", rows, remark), "7DA", "2DA", "DAM", "RTPD", "RTD", "ACTUAL")


def _renewables(document: Document) -> Report:
    technology = document.text("RENEWABLE_TYPE").str.to_lowercase()
    document.refuse(~technology.is_in(["solar", "wind"]), "RENEWABLE_TYPE", "is neither Solar nor Wind")
    rows = _series(document, kind="renewable", name=document.keyword("TRADING_HUB"), product=technology)
    return _of_runs(Report("SLD_REN_FCST (wind and solar)", rows), "DAM", "HASP", "RTPD", "RTD", "ACTUAL")


def _energy_prices(document: Document) -> Report:
    part = "LMP_TYPE" if "LMP_TYPE" in document.columns else _ITEM
    kinds = {"LMP": "price", "LMP_PRC": "price", "MCE": "energy_price", "LMP_ENE_PRC": "energy_price"}
    used = document.where(document.keyword(part).is_in(list(kinds)))
    node = used.text(used.first_of("NODE", "NODE_ID", "RESOURCE_NAME"))
    rows = _series(used, kind=used.keyword(part).replace(kinds), name=node, product="energy")
    rows = rows.with_columns(pl.col("run").replace("RTM", "RTD"))
    names = {"RTPD": "PRC_RTPD_LMP", "RTD": "PRC_INTVL_LMP", "HASP": "PRC_HASP_LMP"}
    name = names.get(rows["run"][0] if rows.height else "", "PRC_LMP")
    return _of_runs(Report(f"{name} (energy prices)", rows), "DAM", "RTPD", "RTD")


def _services(document: Document, suffix: str, kind: str) -> pl.DataFrame:
    products = {prefix + suffix: product for prefix, product in _SERVICES.items()}
    used = document.where(document.keyword(_ITEM).is_in(list(products)))
    region = used.keyword(used.first_of("ANC_REGION", "RESOURCE_NAME"))
    rows = _series(used, kind=kind, name=region, product=used.keyword(_ITEM).replace(products))
    # Real time buys ancillary services in its 15-minute run alone.
    return rows.with_columns(pl.col("run").replace("RTM", "RTPD"))


def _service_prices(document: Document) -> Report:
    return _of_runs(Report("PRC_AS (ancillary prices)", _services(document, "_CLR_PRC", "price")), "DAM", "RTPD")


def _requirements(document: Document) -> Report:
    rows = _services(document, "_REQ_MIN_MW", "requirement")
    remark = "Only minima are used: a maximum is often 0 beside a positive minimum."
    return _of_runs(Report("AS_REQ (ancillary requirements)", rows, remark), "DAM", "RTPD")


def _outlook(document: Document) -> Report:
    """System demand under the column names of CAISO's Today's Outlook, at local times that begin each interval."""
    local = (
        document.text("TIME").str.replace("T", " ").str.to_datetime("%Y-%m-%d %H:%M:%S", time_unit="us", strict=False)
    )
    document.refuse(
        ~local.dt.year().is_between(1990, 2200).fill_null(False), "TIME", "is not a time such as 2021-12-01 00:00:00"
    )
    steps = local.unique().sort().diff().dt.total_minutes().drop_nulls()
    minutes = min([60, *steps.filter(steps > 0)])
    start = local.dt.replace_time_zone(TIMEZONE, ambiguous="null", non_existent="null").dt.convert_time_zone("UTC")
    rows = pl.DataFrame({"start": start, "value": document.number("CURRENT DEMAND")}).drop_nulls()
    labels = {"kind": "load", "run": "OUTLOOK", "name": SYSTEM_LOAD, "product": ""}
    rows = rows.with_columns(
        end=pl.col("start") + pl.duration(minutes=minutes), **{k: pl.lit(v) for k, v in labels.items()}
    )
    remark = (
        f"Not an OASIS report: taken as actual load, in Pacific time. Left out: {len(local) - rows.height} rows "
        "that are blank or that a clock change makes ambiguous."
    )
    return Report("Today's Outlook (system demand)", rows.select(list(SERIES)), remark)


_READERS: dict[str, Callable[[Document], Report]] = {
    "PUB_BID": lambda document: Report("PUB_BID (public bids)", read_bid_rows(document), is_bids=True),
    "SLD_FCST": _load,
    "SLD_REN_FCST": _renewables,
    "PRC_LMP": _energy_prices,
    "PRC_AS": _service_prices,
    "AS_REQ": _requirements,
    "OUTLOOK": _outlook,
}
