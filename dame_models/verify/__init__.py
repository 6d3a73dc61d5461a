"""Checks a stage's results against its inputs, with arithmetic that shares no code with the market's own."""

from dame_models.day import MarketDay
from dame_models.verify.findings import Finding
from dame_models.verify.tables import well_formed
from schemas.errors import RunError
from schemas.results.markets import DAY_AHEAD_TABLES, REAL_TIME_TABLES

__all__ = ["Finding", "check_stage", "require_valid"]

_LISTED = 12


def check_stage(day: MarketDay, stage: str) -> list[Finding]:
    """Every rule that the stage's rows break; empty if they are sound."""
    markets = {"day_ahead": ("dam",), "real_time": ("fmm", "rtd")}.get(stage, ())
    return [
        finding
        for market in markets
        for table in (DAY_AHEAD_TABLES if market == "dam" else REAL_TIME_TABLES)
        if "market" in table.dtypes and not table.name.startswith(("advisory", "solves"))
        for finding in well_formed(day, table.name, day.result(table.name, market), day.grid(market))
    ]


def require_valid(day: MarketDay, stage: str) -> None:
    """Raise RunError, listing the first findings, unless the stage's results are sound."""
    if findings := check_stage(day, stage):
        lines = [f"  {finding}" for finding in findings[:_LISTED]]
        if len(findings) > _LISTED:
            lines.append(f"  and {len(findings) - _LISTED} more findings")
        raise RunError("\n".join([f"The {stage} results of {day.trade_date} fail verification:", *lines]))
