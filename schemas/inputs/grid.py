"""The network and its areas."""

from schemas.inputs.columns import BRANCH, amount_column, name_column
from schemas.table import FLAG, NUMBER, TEXT, Column, Table

AREAS = Table(
    "areas",
    "Balancing areas. Without this table, the areas are those named in `nodes`, or else there is one, called `ISO`",
    (
        name_column("area", "The area's name"),
        Column(
            "role",
            TEXT,
            "`iso` and `edam` areas are in the day-ahead market; `eim` areas trade in real time only",
            default="iso",
            choices=("iso", "edam", "eim"),
        ),
        Column(
            "ghg", FLAG, "True if its imports need greenhouse-gas attribution. All such areas are treated as one region"
        ),
    ),
    ("area",),
)

NODES = Table(
    "nodes",
    "Network nodes. Without this table there is one node, called `SYSTEM`",
    (
        name_column("node", "The node's name"),
        Column("area", TEXT, "Its area; may be empty when there is only one"),
        Column("zone", TEXT, "A reserve region inside that area"),
        Column("lap", TEXT, "The load aggregation point (LAP) it belongs to"),
        amount_column(
            "load_share",
            "Its weight in its area's load and in its LAP. If no node of an area has one, the load is spread over "
            "the nodes that have a load resource, or else over all of them",
        ),
    ),
    ("node",),
)

BRANCHES = Table(
    "branches",
    "Lines and transformers. With none, all nodes form one copper plate",
    (
        name_column("branch", "The branch's name"),
        name_column("from_node", "Where positive flow leaves"),
        name_column("to_node", "Where positive flow arrives"),
        Column(
            "reactance_pu",
            NUMBER,
            "Series reactance, per unit on 100 MVA; an AC branch in a loop needs one, and none may be 0",
        ),
        Column("resistance_pu", NUMBER, "Series resistance, per unit on 100 MVA, for losses", default=0.0),
        amount_column("limit_mw", "Normal flow limit in either direction; empty is none"),
        amount_column("emergency_limit_mw", "Limit after a contingency; empty is the normal one"),
        Column("phase_shift_deg", NUMBER, "Fixed phase shift; a positive one lowers the flow", default=0.0),
        Column("kind", TEXT, "`dc` is a controllable line", default="ac", choices=("ac", "dc")),
    ),
    ("branch",),
)

INTERFACES = Table(
    "interfaces",
    "Limits on a weighted sum of branch flows. An interface has one row for each of its branches",
    (
        name_column("interface", "The interface's name"),
        BRANCH,
        Column("weight", NUMBER, "The factor on that branch's flow", default=1.0),
        Column("min_mw", NUMBER, "Lower limit, on any of the interface's rows; empty is none"),
        Column("max_mw", NUMBER, "Upper limit, on any of the interface's rows; empty is none"),
    ),
    ("interface", "branch"),
)

CONTINGENCIES = Table(
    "contingencies",
    "Branch outages that the dispatch must survive. Branches with the same contingency name go out together",
    (
        name_column("contingency", "The contingency's name"),
        BRANCH,
        Column("corrective", FLAG, "Whether a redispatch must also restore normal limits", default=False),
    ),
    ("contingency", "branch"),
)
