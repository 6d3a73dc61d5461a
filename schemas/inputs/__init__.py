"""The tables of a case."""

from schemas.inputs.accounts import CRRS, METERS, PUBLISHED_PRICES, TAGS, TRADES
from schemas.inputs.conditions import (
    BASE_SCHEDULES,
    BASE_TRANSFERS,
    CONFORMANCE,
    DEMAND_CURVES,
    ENSEMBLES,
    EXCEPTIONAL_DISPATCH,
    FORECASTS,
    INTERRUPTIONS,
    OUTAGES,
    REQUIREMENTS,
    TELEMETRY,
    TRANSFER_LIMITS,
)
from schemas.inputs.corrections import PRICE_CORRECTIONS
from schemas.inputs.fleet import BIDS, CONFIGURATIONS, DEFAULT_BIDS, RESOURCES, STARTUP_COSTS, TRANSITIONS
from schemas.inputs.grid import AREAS, BRANCHES, CONTINGENCIES, INTERFACES, NODES
from schemas.inputs.plants import ENERGY_BUDGETS, GROUP_LIMITS, GROUPS, RESOURCE_UPDATES, STORAGE_TARGETS
from schemas.table import by_name

INPUTS = by_name(
    AREAS,
    NODES,
    BRANCHES,
    INTERFACES,
    CONTINGENCIES,
    RESOURCES,
    STARTUP_COSTS,
    CONFIGURATIONS,
    TRANSITIONS,
    RESOURCE_UPDATES,
    GROUPS,
    GROUP_LIMITS,
    ENERGY_BUDGETS,
    STORAGE_TARGETS,
    BIDS,
    DEFAULT_BIDS,
    FORECASTS,
    REQUIREMENTS,
    DEMAND_CURVES,
    CONFORMANCE,
    OUTAGES,
    TRANSFER_LIMITS,
    BASE_SCHEDULES,
    BASE_TRANSFERS,
    EXCEPTIONAL_DISPATCH,
    TELEMETRY,
    INTERRUPTIONS,
    ENSEMBLES,
    METERS,
    TAGS,
    CRRS,
    TRADES,
    PRICE_CORRECTIONS,
    PUBLISHED_PRICES,
)
CURVE_INPUTS = ("bids", "default_bids", "demand_curves")
"""The tables in which the rows of one key are the steps of a curve."""
NEEDED_INPUTS = ("resources", "bids", "forecasts")
