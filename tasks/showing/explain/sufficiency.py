"""A sufficiency test: what each side counted."""

import polars as pl

from dame_models.day import MarketDay
from schemas.errors import InputError
from schemas.results.sufficiency import TESTS
from schemas.vocabulary import KINDS
from tasks.showing.explain.subject import known, moment_of, period
from tasks.wording import count, listed, mw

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
    parts = day.result("sufficiency_parts").filter(**{name: row[name] for name in ("interval_start", *_KEY)})
    when = period(day, row["interval_start"], 15)
    when = f"in {row['times']} quarter-hours, worst from {when}" if row["times"] > 1 else f"from {when}"
    verdict = "passed" if row["passed"] else "failed"
    purpose = (_PURPOSES | (_DOWNWARD_PURPOSES if way == "down" else {}))[test]
    said = [f"Area {row['area']} {verdict} the {way}ward {test} test {when}. It asks {purpose}."]
    if branch := next(iter(parts["branch"].drop_nulls()), None):
        outage = "".join(f" with {name} out" for name in parts["outage"].drop_nulls().unique())
        said.append(
            f"- {branch} would carry {mw(row['required_mw'])}{outage}, against a limit of {mw(row['available_mw'])}."
        )
    else:
        for side in ("required", "available"):
            said.append(f"- {side.capitalize()}: {_sum(row[f'{side}_mw'], parts.filter(side=side))}.")
        lost = parts.filter(pl.col("mw") <= -0.005, pl.col("part").is_in(KINDS), side="available")
        if lost.height and test in _STARTS_FROM:
            said.append(f"- Resources that cannot even stay at {_STARTS_FROM[test]} count against the area.")
    if row["passed"]:
        return [*said, f"- That leaves {mw(-gap)} to spare, with a tolerance of {mw(row['tolerance_mw'])} besides."]
    if gap <= row["tolerance_mw"]:
        return [*said, f"- That is enough, but failing the capacity test fails this one too. {_consequence(test, way)}"]
    short = f"That is {mw(gap)} {'over' if branch else 'short'}, and the tolerance is {mw(row['tolerance_mw'])}"
    return [*said, f"- {short}. {_consequence(test, way)}"]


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


def _consequence(test: str, direction: str) -> str:
    if test in ("capacity", "ramping"):
        return f"The area's net {'import' if direction == 'up' else 'export'} was frozen for that quarter-hour."
    if test == "balancing":
        return "The area is exposed to the scheduling penalty."
    return "This failure is reported, and changes nothing in the market."
