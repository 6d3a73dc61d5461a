"""What a run knew, where that differs from how the day turned out."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from dame_models.analysis.hindsight import FORESEEABLE, cut_off, fall_backs, unseen_rows
from dame_models.day import MarketDay
from dame_models.market_data import spans
from dame_models.market_data.readings import latest_readings
from dame_models.verify.cleared import Cleared
from schemas.inputs import INPUTS
from tasks.wording import count, figure, moment, mw

_MOST_ROWS = 5
_SURPRISE = timedelta(hours=1)


def fall_back(run: Cleared, interval: int) -> list[str]:
    """Empty if the interval's own run gave a result."""
    rows = fall_backs(run.day, run.market).filter(pass_name=run.market, interval_start=run.grid.at(interval))
    return [
        f"No run cleared this interval. It is a {notes}. Its awards and prices were not worked out from this "
        "interval's bids and load, and need not balance it."
        for notes in rows["notes"]
    ]


def late_news(run: Cleared, interval: int, resource: str | None = None) -> list[str]:
    """Rows that the run had not yet learnt of, and outages that it had only just; all, or one resource's."""
    day, start, end = run.day, run.grid.at(interval), run.grid.at(interval + 1)
    said = []
    for table in FORESEEABLE:
        rows = unseen_rows(day, run.market, table, start, end)
        if resource is not None:
            rows = rows.filter(pl.col(INPUTS[table].key[0]) == resource)
        said += [f"- {_unseen(run, table, row, start)}" for row in rows.iter_rows(named=True)]
    if len(said) > _MOST_ROWS:
        said[_MOST_ROWS:] = [f"- {count(len(said) - _MOST_ROWS, 'more row')}."]
    if said:
        closed = _when(day, cut_off(day, run.market, start))
        said.insert(0, f"This run used what was known at {closed}. It cleared without:")
    return said + ([] if run.day_ahead else _surprises(run, interval, resource))


def starting_point(run: Cleared, resource: int, interval: int) -> list[str]:
    """The telemetry that a real-time run started an online resource from."""
    if run.day_ahead or run.day.case["telemetry"].is_empty():
        return []
    closed = cut_off(run.day, run.market, run.grid.at(interval))
    readings = latest_readings(run.day.known_by(closed).case, run.fleet, closed)
    read_mw, read_mwh = readings.mw[resource], readings.soc_mwh[resource]
    if np.isnan(read_mw) or not run.before.online[resource, interval]:
        return []
    stored = "" if np.isnan(read_mwh) else f" with {figure(read_mwh)} MWh in store"
    return [f"Telemetry had it at {mw(read_mw)}{stored}, so the run started from there and not from its last dispatch."]


def returning(run: Cleared, resource: int, interval: int) -> list[str]:
    """Empty unless a reading has left the resource outside its range."""
    cell = (resource, interval)
    if not run.returning[cell]:
        return []
    if run.award("energy")[cell] > run.configured("pmax_mw")[cell]:
        where = f"above its maximum of {mw(run.configured('pmax_mw')[cell])}"
    else:
        where = f"below its minimum of {mw(run.configured('pmin_mw')[cell])}"
    return [f"A reading put it {where}. It is returning to its range at its ramp rate, and sets no price."]


def _unseen(run: Cleared, table: str, row: dict, start: datetime) -> str:
    name, known = row[INPUTS[table].key[0]], f"known at {_when(run.day, row['known_at'])}"
    if table == "bids":
        if run.day_ahead:
            return f"{name}'s {row['product']} bid, {known}, after the market closed."
        minute = start.astimezone(ZoneInfo(run.settings.timezone)).minute
        gate = start - timedelta(minutes=minute + run.settings.real_time_close_min)
        missed = f", after this hour's bids closed at {_when(run.day, gate)}" if row["known_at"] > gate else ""
        return f"{name}'s {row['product']} bid, {known}{missed}."
    if table == "outages":
        what = _outage(run, row)
    elif table == "transfer_limits":
        what = f"a transfer limit of area {name}"
    elif table == "demand_curves":
        what = f"a demand curve for {name}"
    elif table == "exceptional_dispatch":
        what = f"the release of {name}'s order" if row["released"] else f"an order for {name} to be at {mw(row['mw'])}"
    else:
        what = f"a {table.removesuffix('s')} of {mw(row['mw'])} for {name}"
    return f"{what[0].upper()}{what[1:]}, {known}."


def _surprises(run: Cleared, interval: int, resource: str | None) -> list[str]:
    """Outages that were learnt of within the last hour, which leaves others little time to ramp or start."""
    start = run.grid.at(interval)
    rows = run.case["outages"]
    names = [resource] if resource else rows["name"].unique(maintain_order=True).to_list()
    in_force = spans.winners(rows, "name", names, run.market, run.grid.edges_us[[interval]])[:, 0]
    recent = rows[in_force[in_force >= 0]].filter(pl.col("known_at") > start - _SURPRISE)
    return [
        f"Real time learnt of {_outage(run, row)} only at {_when(run.day, row['known_at'])}. "
        "No earlier run prepared for it."
        for row in recent.head(_MOST_ROWS).iter_rows(named=True)
    ]


def _outage(run: Cleared, row: dict) -> str:
    """The row in words. One that restores the full rating is how an operator ends an outage, so it is called that."""
    whole_mw = dict(run.case["resources"].select("resource", "pmax_mw").rows())
    whole_mw |= dict(run.case["branches"].select("branch", "emergency_limit_mw").rows())
    if row["available_mw"] >= (whole_mw.get(row["name"]) or float("inf")):
        return f"the return of {row['name']} to service"
    left = f"that leaves {row['name']} {mw(row['available_mw'])}" if row["available_mw"] else f"of {row['name']}"
    return f"an outage {left}"


def _when(day: MarketDay, time: datetime) -> str:
    return moment(time, day.trade_date, day.settings.timezone)
