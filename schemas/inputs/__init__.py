"""The tables of a case."""

from schemas.inputs.accounts import CRRS, METERS, PUBLISHED_PRICES, TAGS, TRADES
from schemas.inputs.conditions import (
    BASE_SCHEDULES,
    BASE_TRANSFERS,
    CONFORMANCE,
    ENSEMBLES,
    EXCEPTIONAL_DISPATCH,
    FORECASTS,
    INTERRUPTIONS,
    OUTAGES,
    REQUIREMENTS,
    TELEMETRY,
    TRANSFER_LIMITS,
)
from schemas.inputs.fleet import BIDS, DEFAULT_BIDS, RESOURCES, STARTUP_COSTS
from schemas.inputs.grid import AREAS, BRANCHES, CONTINGENCIES, INTERFACES, NODES
from schemas.table import by_name

INPUTS = by_name(
    AREAS,
    NODES,
    BRANCHES,
    INTERFACES,
    CONTINGENCIES,
    RESOURCES,
    STARTUP_COSTS,
    BIDS,
    DEFAULT_BIDS,
    FORECASTS,
    REQUIREMENTS,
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
    PUBLISHED_PRICES,
)
NEEDED_INPUTS = ("resources", "bids", "forecasts")
