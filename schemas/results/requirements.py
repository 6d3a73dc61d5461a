"""What the requirements stage publishes."""

from schemas.results.columns import AREA, INTERVAL_START, MARKET, RESOURCE, number, text
from schemas.table import DATE, INTEGER, NUMBER, TEXT, Column, Table

REQUIREMENTS = Table(
    "requirements",
    "Reserve to be bought in each market interval",
    (
        MARKET,
        INTERVAL_START,
        text("product", "The reserve product"),
        Column("region", TEXT, "An area or zone; NULL for the whole footprint"),
        number("mw", "The need, positive in both directions"),
        text(
            "origin",
            "Where the need came from: given (by the case), load_share (from `contingency_reserve_share`), "
            "given+load_share, absent (so zero), or the method that estimated it",
        ),
    ),
    ("market", "interval_start", "product", "region"),
)

CAPACITY_MULTIPLIERS = Table(
    "capacity_multipliers",
    "Capacity multipliers estimated from past meters. One given in `resources` overrides the estimate",
    (
        RESOURCE,
        number("multiplier", "Share of the resource's energy that `firm_energy` counts as firm"),
        Column(
            "gross_failure_mw",
            NUMBER,
            "How far its meter fell below its dispatch, at the percentile `lower_percentile`",
        ),
        Column(
            "scaled_failure_mw",
            NUMBER,
            "That shortfall, scaled so that all resources' shortfalls sum to the fleet's joint one",
        ),
    ),
    ("resource",),
)

ESTIMATED_CURVES = Table(
    "estimated_curves",
    "Demand curves estimated from history, with `estimate_demand_curves`. One given in `demand_curves` "
    "overrides the estimate",
    (
        MARKET,
        INTERVAL_START,
        text("product", "iru, ird, fru or frd"),
        Column("region", TEXT, "An area; NULL for the whole footprint"),
        Column("step", INTEGER, "Its place in the curve. Step 1 begins at the requirement", required=True),
        Column("down_to_mw", NUMBER, "The reserve held at which the step ends; NULL for the last, which has no end"),
        Column("chance", NUMBER, "The chance that the error exceeds a MW in this step; NULL for the last"),
        number("price", "$/MW per hour of each MW short in this step, before any cap that the design has"),
    ),
    ("market", "interval_start", "product", "region", "step"),
)

REQUIREMENTS_TABLES = (REQUIREMENTS, CAPACITY_MULTIPLIERS, ESTIMATED_CURVES)

COMPONENTS = {"load": "Load", "solar": "Solar output", "wind": "Wind output", "other": "Other VERs' output"}
_READINGS = {
    "dam": "as forecast day-ahead",
    "fmm": "as forecast for FMM",
    "rtd": "as forecast for RTD; NULL where there is a gap",
    "spread": "the standard deviations of its ensembles, summed; NULL with none",
}

NET_LOAD_HISTORY = Table(
    "net_load_history",
    "The forecasts of earlier dates that requirements are estimated from, summed by area every five minutes",
    (
        Column("history_date", DATE, "The earlier date, in market time", required=True),
        AREA,
        INTERVAL_START,
        *(
            Column(f"{component}_{reading}_mw", NUMBER, f"{what}: {how}")
            for component, what in COMPONENTS.items()
            for reading, how in _READINGS.items()
        ),
    ),
    ("history_date", "area", "interval_start"),
)
