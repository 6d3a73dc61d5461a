"""Which checks each stage gets."""

from collections.abc import Callable
from itertools import chain

import numpy as np

from dame_models.day import MarketDay
from dame_models.verify.findings import Findings
from dame_models.verify.ledger import check_ledger
from dame_models.verify.markets import check_markets
from dame_models.verify.requirements import check_requirements
from dame_models.verify.sufficiency import DAY_AHEAD_TESTS, HOURLY_TESTS, check_sufficiency
from dame_models.verify.support import prices_support_awards

_CHECKS: dict[str, Callable[[MarketDay], Findings]] = {
    "validate": lambda day: iter(()),
    "requirements": check_requirements,
    "day_ahead": lambda day: check_markets(day, "dam", also=(prices_support_awards,)),
    "sufficiency": lambda day: check_sufficiency(day, DAY_AHEAD_TESTS),
    "real_time": lambda day: chain(check_markets(day, "fmm", "rtd"), check_sufficiency(day, HOURLY_TESTS)),
    "settlement": check_ledger,
}


def findings_of(day: MarketDay, stage: str) -> Findings:
    """Found one at a time, so a caller that stops early is spared the rest."""
    findings = _CHECKS[stage](day)
    while True:
        # An empty limit is infinite, and arithmetic on it in cells that a check leaves out is harmless.
        with np.errstate(invalid="ignore"):
            finding = next(findings, None)
        if finding is None:
            return
        yield finding
