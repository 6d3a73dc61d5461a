"""Small files in the layouts of CAISO's OASIS reports. Every value is made up."""

import zipfile
from datetime import UTC, datetime, timedelta

MIDNIGHT = datetime(2018, 11, 3, 7, tzinfo=UTC)
BID_COLUMNS = [
    *("MARKET_RUN_ID", "RESOURCE_TYPE", "SCHEDULINGCOORDINATOR_SEQ", "RESOURCEBID_SEQ"),
    *("TIMEINTERVALSTART_GMT", "TIMEINTERVALEND_GMT", "MARKETPRODUCTTYPE", "SELFSCHEDMW"),
    *("SCH_BID_TIMEINTERVALSTART_GMT", "SCH_BID_TIMEINTERVALSTOP_GMT", "SCH_BID_XAXISDATA", "SCH_BID_Y1AXISDATA"),
]


def at(hours):
    """A time counted from the local midnight that begins 2018-11-03."""
    return MIDNIGHT + timedelta(hours=hours)


def gmt(hours):
    return at(hours).strftime("%Y-%m-%dT%H:%M:%S-00:00")


def csv_text(rows, columns=None):
    columns = columns or list(rows[0])
    lines = [columns, *([row.get(column, "") for column in columns] for row in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def _bid(resource, kind, product, run):
    return {
        "MARKET_RUN_ID": run,
        "RESOURCE_TYPE": kind,
        "SCHEDULINGCOORDINATOR_SEQ": 9,
        "RESOURCEBID_SEQ": resource,
        "MARKETPRODUCTTYPE": product,
    }


def curve(resource, *points, kind="GENERATOR", product="EN", hours=(0, 24), run="DAM"):
    span = {"SCH_BID_TIMEINTERVALSTART_GMT": gmt(hours[0]), "SCH_BID_TIMEINTERVALSTOP_GMT": gmt(hours[1])}
    head = _bid(resource, kind, product, run) | span
    return [head | {"SCH_BID_XAXISDATA": mw, "SCH_BID_Y1AXISDATA": price} for mw, price in points]


def own(resource, mw, kind="GENERATOR", product="EN", hours=(0, 24)):
    span = {"TIMEINTERVALSTART_GMT": gmt(hours[0]), "TIMEINTERVALEND_GMT": gmt(hours[1])}
    return [_bid(resource, kind, product, "DAM") | span | {"SELFSCHEDMW": mw}]


def bid_file(*groups):
    return csv_text([row for group in groups for row in group], BID_COLUMNS)


def value(mw, hour=0, minutes=60, run="DAM", **columns):
    span = {"INTERVALSTARTTIME_GMT": gmt(hour), "INTERVALENDTIME_GMT": gmt(hour + minutes / 60)}
    return span | {"MARKET_RUN_ID": run, **columns, "MW": mw}


def load(mw, area="CA ISO-TAC", **when):
    return value(mw, LOAD_TYPE=1, TAC_AREA_NAME=area, **when)


def renewable(mw, hub="NP15", technology="Solar", **when):
    return value(mw, TRADING_HUB=hub, RENEWABLE_TYPE=technology, **when)


def lmp(price, part, **when):
    return value(price, NODE="N1", LMP_TYPE=part, **when)


def service(mw, item, region="AS_CAISO_EXP"):
    return value(mw, ANC_TYPE="SR", ANC_REGION=region, XML_DATA_ITEM=item)


def xml_report(report, *values, run="DAM"):
    """Each value is (hour, elements)."""
    data = "".join(
        f"<REPORT_DATA><INTERVAL_START_GMT>{gmt(hour)}</INTERVAL_START_GMT>"
        f"<INTERVAL_END_GMT>{gmt(hour + 1)}</INTERVAL_END_GMT>"
        + "".join(f"<{name}>{text}</{name}>" for name, text in elements.items())
        + "</REPORT_DATA>\n"
        for hour, elements in values
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<OASISReport xmlns="http://www.caiso.com/soa/OASISReport_v1.xsd">'
        f"<REPORT_ITEM><REPORT_HEADER><REPORT>{report}</REPORT><MKT_TYPE>{run}</MKT_TYPE></REPORT_HEADER>\n"
        f"{data}</REPORT_ITEM></OASISReport>"
    )


def save(folder, name, content):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def zipped(folder, name, method=zipfile.ZIP_DEFLATED, **members):
    with zipfile.ZipFile(folder / name, "w", method) as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    return folder / name


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
