"""The market stages run one after another in memory, with no store and no Prefect."""

from collections.abc import Callable
from pkgutil import resolve_name

from dame_models.day import MarketDay
from schemas.stages import MARKET_STAGES, STAGE_OUTLINES
from schemas.table import Frames


def stage_function(stage: str) -> Callable[[MarketDay], Frames]:
    function = STAGE_OUTLINES[stage].function
    assert function, f"{stage} works nothing out"
    return resolve_name(function)


def run_stages(day: MarketDay, through: str = "settlement", verify: bool = True) -> MarketDay:
    """The day with the results of every stage up to `through`. A result that fails verification raises RunError."""
    for stage in MARKET_STAGES[: MARKET_STAGES.index(through) + 1]:
        day = day.after(stage_function(stage)(day))
        if verify:
            from dame_models.verify import require_valid

            require_valid(day, stage)
    return day
