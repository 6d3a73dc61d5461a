"""The stages of a trade day, in order. Every other list of them derives from this one.

It imports nothing heavy, so that the command line can offer the names. `tasks/stages.py` says what each stage reads.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal


@dataclass(frozen=True)
class Subflow:
    """Consecutive stages that the Prefect UI shows as one flow."""

    name: str
    description: str


@dataclass(frozen=True)
class StageOutline:
    """Functions are named as `module:function`, so that a command which runs one stage does not load the others."""

    subflow: Subflow
    function: str | None = None
    """What works the stage out from a `MarketDay`. Validation has none, since it is what makes the day."""
    check: str | None = None
    """What verifies the stage's results."""


_DAY_AHEAD = Subflow("day-ahead", "Validate the inputs, set requirements and clear.")

STAGE_OUTLINES = {
    "validate": StageOutline(_DAY_AHEAD),
    "requirements": StageOutline(
        _DAY_AHEAD,
        function="dame_models.uncertainty:set_requirements",
        check="dame_models.verify.requirements:check_requirements",
    ),
    "day_ahead": StageOutline(
        _DAY_AHEAD,
        function="dame_models.day_ahead:clear_day_ahead",
        check="dame_models.verify.stages:check_day_ahead_market",
    ),
    "sufficiency": StageOutline(
        Subflow("sufficiency", "Test each area's day-ahead offers and capacity."),
        function="dame_models.sufficiency:check_day_ahead",
        check="dame_models.verify.stages:check_day_ahead_tests",
    ),
    "real_time": StageOutline(
        Subflow("real-time", "Run the 15- and 5-minute markets, with the tests before each hour."),
        function="dame_models.real_time:run_real_time",
        check="dame_models.verify.stages:check_real_time",
    ),
    "settlement": StageOutline(
        Subflow("settlement", "Work out every charge and payment."),
        function="dame_models.settlement:settle",
        check="dame_models.verify.stages:check_settlement",
    ),
}
STAGE_NAMES = tuple(STAGE_OUTLINES)
MARKET_STAGES = tuple(name for name, outline in STAGE_OUTLINES.items() if outline.function)
"""The stages that work something out."""

if TYPE_CHECKING:
    StageName = str
else:
    StageName = Literal[*STAGE_NAMES]
