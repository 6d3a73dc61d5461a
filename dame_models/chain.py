"""The market stages run one after another in memory, with no store and no Prefect."""

from collections.abc import Callable
from importlib import import_module

from dame_models.day import MarketDay
from schemas.table import Frames

# Named, not imported, so that a command which runs one stage does not load the others.
_FUNCTIONS = {
    "requirements": "dame_models.uncertainty:set_requirements",
    "day_ahead": "dame_models.day_ahead:clear_day_ahead",
    "sufficiency": "dame_models.sufficiency:check_day_ahead",
    "real_time": "dame_models.real_time:run_real_time",
    "settlement": "dame_models.settlement:settle",
}


def stage_function(stage: str) -> Callable[[MarketDay], Frames]:
    module, name = _FUNCTIONS[stage].split(":")
    return getattr(import_module(module), name)


def run_stages(day: MarketDay, through: str = "settlement", verify: bool = True) -> MarketDay:
    """The day with the results of every stage up to `through`. A result that fails verification raises RunError."""
    stages = list(_FUNCTIONS)
    for stage in stages[: stages.index(through) + 1]:
        day = day.after(stage_function(stage)(day))
        if verify:
            from dame_models.verify import require_valid

            require_valid(day, stage)
    return day
