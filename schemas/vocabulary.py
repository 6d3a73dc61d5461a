"""The keywords that tables and settings share."""

MARKETS = ("dam", "fmm", "rtd")
INPUT_MARKETS = ("dam", "stuc", "fmm", "rtd", "rt")

KINDS = ("generator", "ver", "storage", "import", "export", "load", "virtual_supply", "virtual_demand")
PHYSICAL_KINDS = ("generator", "ver", "storage", "import", "export")
DEMAND_KINDS = ("export", "load", "virtual_demand")
VIRTUAL_KINDS = ("virtual_supply", "virtual_demand")
FIRMNESS = ("firm", "unit_contingent", "non_firm", "speculative")

ANCILLARY_SERVICES = ("reg_up", "reg_down", "spin", "non_spin")
MILEAGE_OF = {"reg_up": "mileage_up", "reg_down": "mileage_down"}
REGULATION_OF = {mileage: regulation for regulation, mileage in MILEAGE_OF.items()}
MILEAGE = tuple(REGULATION_OF)
IMBALANCE_RESERVE = ("iru", "ird")
RELIABILITY_CAPACITY = ("rcu", "rcd")
FLEXIBLE_RAMP = ("fru", "frd")
REGIONAL_PRODUCTS = (*ANCILLARY_SERVICES, *MILEAGE)
CAPACITY_PRODUCTS = (*REGIONAL_PRODUCTS, *IMBALANCE_RESERVE, *RELIABILITY_CAPACITY, "corrective")
FMM_PRODUCTS = (*REGIONAL_PRODUCTS, "corrective")
"""The capacity products that FMM buys on bids."""
BID_PRODUCTS = ("energy", *CAPACITY_PRODUCTS, "ghg")
PRICED_PRODUCTS = ("energy", "ren", *REGIONAL_PRODUCTS, *IMBALANCE_RESERVE, *FLEXIBLE_RAMP, "corrective")
"""The products that have rows in `prices`. rcu and rcd are paid by the ren price."""
REQUIRED_PRODUCTS = {
    "dam": (*ANCILLARY_SERVICES, *MILEAGE, *IMBALANCE_RESERVE),
    "fmm": (*ANCILLARY_SERVICES, *MILEAGE, *FLEXIBLE_RAMP),
    "rtd": FLEXIBLE_RAMP,
}
REQUIREMENT_PRODUCTS = (*REQUIRED_PRODUCTS["dam"], *FLEXIBLE_RAMP)

CONFORMANCE_REASONS = (
    "load_forecast",
    "ace",
    "ver_deviation",
    "outage",
    "testing",
    "transmission",
    "weather",
    "pumping",
    "averaging",
    "fire",
    "reliability",
    "rc_analysis",
    "other",
)

DEFAULT_AREA = "ISO"
DEFAULT_NODE = "SYSTEM"
