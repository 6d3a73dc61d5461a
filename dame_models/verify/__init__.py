"""Checks a stage's results against its inputs, with arithmetic that shares no code with the market's own."""

from collections.abc import Callable
from itertools import chain

import numpy as np

from dame_models.day import MarketDay
from dame_models.verify.findings import Finding, Findings
from dame_models.verify.ledger import check_ledger
from dame_models.verify.markets import check_markets
from dame_models.verify.requirements import check_requirements
from dame_models.verify.sufficiency import DAY_AHEAD_TESTS, HOURLY_TESTS, check_sufficiency
from dame_models.verify.support import prices_support_awards
from schemas.errors import RunError

__all__ = ["Finding", "check_stage", "require_valid"]

_LISTED = 12
_CHECKS: dict[str, Callable[[MarketDay], Findings]] = {
    "validate": lambda day: iter(()),
    "requirements": check_requirements,
    "day_ahead": lambda day: check_markets(day, "dam", also=(prices_support_awards,)),
    "sufficiency": lambda day: check_sufficiency(day, DAY_AHEAD_TESTS),
    "real_time": lambda day: chain(check_markets(day, "fmm", "rtd"), check_sufficiency(day, HOURLY_TESTS)),
    "settlement": check_ledger,
}


def check_stage(day: MarketDay, stage: str) -> list[Finding]:
    """Every rule that the stage's rows break; empty if they are sound. Later stages' rows are ignored."""
    # An empty limit is infinite, and arithmetic on it in cells that a check leaves out is harmless.
    with np.errstate(invalid="ignore"):
        return list(_CHECKS[stage](day))


def require_valid(day: MarketDay, stage: str) -> None:
    """Raise RunError, listing the first findings, unless the stage's results are sound."""
    if findings := check_stage(day, stage):
        lines = [f"  {finding}" for finding in findings[:_LISTED]]
        if len(findings) > _LISTED:
            lines.append(f"  and {len(findings) - _LISTED} more findings")
        raise RunError("\n".join([f"The {stage} results of {day.trade_date} fail verification:", *lines]))
