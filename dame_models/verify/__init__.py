"""Checks a stage's results against its inputs, with arithmetic that shares no code with the market's own."""

from dame_models.day import MarketDay
from dame_models.verify.coverage import PriceCoverage, price_coverage
from dame_models.verify.findings import Finding
from dame_models.verify.interval import check_interval
from dame_models.verify.stages import findings_of
from schemas.errors import RunError

__all__ = ["Finding", "PriceCoverage", "check_interval", "check_stage", "price_coverage", "require_valid"]

_LISTED = 12


def check_stage(day: MarketDay, stage: str) -> list[Finding]:
    """Every rule that the stage's rows break; empty if they are sound. Later stages' rows are ignored."""
    return list(findings_of(day, stage))


def require_valid(day: MarketDay, stage: str) -> None:
    """Raise RunError, listing the first findings, unless the stage's results are sound."""
    if findings := check_stage(day, stage):
        lines = [f"  {finding}" for finding in findings[:_LISTED]]
        if len(findings) > _LISTED:
            lines.append(f"  and {len(findings) - _LISTED} more findings")
        raise RunError("\n".join([f"The {stage} results of {day.trade_date} fail verification:", *lines]))
