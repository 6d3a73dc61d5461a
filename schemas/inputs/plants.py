"""Owners' own limits on their plants, and data that change from one trade day to the next."""

from dataclasses import replace

from schemas.inputs.columns import KNOWN_AT, RESOURCE, amount_column, name_column, timed_table
from schemas.inputs.fleet import RESOURCES
from schemas.table import NUMBER, TEXT, TIME, Column, Table

UPDATED_COLUMNS = tuple(
    column.name for column in RESOURCES.columns if column.dtype == NUMBER and not column.name.startswith("initial_")
)
"""The columns of `resources` that a row of `resource_updates` may change."""

RESOURCE_UPDATES = timed_table(
    "resource_updates",
    "Changes to a resource's data, for each trade day that begins within the span. An empty cell changes nothing",
    ("resource", "configuration"),
    RESOURCE,
    Column("configuration", TEXT, "The configuration to change; empty is the resource itself"),
    *(
        replace(column, doc="As in `resources`", default=None)
        for column in RESOURCES.columns
        if column.name in UPDATED_COLUMNS
    ),
    by_market=False,
)

GROUPS = Table(
    "groups",
    "Resources that share a limit or an energy budget",
    (
        name_column("group_name", "The group's name"),
        name_column("resource", "A member"),
        Column("weight", NUMBER, "The factor on its MW, which are signed as in `awards`", default=1.0),
    ),
    ("group_name", "resource"),
)

GROUP_LIMITS = timed_table(
    "group_limits",
    "Limits on the weighted sum of a group's energy, with the reserve that it holds",
    ("group_name",),
    name_column("group_name", "A group"),
    Column("min_mw", NUMBER, "Lower limit; empty is none"),
    Column("max_mw", NUMBER, "Upper limit; empty is none"),
)

ENERGY_BUDGETS = Table(
    "energy_budgets",
    "Limits on the energy of a resource or a group over a span, which may be of many days",
    (
        name_column("name", "A resource or a group"),
        amount_column("min_mwh", "Least energy; empty is none"),
        amount_column("max_mwh", "Most energy; empty is none"),
        Column("start", TIME, "When the span begins", required=True),
        Column("end", TIME, "When it ends (exclusive)", required=True),
        KNOWN_AT,
    ),
    ("name", "start", "end", "known_at"),
)

STORAGE_TARGETS = Table(
    "storage_targets",
    "The least that storage must hold at a given time",
    (
        RESOURCE,
        Column("due_at", TIME, "When it must hold that much", required=True),
        amount_column("min_mwh", "The least state of charge", required=True),
    ),
    ("resource", "due_at"),
)
