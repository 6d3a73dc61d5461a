"""What the day-ahead and real-time markets publish. Only binding intervals are kept."""

from schemas.prices import PRICE_PARTS
from schemas.results.columns import AREA, INTERVAL_START, MARKET, RESOURCE, number, text
from schemas.results.mitigation import MITIGATION_OFFERS, MITIGATION_TESTS
from schemas.results.plants import PLANT_TABLES
from schemas.results.pricing import OPPORTUNITY_COSTS, PRICING_CHANGES
from schemas.table import DATE, FLAG, INTEGER, NUMBER, TEXT, Column, Table


def _by_interval(name: str, doc: str, key: tuple[str, ...], *columns: Column) -> Table:
    return Table(name, doc, (MARKET, INTERVAL_START, *columns), ("market", "interval_start", *key))


_PRODUCT = text("product", "The product")
_SCENARIO = text(
    "scenario",
    "The dispatch assumed: energy (the awards), ren (reliability schedules), iru, ird, fru or frd (that "
    "reserve deployed), or corrective (the redispatch)",
)
_SHADOW_PRICE = number("shadow_price", "$/MWh that one more MW of limit would save in the pricing run; never negative")
_SIDE = Column("binding_side", INTEGER, "1 if the upper limit is priced, -1 if the lower, else 0", required=True)
_ADVISORY_DATE = Column("advisory_date", DATE, "The later day that was cleared as advice", required=True)

_PRICE = (
    text("product", "energy, ren (reliability energy), or a reserve product"),
    Column("location", TEXT, "A node or LAP; for ancillary services and mileage a region, NULL being the footprint"),
    number("price", f"$/MWh, or $/MW per hour: {' + '.join(PRICE_PARTS)}"),
    *(Column(name, NUMBER, part.meaning, required=True, default=part.default) for name, part in PRICE_PARTS.items()),
)
_AWARD = (
    RESOURCE,
    _PRODUCT,
    number(
        "mw",
        "The award. Supply and demand are both positive, and storage is negative while it charges. FMM's "
        "reserve awards include the day-ahead award",
    ),
    Column(
        "priced_at",
        TEXT,
        "The `prices.location` whose price pays it. rcu and rcd are paid at the ren price, and ghg at the "
        "energy price's ghg part",
    ),
)

PRICES = _by_interval(
    "prices",
    "Prices from the pricing run, with any corrections that the day was settled on",
    ("product", "location"),
    *_PRICE,
    Column("original_price", NUMBER, "What the market published; NULL unless the price has been corrected"),
)
AWARDS = _by_interval("awards", "Awards from the scheduling run; zeros are left out", ("resource", "product"), *_AWARD)

COMMITMENTS = _by_interval(
    "commitments",
    "The status of every generator, and of any other resource that has a commitment",
    ("resource",),
    RESOURCE,
    Column(
        "online",
        FLAG,
        "Whether it is on. A unit that needs no commitment is on whenever it is available",
        required=True,
    ),
    Column("committed_by", TEXT, "What put it on: ifm, ruc, base (schedule), stuc, fmm or exceptional; NULL if off"),
    Column("self_committed", FLAG, "Whether it is on as must-run or self-scheduled", required=True),
    number("start_cost", "$ for a start in this interval, by its time offline"),
    number("stop_cost", "$ for a stop in this interval, its first offline"),
    Column("configuration", TEXT, "A multi-stage generator's configuration; NULL if off, and for other resources"),
    Column("ifm_configuration", TEXT, "Day-ahead, its configuration before RUC, in which its energy was awarded"),
    Column("transition_cost", NUMBER, "$ for its move from another configuration into this one; NULL for others"),
)

FLOWS = _by_interval(
    "flows",
    "Flows on branches and interfaces. All are listed for the energy schedule. In other scenarios and "
    "after contingencies, only those that bind are listed",
    ("scenario", "branch", "contingency"),
    _SCENARIO,
    text("branch", "A branch or an interface"),
    Column("contingency", TEXT, "The contingency assumed; NULL for none"),
    number("flow_mw", "Flow in the scheduling run, positive from `from_node` to `to_node`"),
    Column("limit_mw", NUMBER, "The limit in force (of an interface, the nearer one); NULL for none"),
    _SHADOW_PRICE,
    _SIDE,
)

DC_SETPOINTS = _by_interval(
    "dc_setpoints",
    "The flow chosen for each controllable line in each scenario; a contingency leaves it as it was",
    ("scenario", "branch"),
    _SCENARIO,
    text("branch", "The DC line"),
    number("flow_mw", "Flow, positive from `from_node` to `to_node`"),
)

TRANSFERS = _by_interval(
    "transfers",
    "Each area's net transfer",
    ("area",),
    AREA,
    number("import_mw", "Net import"),
    Column(
        "import_limit_mw",
        NUMBER,
        "The limit on net import, including any freeze after a failed sufficiency test; NULL for none",
    ),
    Column(
        "export_limit_mw",
        NUMBER,
        "The limit on net export, including any freeze after a failed sufficiency test; NULL for none",
    ),
)

BINDING_TRANSFERS = _by_interval(
    "binding_transfers",
    "Transfer limits that have a price",
    ("scenario", "area"),
    _SCENARIO,
    AREA,
    number("import_mw", "Net import in that scenario"),
    _SHADOW_PRICE,
    _SIDE,
)

AREA_LOADS = _by_interval(
    "area_loads",
    "The load each market was run against",
    ("area",),
    AREA,
    number("forecast_mw", "The load forecast"),
    number("conformance_mw", "Conformance in force; in the day-ahead market, the RUC net short"),
    Column("conformance_reason", TEXT, "The operator's reason for it"),
    number("movement_mw", "Real time: the next advisory interval's forecast less this one's"),
    number("loss_mw", "Losses, withdrawn over the area's load nodes"),
    number("ren_loss_mw", "Day-ahead: losses of the reliability schedule"),
)

SHORTFALLS = _by_interval(
    "shortfalls",
    "Every constraint that the scheduling run relaxed",
    ("constraint_name", "location", "scenario", "contingency"),
    text(
        "constraint_name",
        "power_balance_short, power_balance_surplus, reliability_short, reliability_surplus, a reserve product, "
        "fru_undelivered, frd_undelivered, line_limit, transfer_limit, ghg, self_schedule, daily_energy_limit, "
        "state_of_charge, storage_target, storage_minimum, group_limit, energy_budget, held_reserve or ren_ramp",
    ),
    Column("location", TEXT, "The area, region, branch, resource or group; NULL for the whole footprint"),
    number("mw", "By how much, never negative; MWh for limits on energy and on a state of charge"),
    Column("scenario", TEXT, "For a line or transfer limit, the scenario"),
    Column("contingency", TEXT, "For a line limit, the contingency"),
)

SOLVES = Table(
    "solves",
    "One row for each market run, its pricing run included",
    (
        Column("market", TEXT, "dam, stuc, fmm or rtd", required=True, choices=("dam", "stuc", "fmm", "rtd")),
        text(
            "pass_name",
            "base_schedule, mitigation, ifm, ruc_mitigation, ruc, advisory_ifm, advisory_ruc, stuc, fmm or rtd. "
            "A mitigation pass is a day-ahead or FMM run on submitted bids that was then made again",
        ),
        INTERVAL_START,
        number(
            "objective",
            "$ over the horizon: the cost of accepted supply bids, less the value of accepted demand bids, plus "
            "penalties",
        ),
        number("bound", "A proven lower bound on the objective, in $"),
        number("gap", "Objective less bound, as a share of supply cost"),
        number("seconds", "Wall-clock time; left out of hashes"),
        text("status", "optimal (within `mip_gap`), node_limit, time_limit, or in live real time fall_back"),
        number("supply_cost", "$ over the horizon of accepted supply, reserve and commitment bids"),
        Column(
            "notes",
            TEXT,
            "Any numerical trouble that the run met, or why it fell back, separated by `; `. NULL if none",
        ),
    ),
    ("market", "pass_name", "interval_start"),
)

SEARCH_STEPS = Table(
    "search_steps",
    "The trace of each day-ahead commitment search: one row for each round of a step",
    (
        MARKET,
        text("pass_name", "The pass, as in `solves`. Base schedules have no trace"),
        INTERVAL_START,
        Column("position", INTEGER, "Its place in that pass's search, from 1", required=True),
        text("step", "The step's name"),
        number("seconds", "Wall-clock time; left out of hashes"),
        Column("cost", NUMBER, "$ of the best commitment so far, as `solves.objective`; NULL until there is one"),
        Column("bound", NUMBER, "The best lower bound on the objective so far, in $; NULL until there is one"),
    ),
    ("market", "pass_name", "interval_start", "position"),
)

MITIGATIONS = _by_interval(
    "mitigations",
    "Bid steps that mitigation lowered",
    ("resource", "product", "configuration", "mw"),
    RESOURCE,
    _PRODUCT,
    number("mw", "Where the lowered step ends"),
    number("bid_price", "The price submitted"),
    number("mitigated_price", "The price the market used"),
    number("from_mw", "Where the lowered step begins"),
    number("competitive_price", "What the resource would earn without non-competitive congestion"),
    Column("configuration", TEXT, "The configuration whose curve it is; NULL unless the resource is multi-stage"),
)

LIMITER = _by_interval(
    "limiter",
    "The conformance limiter's test in every real-time interval",
    ("area",),
    AREA,
    number("conformance_mw", "Conformance in force"),
    number("infeasibility_mw", "The scheduling run's power balance: positive when short, negative in surplus"),
    number(
        "capability_mw",
        "The limiter's test value, which triggers it in a shortage if negative. Under `legacy` it is "
        "infeasibility less conformance",
    ),
    Column("triggered", FLAG, "Whether the last economic bid set the price in place of the penalty", required=True),
)

MOVEMENTS = _by_interval(
    "movements",
    "Forecast movement in real time; zeros are left out",
    ("resource",),
    RESOURCE,
    number("mw", "The next advisory dispatch less the binding one, signed as in `awards`"),
)

NEXT_INTERVALS = _by_interval(
    "next_intervals",
    "With `deliverable_ramp`, each run's view of its first advisory interval, which is where flexible ramp is deployed",
    ("area",),
    AREA,
    number("unserved_mw", "The area's power shortfall (negative for a surplus), less its losses"),
    Column("import_limit_mw", NUMBER, "The limit on net import, as in `transfers`"),
    Column("export_limit_mw", NUMBER, "The limit on net export, as in `transfers`"),
)

STORAGE_LEVELS = _by_interval(
    "storage_levels",
    "State of charge at the end of each interval",
    ("resource",),
    RESOURCE,
    number("soc_mwh", "Along the energy schedule"),
    Column("ren_soc_mwh", NUMBER, "Along the reliability schedule, where there is one"),
)

REDISPATCH = _by_interval(
    "redispatch",
    "The balanced redispatch that corrective capacity stands ready for; zeros are left out",
    ("contingency", "resource"),
    text("contingency", "The corrective contingency"),
    RESOURCE,
    number("mw", "The change in injection"),
)

FILLED_BIDS = _by_interval(
    "filled_bids",
    "Missing real-time energy bids, filled from the day-ahead curve to cover the must-offer range",
    ("resource",),
    RESOURCE,
    number("mw", "Where the filled curve was cut off"),
)

EIM_SCHEDULES = Table(
    "eim_schedules",
    "The quarter-hourly base schedule of every resource in an `eim` area, loads included",
    (
        INTERVAL_START,
        RESOURCE,
        number("mw", "The schedule, signed as in `awards`"),
        number("reg_up_mw", "Upward regulation range"),
        number("reg_down_mw", "Downward regulation range"),
        Column("online", FLAG, "Whether the schedule has it on", required=True),
        Column("derived", FLAG, "Whether it was worked out because none was submitted", required=True),
        Column("configuration", TEXT, "The configuration that the schedule has a multi-stage generator in"),
    ),
    ("interval_start", "resource"),
)

STATES = Table(
    "states",
    "Each resource's state at the end of the trade day. The same market starts the next day from it",
    (
        Column("market", TEXT, "dam or rtd", required=True, choices=("dam", "rtd")),
        RESOURCE,
        Column("online", FLAG, "Whether it is on", required=True),
        number("status_min", "Minutes it has been on, or off"),
        Column("mw", NUMBER, "Its last energy award"),
        Column("ren_mw", NUMBER, "Its last reliability schedule"),
        Column("soc_mwh", NUMBER, "Its state of charge"),
        Column("starts_in_min", NUMBER, "Minutes until a start already ordered; NULL for none"),
    ),
    ("market", "resource"),
)

CONFIGURATION_STATES = Table(
    "configuration_states",
    "Each configuration of a multi-stage generator at the end of the trade day, beside `states`",
    (
        Column("market", TEXT, "dam or rtd", required=True, choices=("dam", "rtd")),
        RESOURCE,
        text("configuration", "A configuration"),
        Column("active", FLAG, "Whether the plant is in it", required=True),
        number("status_min", "Minutes the plant has been in it, or out of it"),
        Column("enters_in_min", NUMBER, "Minutes until a move into it that is already ordered; NULL for none"),
    ),
    ("market", "resource", "configuration"),
)

ADVISORY_PRICES = _by_interval(
    "advisory_prices", "Prices of the advisory days; never settled", ("product", "location"), _ADVISORY_DATE, *_PRICE
)
ADVISORY_AWARDS = _by_interval(
    "advisory_awards", "Awards of the advisory days; never settled", ("resource", "product"), _ADVISORY_DATE, *_AWARD
)

_EVERY_MARKET = (
    PRICES,
    AWARDS,
    COMMITMENTS,
    FLOWS,
    DC_SETPOINTS,
    TRANSFERS,
    BINDING_TRANSFERS,
    AREA_LOADS,
    SHORTFALLS,
    SOLVES,
    STORAGE_LEVELS,
    REDISPATCH,
    STATES,
    CONFIGURATION_STATES,
    PRICING_CHANGES,
    MITIGATIONS,
    MITIGATION_TESTS,
    MITIGATION_OFFERS,
    *PLANT_TABLES,
)
DAY_AHEAD_TABLES = (*_EVERY_MARKET, SEARCH_STEPS, EIM_SCHEDULES, ADVISORY_PRICES, ADVISORY_AWARDS)
REAL_TIME_TABLES = (*_EVERY_MARKET, LIMITER, MOVEMENTS, NEXT_INTERVALS, FILLED_BIDS, OPPORTUNITY_COSTS)
