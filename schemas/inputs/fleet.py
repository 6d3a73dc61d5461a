"""Resources and their bids."""

from schemas import vocabulary as words
from schemas.inputs.columns import RESOURCE, amount_column, name_column, timed_table
from schemas.table import FLAG, NUMBER, TEXT, Column, Table

RESOURCES = Table(
    "resources",
    "Everything that bids. An empty limit is no limit",
    (
        name_column("resource", "The resource's name"),
        Column("kind", TEXT, "What it is; `ver` is a variable energy resource", required=True, choices=words.KINDS),
        Column("node", TEXT, "A node or a LAP; may be empty in a one-node case"),
        Column("sc", TEXT, "Its scheduling coordinator; empty is the resource's own name"),
        Column("pmin_mw", NUMBER, "Least output while online; negative for storage", default=0.0),
        amount_column("pmax_mw", "Greatest output"),
        amount_column("ramp_mw_per_min", "Ramp rate upward"),
        amount_column("ramp_down_mw_per_min", "Ramp rate downward; empty is the upward one"),
        amount_column("min_up_min", "Minimum time online"),
        amount_column("min_down_min", "Minimum time offline"),
        amount_column("start_time_min", "Notice needed for a start"),
        amount_column("startup_cost", "Cost of a start in $, unless a row of `startup_costs` applies"),
        amount_column("shutdown_cost", "Cost of a stop in $"),
        Column("min_load_cost_per_h", NUMBER, "Cost in $ of an hour online; it covers the energy up to `pmin_mw`"),
        amount_column("daily_limit_mwh", "Most energy in a trade day"),
        amount_column("startup_mw", "Most output in the interval of a start"),
        amount_column("shutdown_mw", "Most output in the interval before a stop"),
        Column("must_run", FLAG, "Online whenever it is available", default=False),
        Column(
            "initial_mw",
            NUMBER,
            "Output before the first day. If this is empty, an offline unit is at 0 and an online one has no ramp "
            "limit in the first interval",
        ),
        Column(
            "initial_status_min",
            NUMBER,
            "Minutes online before the first day, or offline if negative. If this is empty, a unit that is "
            "must-run or has an `initial_mw` above zero has long been online, and any other has long been offline",
        ),
        Column(
            "initial_configuration",
            TEXT,
            "A multi-stage generator's configuration before the first day. If this is empty, an online plant is "
            "in the lowest one whose range includes its `initial_mw`",
        ),
        amount_column("energy_mwh", "Storage capacity"),
        amount_column("initial_mwh", "Stored energy before the first day; empty is half full, or `min_mwh` if more"),
        amount_column("min_mwh", "The least energy that storage keeps"),
        amount_column("self_discharge_per_day", "Share of the stored energy that is lost in 24 hours", maximum=1),
        amount_column("charge_efficiency", "Share of the energy drawn that is stored", default=1.0, maximum=1),
        amount_column("discharge_efficiency", "Share of the energy released that is delivered", default=1.0, maximum=1),
        Column("technology", TEXT, "A label for reports; `solar` and `wind` also group forecast errors"),
        Column("firmness", TEXT, "How firm an import is", default="firm", choices=words.FIRMNESS),
        Column("hourly_block", FLAG, "Whether its schedule must stay at one level through each hour", default=False),
        amount_column(
            "capacity_multiplier",
            "Share of its energy that the design `firm_energy` counts as firm; empty is 1, or the estimate if "
            "`estimate_multipliers` is set",
            maximum=1,
        ),
        amount_column("mileage_multiplier", "Most mileage per MW of regulation", default=1.0),
        amount_column(
            "forced_outage_rate",
            "Share of the time it is on forced outage. Only `multipliers_count_outages` uses it",
            maximum=1,
        ),
        amount_column("dispatch_minutes", "How often real time may move it: every 5, 15 or 60 minutes", default=5.0),
        amount_column("ra_mw", "Resource adequacy capacity it must offer"),
    ),
    ("resource",),
)

STARTUP_COSTS = Table(
    "startup_costs",
    "Start costs that grow with the time spent offline",
    (
        RESOURCE,
        amount_column("off_min", "Applies after at least this long offline", required=True),
        amount_column("cost", "Cost of the start in $", required=True),
    ),
    ("resource", "off_min"),
)

CONFIGURATIONS = Table(
    "configurations",
    "The modes of a multi-stage generator, which is off or in exactly one of them",
    (
        RESOURCE,
        name_column("configuration", "The configuration's name"),
        amount_column("pmin_mw", "Least output in it", required=True),
        amount_column("pmax_mw", "Greatest output in it", required=True),
        amount_column("ramp_mw_per_min", "Ramp rate in it, both ways; empty is the resource's"),
        Column("min_load_cost_per_h", NUMBER, "Cost in $ of an hour in it, up to `pmin_mw`; empty is the resource's"),
        amount_column("min_up_min", "Minimum time in it"),
        amount_column("min_down_min", "Minimum time before the plant returns to it"),
    ),
    ("resource", "configuration"),
)

TRANSITIONS = Table(
    "transitions",
    "The moves that a multi-stage generator may make",
    (
        RESOURCE,
        Column("from_configuration", TEXT, "The configuration it leaves; empty is off"),
        Column("to_configuration", TEXT, "The configuration it enters; empty is off"),
        amount_column("cost", "Cost of the move in $, on top of any start-up or shut-down cost of the resource"),
        amount_column("notice_min", "Notice that real time must give of the move"),
    ),
    ("resource", "from_configuration", "to_configuration"),
)

_CURVE_KEY = ("resource", "product", "configuration")
_CURVE = (
    RESOURCE,
    Column("product", TEXT, "What is offered", required=True, choices=words.BID_PRODUCTS),
    Column(
        "mw",
        NUMBER,
        "The MW at which the step ends. The first step starts at `pmin_mw` for energy, and at 0 for other products",
        required=True,
    ),
    Column("price", NUMBER, "$/MWh, or $/MW per hour; empty is a self-schedule or self-provision up to `mw`"),
    Column(
        "configuration",
        TEXT,
        "The configuration that the curve is for. If this is empty, the curve is for every configuration that "
        "has none of its own",
    ),
)

BIDS = timed_table(
    "bids",
    "Bids and offers. Each row is a step, and the rows with the same resource, product, configuration, "
    "market, span and `known_at` form a curve",
    _CURVE_KEY,
    *_CURVE,
)

DEFAULT_BIDS = timed_table(
    "default_bids", "The curves to which market power mitigation may lower a resource's bids", _CURVE_KEY, *_CURVE
)
