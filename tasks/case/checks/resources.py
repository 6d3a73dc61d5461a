"""Resources whose columns contradict each other, and rows about the wrong kind of resource."""

import polars as pl

from schemas.inputs import RESOURCES, STARTUP_COSTS
from schemas.vocabulary import PHYSICAL_KINDS
from tasks.case.checks.configurations import check_configurations
from tasks.case.checks.review import Review, before, same_as_before, sound

_c = pl.col
_STORAGE = _c("kind") == "storage"
RESOURCE_RULES = (
    ("pmin_mw", _c("pmin_mw") > _c("pmax_mw"), "is above its pmax_mw of {pmax_mw}"),
    ("pmin_mw", ~_STORAGE & (_c("pmin_mw") < 0), "is negative, which only storage may be"),
    ("pmin_mw", _STORAGE & (_c("pmin_mw") > 0), "is positive; for storage it is the most it charges, as a negative"),
    ("initial_mw", _c("initial_mw") > _c("pmax_mw"), "is above its pmax_mw of {pmax_mw}"),
    ("initial_mw", _STORAGE & (_c("initial_mw") < _c("pmin_mw")), "is below its pmin_mw of {pmin_mw}"),
    ("initial_mw", ~_STORAGE & (_c("initial_mw") < 0), "is negative, which only storage may be"),
    (
        "initial_mw",
        ~_STORAGE & (_c("initial_mw") > 0) & (_c("initial_status_min") < 0),
        "is above zero, but its initial_status_min of {initial_status_min} says it is offline",
    ),
    ("startup_mw", _c("startup_mw") < _c("pmin_mw"), "is below its pmin_mw of {pmin_mw}, so it could never start"),
    ("shutdown_mw", _c("shutdown_mw") < _c("pmin_mw"), "is below its pmin_mw of {pmin_mw}, so it could never stop"),
    ("energy_mwh", ~_STORAGE & (_c("energy_mwh") > 0), "is for storage; a {kind} has daily_limit_mwh"),
    ("initial_mwh", _c("initial_mwh") > _c("energy_mwh"), "is above its energy_mwh of {energy_mwh}"),
    ("min_mwh", ~_STORAGE & (_c("min_mwh") > 0), "is for storage; a {kind} has energy_budgets"),
    ("min_mwh", _c("min_mwh") > _c("energy_mwh"), "is above its energy_mwh of {energy_mwh}"),
    ("initial_mwh", _c("initial_mwh") < _c("min_mwh"), "is below its min_mwh of {min_mwh}"),
    ("self_discharge_per_day", ~_STORAGE & (_c("self_discharge_per_day") > 0), "is for storage, not a {kind}"),
    ("self_discharge_per_day", _c("self_discharge_per_day") == 1, "must be below 1; it is a share, not a percentage"),
    ("charge_efficiency", _STORAGE & (_c("charge_efficiency") == 0), "must be above 0; empty is 1"),
    ("discharge_efficiency", _STORAGE & (_c("discharge_efficiency") == 0), "must be above 0; empty is 1"),
    ("dispatch_minutes", ~_c("dispatch_minutes").is_in([5.0, 15.0, 60.0]), "is not one of 5, 15, 60"),
)
_ONLY_FOR = {
    "tags": ("import", "export"),
    "exceptional_dispatch": PHYSICAL_KINDS,
    "telemetry": PHYSICAL_KINDS,
    "groups": PHYSICAL_KINDS,
    "storage_targets": ("storage",),
    "meters": (*PHYSICAL_KINDS, "load"),
    "base_schedules": (*PHYSICAL_KINDS, "load"),
}


def check_resources(review: Review) -> None:
    resources, add = review["resources"], review.faults.add_rows
    if resources.is_empty() and review.knows("resources"):
        review.faults.add("resources", "has no rows")
        review.doubtful.add("resources")
    for column, broken, problem in RESOURCE_RULES:
        rows = resources.filter(broken, sound(RESOURCES, *broken.meta.root_names()))
        add(rows, column, f"{{resource}}'s {column} of {{{column}}} {problem}")
    for name, kinds in _ONLY_FOR.items():
        if review[name].height:
            wrong = review.with_resource(name, "kind").filter(~_c("kind").is_in(kinds))
            add(wrong, "resource", f"{{resource}} is a {{kind}} resource, and {name} is for {', '.join(kinds)}")
    if review["telemetry"].height:
        _check_readings(review)
    if review["startup_costs"].height:
        _check_start_costs(review)
    check_configurations(review)


def _check_readings(review: Review) -> None:
    """Any MW is a possible reading, and so is any state of charge, but only of storage."""
    charged = review.with_resource("telemetry", "kind").filter(_c("soc_mwh") > 0, ~_STORAGE)
    review.faults.add_rows(
        charged, "soc_mwh", "{resource} is a {kind} resource, and only storage has a state of charge"
    )


def _check_start_costs(review: Review) -> None:
    """A start sooner than the first row costs the resource's `startup_cost`."""
    tiers = review.with_resource("startup_costs", "startup_cost").filter(sound(STARTUP_COSTS, "off_min", "cost"))
    tiers = tiers.with_columns(*before("cost", "off_min"), follows=same_as_before("resource"))
    rule = "start costs must not fall with time off"
    message = (
        f"{{resource}} costs {{cost}} after {{off_min}} minutes but {{cost_before}} after {{off_min_before}}; {rule}"
    )
    falls = tiers.filter("follows", _c("cost") < _c("cost_before"), _c("off_min") > _c("off_min_before"))
    review.faults.add_rows(falls, "cost", message)
    message = f"{{resource}} costs {{cost}} after {{off_min}} minutes but its startup_cost is {{startup_cost}}; {rule}"
    falls = tiers.filter(~_c("follows"), _c("off_min") > 0, _c("cost") < _c("startup_cost"))
    review.faults.add_rows(falls, "cost", message)
