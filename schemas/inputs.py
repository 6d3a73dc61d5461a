"""The tables of a case."""

from typing import Any

from schemas import vocabulary as words
from schemas.table import FLAG, NUMBER, TEXT, TIME, Column, Table, by_name


def _name(name: str, doc: str) -> Column:
    return Column(name, TEXT, doc, required=True)


def _amount(name: str, doc: str, **options: Any) -> Column:
    return Column(name, NUMBER, doc, minimum=0, **options)


_KNOWN_AT = Column("known_at", TIME, "When the row became known; empty is always known")


def _timed(name: str, doc: str, key: tuple[str, ...], *columns: Column, by_market: bool = True) -> Table:
    span = [
        Column("start", TIME, "When the row begins to hold; empty is unbounded"),
        Column("end", TIME, "When it ceases to hold (exclusive); empty is unbounded"),
        _KNOWN_AT,
    ]
    if by_market:
        scope = "The market it holds in; `rt` is all of real time, and empty is every market"
        span.insert(0, Column("market", TEXT, scope, choices=words.INPUT_MARKETS))
    return Table(name, doc, (*columns, *span), (*key, *(column.name for column in span)))


_RESOURCE = _name("resource", "A resource")
_AREA = _name("area", "An area")
_BRANCH = _name("branch", "A branch")
_ENTERED = (
    Column("entered_by", TEXT, "The operator who entered the row. No market reads it"),
    Column("entered_at", TIME, "When it was entered. Markets go by `known_at`"),
)

AREAS = Table(
    "areas",
    "Balancing areas. Without this table: the areas named in `nodes`, else one area `ISO`",
    (
        _name("area", "The area's name"),
        Column(
            "role",
            TEXT,
            "`iso` and `edam` areas are in the day-ahead market; `eim` areas trade in real time only",
            default="iso",
            choices=("iso", "edam", "eim"),
        ),
    ),
    ("area",),
)

NODES = Table(
    "nodes",
    "Network nodes. Without this table: one node `SYSTEM`",
    (
        _name("node", "The node's name"),
        Column("area", TEXT, "Its area; may be empty when there is only one"),
        Column("zone", TEXT, "A reserve region inside that area"),
        Column("lap", TEXT, "The load aggregation point (LAP) it belongs to"),
        _amount(
            "load_share",
            "Its weight in its area's load and in its LAP. Where an area gives none, load is spread over the nodes "
            "that have a load resource, else over all",
        ),
    ),
    ("node",),
)

BRANCHES = Table(
    "branches",
    "Lines and transformers. With none, all nodes form one copper plate",
    (
        _name("branch", "The branch's name"),
        _name("from_node", "Where positive flow leaves"),
        _name("to_node", "Where positive flow arrives"),
        Column(
            "reactance_pu",
            NUMBER,
            "Series reactance, per unit on 100 MVA; an AC branch in a loop needs one, and none may be 0",
        ),
        Column("resistance_pu", NUMBER, "Series resistance, per unit on 100 MVA, for losses", default=0.0),
        _amount("limit_mw", "Normal flow limit in either direction; empty is none"),
        _amount("emergency_limit_mw", "Limit after a contingency; empty is the normal one"),
        Column("phase_shift_deg", NUMBER, "Fixed phase shift; a positive one lowers the flow", default=0.0),
        Column("kind", TEXT, "`dc` is a controllable line", default="ac", choices=("ac", "dc")),
    ),
    ("branch",),
)

INTERFACES = Table(
    "interfaces",
    "Limits on a weighted sum of branch flows; rows of one name are summed",
    (
        _name("interface", "The interface's name"),
        _BRANCH,
        Column("weight", NUMBER, "The factor on that branch's flow", default=1.0),
        Column("min_mw", NUMBER, "Lower limit, on any of the interface's rows; empty is none"),
        Column("max_mw", NUMBER, "Upper limit, on any of the interface's rows; empty is none"),
    ),
    ("interface", "branch"),
)

CONTINGENCIES = Table(
    "contingencies",
    "Branch outages the dispatch must survive; rows of one name go out together",
    (
        _name("contingency", "The contingency's name"),
        _BRANCH,
        Column("corrective", FLAG, "Whether a redispatch must also restore normal limits", default=False),
    ),
    ("contingency", "branch"),
)

RESOURCES = Table(
    "resources",
    "Everything that bids. An empty limit is no limit",
    (
        _name("resource", "The resource's name"),
        Column("kind", TEXT, "What it is; `ver` is a variable energy resource", required=True, choices=words.KINDS),
        Column("node", TEXT, "A node or a LAP; may be empty in a one-node case"),
        Column("sc", TEXT, "Its scheduling coordinator; empty is the resource's own name"),
        Column("pmin_mw", NUMBER, "Least output while online; negative for storage", default=0.0),
        _amount("pmax_mw", "Greatest output"),
        _amount("ramp_mw_per_min", "Ramp rate upward"),
        _amount("ramp_down_mw_per_min", "Ramp rate downward; empty is the upward one"),
        _amount("min_up_min", "Minimum time online"),
        _amount("min_down_min", "Minimum time offline"),
        _amount("start_time_min", "Notice needed for a start"),
        _amount("startup_cost", "Cost of a start in $, unless a row of `startup_costs` applies"),
        _amount("shutdown_cost", "Cost of a stop in $"),
        Column("min_load_cost_per_h", NUMBER, "Cost in $ of an hour online; it covers the energy up to `pmin_mw`"),
        _amount("daily_limit_mwh", "Most energy in a trade day"),
        _amount("startup_mw", "Most output in the interval of a start"),
        _amount("shutdown_mw", "Most output in the interval before a stop"),
        Column("must_run", FLAG, "Online whenever it is available", default=False),
        Column(
            "initial_mw",
            NUMBER,
            "Output before the first day. Empty is 0 if it is offline, and otherwise lifts the first interval's "
            "ramp limit",
        ),
        Column(
            "initial_status_min",
            NUMBER,
            "Minutes online before the first day, or offline if negative. Empty: long online if it is must-run or "
            "has an `initial_mw` above zero, else long offline",
        ),
        _amount("energy_mwh", "Storage capacity"),
        _amount("initial_mwh", "Stored energy before the first day; empty is half full"),
        _amount("charge_efficiency", "Share of the energy drawn that is stored", default=1.0, maximum=1),
        _amount("discharge_efficiency", "Share of the energy released that is delivered", default=1.0, maximum=1),
        Column("technology", TEXT, "A label for reports; `solar` and `wind` also group forecast errors"),
        Column("firmness", TEXT, "How firm an import is", default="firm", choices=words.FIRMNESS),
        Column("hourly_block", FLAG, "Holds one level for each hour", default=False),
        _amount("capacity_multiplier", "Share of its energy counted as firm; empty is 1, or the estimate", maximum=1),
        _amount("mileage_multiplier", "Most mileage per MW of regulation", default=1.0),
        _amount("forced_outage_rate", "Share of the time it is forced out", maximum=1),
        _amount(
            "dispatch_minutes", "Whether the imbalance study counts it as a 5-, 15- or 60-minute resource", default=5.0
        ),
        _amount("ra_mw", "Resource adequacy capacity it must offer"),
    ),
    ("resource",),
)

STARTUP_COSTS = Table(
    "startup_costs",
    "Start costs that grow with the time spent offline",
    (
        _RESOURCE,
        _amount("off_min", "Applies after at least this long offline", required=True),
        _amount("cost", "Cost of the start in $", required=True),
    ),
    ("resource", "off_min"),
)

_CURVE = (
    _RESOURCE,
    Column("product", TEXT, "What is offered", required=True, choices=words.BID_PRODUCTS),
    Column("mw", NUMBER, "Where the step ends; the first starts at `pmin_mw` for energy, else at 0", required=True),
    Column("price", NUMBER, "$/MWh, or $/MW per hour; empty is a self-schedule or self-provision up to `mw`"),
)
BIDS = _timed("bids", "Bid curves: rows of one resource, product, market and span", ("resource", "product"), *_CURVE)
DEFAULT_BIDS = _timed("default_bids", "What mitigation may lower a bid to", ("resource", "product"), *_CURVE)

FORECASTS = _timed(
    "forecasts",
    "Load of each area and output of each VER. Rows of earlier dates are the history for estimating requirements",
    ("name",),
    _name("name", "An area or a VER"),
    Column("mw", NUMBER, "The forecast", required=True),
)

REQUIREMENTS = _timed(
    "requirements",
    "Reserve to be bought; absent is zero",
    ("product", "region"),
    Column("product", TEXT, "The reserve product", required=True, choices=words.REQUIREMENT_PRODUCTS),
    _amount("mw", "The need, positive in both directions", required=True),
    Column("region", TEXT, "An area or zone; empty is the whole footprint"),
)

CONFORMANCE = _timed(
    "conformance",
    "Operators' adjustments to the load forecast; with market `dam`, the RUC net short",
    ("area",),
    _AREA,
    Column("mw", NUMBER, "Added to the forecast", required=True),
    Column("reason", TEXT, "Why", required=True, choices=words.CONFORMANCE_REASONS),
    Column("detail", TEXT, "Why, in the operator's own words"),
    *_ENTERED,
)

OUTAGES = _timed(
    "outages",
    "Outages and derates",
    ("name",),
    _name("name", "A resource or a branch"),
    _amount("available_mw", "What remains; empty or zero is fully out", default=0.0),
    Column("reason", TEXT, "Why"),
    *_ENTERED,
)

TRANSFER_LIMITS = _timed(
    "transfer_limits",
    "Limits on an area's net transfer",
    ("area",),
    _AREA,
    _amount("import_mw", "Most net import; empty is no limit"),
    _amount("export_mw", "Most net export; empty is no limit"),
)

BASE_SCHEDULES = _timed(
    "base_schedules",
    "What resources in `eim` areas plan to do without the market",
    ("resource",),
    _RESOURCE,
    Column("mw", NUMBER, "The schedule, signed as in `awards`", required=True),
    _amount("reg_up_mw", "Upward regulation range kept for its own area", default=0.0),
    _amount("reg_down_mw", "Downward regulation range kept for its own area", default=0.0),
    by_market=False,
)

BASE_TRANSFERS = _timed(
    "base_transfers",
    "Transfers that `eim` areas plan without the market; absent is zero",
    ("area",),
    _AREA,
    Column("import_mw", NUMBER, "Net import", required=True),
    by_market=False,
)

EXCEPTIONAL_DISPATCH = _timed(
    "exceptional_dispatch",
    "Operators' instructions that pin a resource's output in real time",
    ("resource",),
    _RESOURCE,
    Column("mw", NUMBER, "The output ordered", required=True),
    _name("reason", "Why"),
    Column("released", FLAG, "If true, the row lifts any earlier order over its span, and `mw` is not read"),
    *_ENTERED,
)

TELEMETRY = Table(
    "telemetry",
    "What plants were doing. A reading from the five minutes up to a real-time run's cut-off is its starting point",
    (
        _RESOURCE,
        Column("measured_at", TIME, "When the reading was taken", required=True),
        Column("mw", NUMBER, "The output then, signed as in `awards`", required=True),
        _amount("soc_mwh", "The state of charge then"),
        _KNOWN_AT,
    ),
    ("resource", "measured_at", "known_at"),
)

INTERRUPTIONS = _timed(
    "interruptions",
    "Where live real time fell back or started its solver afresh. `dame live` writes these, and a replay follows them",
    ("kind",),
    Column(
        "kind",
        TEXT,
        "`fall_back`: the runs whose binding interval starts within the span gave no result. `restart`: the solver "
        "started afresh at each interval that does",
        required=True,
        choices=("fall_back", "restart"),
    ),
    Column("reason", TEXT, "Why"),
)

ENSEMBLES = _timed(
    "ensembles",
    "Weather-ensemble forecasts",
    ("name", "member"),
    _name("name", "An area or a VER"),
    _name("member", "The ensemble member"),
    Column("mw", NUMBER, "That member's forecast", required=True),
)

METERS = _timed(
    "meters",
    "Metered output and load",
    ("resource",),
    _RESOURCE,
    Column("mw", NUMBER, "Mean over the span, signed as in `awards`", required=True),
    by_market=False,
)

TAGS = _timed(
    "tags",
    "What imports and exports tagged. A tag with a `known_at` also limits the resource in later real-time runs",
    ("resource",),
    _RESOURCE,
    _amount("mw", "The tagged schedule", required=True),
    by_market=False,
)

CRRS = _timed(
    "crrs",
    "Congestion revenue rights",
    ("crr",),
    _name("crr", "The right's name"),
    _name("sc", "The coordinator that holds it"),
    _name("source", "A node or LAP"),
    _name("sink", "A node or LAP"),
    _amount("mw", "Its size", required=True),
    Column("kind", TEXT, "An option is never charged", default="obligation", choices=("obligation", "option")),
    by_market=False,
)

TRADES = _timed(
    "trades",
    "Trades between scheduling coordinators",
    ("trade",),
    _name("trade", "The trade's name"),
    _name("seller", "The selling coordinator"),
    _name("buyer", "The buying coordinator"),
    _name("location", "The node or LAP whose day-ahead price applies"),
    _amount("mw", "Its size", required=True),
    by_market=False,
)

PUBLISHED_PRICES = _timed(
    "published_prices",
    "A real market's prices, which a run's summary compares with its own. No market reads them",
    ("product", "location"),
    _name("product", "`energy` or an ancillary service"),
    _name("location", "The publisher's node or region"),
    Column("price", NUMBER, "The whole price, $/MWh"),
    Column("energy", NUMBER, "Its energy component, $/MWh"),
)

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
