"""A sufficiency test: what each side counted."""

from datetime import datetime, timedelta

import polars as pl

from dame_models.day import MarketDay
from schemas.errors import InputError
from schemas.results.sufficiency import TESTS
from schemas.vocabulary import KINDS
from tasks.showing.explain.subject import known, moment_of, period
from tasks.wording import count, dollars, listed, mw

_MOST_TESTS = 14
_KEY = ("area", "test", "direction")
_PURPOSES = {
    "offers": "whether day-ahead offers cover the forecast, ancillary services and uncertainty",
    "reliability_capacity": "whether day-ahead awards and transfers cover the forecast and uncertainty",
    "next_day_flows": "whether reliability schedules overload a line after any one branch outage",
    "balancing": "whether base schedules and the base transfer match the forecast",
    "capacity": "whether the bid range covers the gap between schedules and the forecast",
    "ramping": "whether ramp covers the forecast's change and uncertainty",
    "feasibility": "whether schedules overload a line",
}
_STARTS_FROM = {"capacity": "their schedules", "ramping": "their last dispatch"}
_DOWNWARD_PURPOSES = {
    "offers": "whether the forecast can absorb the least that supply offers, with room for downward reserve",
    "reliability_capacity": "whether day-ahead schedules can come down to the forecast, less uncertainty",
}


def explain_tests(day: MarketDay, area: str | None = None, test: str | None = None, at: str | None = None) -> list[str]:
    """The worst failure of each area, test and direction. Asked for one test at one time, a pass is explained too."""
    rows = day.result("sufficiency")
    if area is not None:
        rows = rows.filter(area=known(area, day.footprint.areas, "area", day.trade_date))
    if test is not None:
        rows = rows.filter(test=known(test, TESTS, "test"))
    if at is not None:
        moment = moment_of(day, at)
        rows = rows.filter(pl.col("interval_start") <= moment, pl.col("interval_start").dt.offset_by("15m") > moment)
    if rows.is_empty():
        raise InputError(
            f"No such test was made on {day.trade_date}: it is for other areas, or of a stage not yet run."
        )
    failed = rows.filter(~pl.col("passed"))
    said = [f"On {day.trade_date}, {failed.height:,} of {count(rows.height, 'matching test')} failed."]
    chosen = rows if test and at else failed
    worst = (
        chosen.sort((pl.col("available_mw") - pl.col("required_mw")).round(4), "interval_start", *_KEY)
        .with_columns(times=pl.len().over(_KEY))
        .unique(_KEY, keep="first", maintain_order=True)
    )
    for row in worst.head(_MOST_TESTS).iter_rows(named=True):
        said += _one(day, row)
    if worst.height > _MOST_TESTS:
        said.append(f"There are {worst.height - _MOST_TESTS:,} more. --area or a test's name narrows them down.")
    return said


def _one(day: MarketDay, row: dict) -> list[str]:
    test, way, gap = row["test"], row["direction"], row["required_mw"] - row["available_mw"]
    parts = _parts_of(day, row)
    when = period(day, row["interval_start"], 15)
    when = f"in {row['times']} quarter-hours, worst from {when}" if row["times"] > 1 else f"from {when}"
    verdict = "passed" if row["passed"] else "failed"
    purpose = (_PURPOSES | (_DOWNWARD_PURPOSES if way == "down" else {}))[test]
    said = [f"Area {row['area']} {verdict} the {way}ward {test} test {when}. It asks {purpose}."]
    if overload := _overload(row, parts):
        said.append(f"- {overload}")
    else:
        for side in ("required", "available"):
            said.append(f"- {side.capitalize()}: {_sum(row[f'{side}_mw'], parts.filter(side=side))}.")
        lost = parts.filter(pl.col("mw") <= -0.005, pl.col("part").is_in(KINDS), side="available")
        if lost.height and test in _STARTS_FROM:
            said.append(f"- Resources that cannot even stay at {_STARTS_FROM[test]} count against the area.")
    if row["passed"]:
        return [*said, f"- That leaves {mw(-gap)} to spare, with a tolerance of {mw(row['tolerance_mw'])} besides."]
    followed = consequence(day, row, row["interval_start"], 15)
    if gap <= row["tolerance_mw"]:
        return [*said, f"- That is enough, but failing the capacity test fails this one too. {followed}"]
    short = f"That is {mw(gap)} {'over' if overload else 'short'}, and the tolerance is {mw(row['tolerance_mw'])}"
    return [*said, f"- {short}. {followed}"]


def reason(day: MarketDay, row: dict) -> str:
    """Why a row of `sufficiency` failed, in a sentence."""
    if row["required_mw"] - row["available_mw"] <= row["tolerance_mw"]:
        return "It had enough ramp, but failing the capacity test fails this one too."
    parts = _parts_of(day, row)
    required, available = (_sum(row[f"{side}_mw"], parts.filter(side=side)) for side in ("required", "available"))
    return _overload(row, parts) or f"Required: {required}. Available: {available}."


def consequence(day: MarketDay, row: dict, start: datetime, minutes: int) -> str:
    """What came of failing that row's test throughout a period."""
    during = pl.col("interval_start").is_between(start, start + timedelta(minutes=minutes), closed="left")
    if row["test"] in ("capacity", "ramping"):
        way = "import" if row["direction"] == "up" else "export"
        said = f"The area's net {way} was frozen for {'that quarter-hour' if minutes == 15 else 'those quarter-hours'}."
        limits = day.result("transfers", "fmm").filter(during, area=row["area"])[f"{way}_limit_mw"].drop_nulls()
        levels = dict.fromkeys(mw(limit) for limit in limits.sort().gather([0, -1])) if limits.len() else {}
        return f"{said} Its limit was {' to '.join(levels)}." if levels else said
    if row["test"] != "balancing":
        return "This failure is reported, and changes nothing in the market."
    said = "The area is exposed to the scheduling penalty."
    if "ledger" not in day.results:
        return said
    inside = day.fleet.frame.filter(day.fleet.area == day.footprint.areas.index(row["area"]))["resource"].to_list()
    lines = day.result("ledger").filter(during, pl.col("resource").is_in(inside), charge="scheduling_penalty")
    return f"{said} It was charged {dollars(lines['amount'].sum()) if lines.height else 'nothing'}."


def _parts_of(day: MarketDay, row: dict) -> pl.DataFrame:
    return day.result("sufficiency_parts").filter(**{name: row[name] for name in ("interval_start", *_KEY)})


def _overload(row: dict, parts: pl.DataFrame) -> str:
    """Empty unless it is a test of flows."""
    if not (branch := next(iter(parts["branch"].drop_nulls()), None)):
        return ""
    outage = "".join(f" with {name} out" for name in parts["outage"].drop_nulls().unique())
    return f"{branch} would carry {mw(row['required_mw'])}{outage}, against a limit of {mw(row['available_mw'])}."


def _sum(total_mw: float, parts: pl.DataFrame) -> str:
    counted = parts.sort(-pl.col("mw").abs(), "part").select("part", "mw").rows()

    def terms(some: list[tuple[str, float]]) -> str:
        return listed([f"{mw(value)} {'from' if part in KINDS else 'of'} {_part(part)}" for part, value in some])

    added = [(part, value) for part, value in counted if value > 0]
    taken = [(part, -value) for part, value in counted if value < 0]
    if len(counted) < 2:
        return terms(counted) or mw(total_mw)
    return f"{mw(total_mw)}, being " + (f"{terms(added)}, less {terms(taken)}" if added and taken else terms(counted))


def _part(part: str) -> str:
    return {"ver": "VERs", "storage": "storage"}.get(part, part.replace("_", " ") + "s" * (part in KINDS))
