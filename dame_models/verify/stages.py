"""Runs the check that `schemas/stages.py` names for a stage. Those that combine several checks are here."""

from itertools import chain
from pkgutil import resolve_name

import numpy as np

from dame_models.day import MarketDay
from dame_models.verify.findings import Findings
from dame_models.verify.ledger import check_ledger
from dame_models.verify.markets import check_markets
from dame_models.verify.reading import case_is_read_rightly
from dame_models.verify.reading.timed import meters_match_rows
from dame_models.verify.requirements import revisions_follow_inputs
from dame_models.verify.sufficiency import DAY_AHEAD_TESTS, HOURLY_TESTS, check_sufficiency
from dame_models.verify.support import prices_support_awards
from schemas.stages import STAGE_OUTLINES

_ALSO = (prices_support_awards, case_is_read_rightly)


def check_day_ahead_market(day: MarketDay) -> Findings:
    return check_markets(day, "dam", also=_ALSO)


def check_day_ahead_tests(day: MarketDay) -> Findings:
    return check_sufficiency(day, DAY_AHEAD_TESTS)


def check_real_time(day: MarketDay) -> Findings:
    return chain(
        check_markets(day, "fmm", "rtd", also=(*_ALSO, revisions_follow_inputs)), check_sufficiency(day, HOURLY_TESTS)
    )


def check_settlement(day: MarketDay) -> Findings:
    return chain(check_ledger(day), meters_match_rows(day))


def findings_of(day: MarketDay, stage: str) -> Findings:
    """Found one at a time, so a caller that stops early is spared the rest."""
    check = STAGE_OUTLINES[stage].check
    if check is None:
        return
    findings: Findings = resolve_name(check)(day)
    while True:
        # An empty limit is infinite, and arithmetic on it in cells that a check leaves out is harmless.
        with np.errstate(invalid="ignore"):
            finding = next(findings, None)
        if finding is None:
            return
        yield finding
