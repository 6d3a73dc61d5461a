"""How much reserve each market buys: as the case states it, or estimated from history."""

from dame_models.uncertainty.curves import demand_curves_on
from dame_models.uncertainty.dates import delivery_dates, history_dates
from dame_models.uncertainty.history import condense_history
from dame_models.uncertainty.horizon import requirements_on
from dame_models.uncertainty.stage import set_requirements
from dame_models.uncertainty.stated import stated_requirements

__all__ = [
    "condense_history",
    "delivery_dates",
    "demand_curves_on",
    "history_dates",
    "requirements_on",
    "set_requirements",
    "stated_requirements",
]
