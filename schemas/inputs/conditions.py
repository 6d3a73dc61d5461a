"""What the markets are told about a day: forecasts, needs, outages, schedules and operators' entries."""

from schemas import vocabulary as words
from schemas.inputs.columns import AREA, ENTERED, KNOWN_AT, RESOURCE, amount_column, name_column, timed_table
from schemas.inputs.corrections import LARGEST_PRICE
from schemas.table import FLAG, NUMBER, TEXT, TIME, Column, Table

FORECASTS = timed_table(
    "forecasts",
    "Load of each area and output of each VER. Rows of earlier dates are the history for estimating requirements",
    ("name",),
    name_column("name", "An area or a VER"),
    Column("mw", NUMBER, "The forecast", required=True),
)

REQUIREMENTS = timed_table(
    "requirements",
    "The reserve to be bought. A product with no row has no requirement, unless a setting estimates one",
    ("product", "region"),
    Column("product", TEXT, "The reserve product", required=True, choices=words.REQUIREMENT_PRODUCTS),
    amount_column("mw", "The need, positive in both directions", required=True),
    Column("region", TEXT, "An area or zone; empty is the whole footprint"),
)

DEMAND_CURVES = timed_table(
    "demand_curves",
    "The cost of a reserve shortfall, in place of its fixed penalty. The rows with the same product, "
    "region, market and span form a curve",
    ("product", "region"),
    Column("product", TEXT, "The reserve product", required=True, choices=words.REQUIREMENT_PRODUCTS),
    amount_column("price", "$/MW per hour of each MW short in this step", required=True, maximum=LARGEST_PRICE),
    amount_column("short_mw", "The shortfall at which the step ends; the last step leaves it empty"),
    Column("region", TEXT, "The area or zone whose requirement it prices; empty is the whole footprint's"),
)

CONFORMANCE = timed_table(
    "conformance",
    "Operators' adjustments to the load forecast. A row for the market `dam` is the RUC net short",
    ("area",),
    AREA,
    Column("mw", NUMBER, "Added to the forecast", required=True),
    Column("reason", TEXT, "Why", required=True, choices=words.CONFORMANCE_REASONS),
    Column("detail", TEXT, "Why, in the operator's own words"),
    *ENTERED,
)

OUTAGES = timed_table(
    "outages",
    "Outages and derates",
    ("name",),
    name_column("name", "A resource or a branch"),
    amount_column("available_mw", "The capacity that remains; empty or zero is fully out", default=0.0),
    Column("reason", TEXT, "Why"),
    *ENTERED,
)

TRANSFER_LIMITS = timed_table(
    "transfer_limits",
    "Limits on an area's net transfer",
    ("area",),
    AREA,
    amount_column("import_mw", "Most net import; empty is no limit"),
    amount_column("export_mw", "Most net export; empty is no limit"),
)

BASE_SCHEDULES = timed_table(
    "base_schedules",
    "What resources in `eim` areas plan to do without the market",
    ("resource",),
    RESOURCE,
    Column("mw", NUMBER, "The schedule, signed as in `awards`", required=True),
    amount_column("reg_up_mw", "Upward regulation range kept for its own area", default=0.0),
    amount_column("reg_down_mw", "Downward regulation range kept for its own area", default=0.0),
    by_market=False,
)

BASE_TRANSFERS = timed_table(
    "base_transfers",
    "Transfers that `eim` areas plan without the market. An area with no row plans none",
    ("area",),
    AREA,
    Column("import_mw", NUMBER, "Net import", required=True),
    by_market=False,
)

EXCEPTIONAL_DISPATCH = timed_table(
    "exceptional_dispatch",
    "Operators' instructions that pin a resource's output in real time",
    ("resource",),
    RESOURCE,
    Column("mw", NUMBER, "The output ordered", required=True),
    name_column("reason", "Why"),
    Column("released", FLAG, "If true, the row lifts any earlier order over its span, and `mw` is not read"),
    *ENTERED,
)

TELEMETRY = Table(
    "telemetry",
    "Readings of plants' output. A real-time run starts from the latest reading taken in the five minutes "
    "up to its cut-off",
    (
        RESOURCE,
        Column("measured_at", TIME, "When the reading was taken", required=True),
        Column("mw", NUMBER, "The output then, signed as in `awards`", required=True),
        amount_column("soc_mwh", "The state of charge then"),
        KNOWN_AT,
    ),
    ("resource", "measured_at", "known_at"),
)

INTERRUPTIONS = timed_table(
    "interruptions",
    "Where live real time fell back or started its solver afresh. `dame live` writes these, and a replay follows them",
    ("kind",),
    Column(
        "kind",
        TEXT,
        "What happened in each interval that starts within the span. With `fall_back` its run gave no result, "
        "and with `restart` the solver started afresh",
        required=True,
        choices=("fall_back", "restart"),
    ),
    Column("reason", TEXT, "Why"),
)

ENSEMBLES = timed_table(
    "ensembles",
    "Weather-ensemble forecasts",
    ("name", "member"),
    name_column("name", "An area or a VER"),
    name_column("member", "The ensemble member"),
    Column("mw", NUMBER, "That member's forecast", required=True),
)
