"""What one scheduling coordinator may see of the store. A view or a text column that is not named here is withheld."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from schemas.prices import PRICE_COLUMNS
from tasks.store.quoting import identifier, literal


@dataclass(frozen=True)
class Disclosure:
    """`rows` is a condition on the view `v`, in which `{sc}` stands for the coordinator.

    Rows that are not the coordinator's own show only their `columns`. Its own rows show all but free text.
    """

    rows: str
    columns: tuple[str, ...] = ()


def _owned(column: str, kind: str = "") -> Disclosure:
    """A resource is judged by each run's own inputs, because it may change hands from one date to the next."""
    of_kind = f" AND r.kind = '{kind}'" if kind else ""
    owner = f"r.run_id = v.run_id AND r.resource = v.{column} AND r.sc = {{sc}}{of_kind}"
    return Disclosure(f"EXISTS (FROM inputs.resources r WHERE {owner})")


_HAS_LOAD_THERE = """EXISTS (
    FROM inputs.resources r JOIN inputs.nodes n ON n.run_id = r.run_id AND r.node IN (n.node, n.lap)
    WHERE r.run_id = v.run_id AND n.area = v.area AND r.kind = 'load' AND r.sc = {sc})"""
_PRICE = ("market", "interval_start", "product", "location", *PRICE_COLUMNS)

_BY_COORDINATOR = (
    "ledger",
    "settled_meters",
    "measured_demand",
    "net_deviations",
    "ra_availability",
    "margins",
    "invoices",
    "invoice_lines",
    "inputs.resources",
    "inputs.crrs",
)
_BY_RESOURCE = (
    "awards",
    "advisory_awards",
    "commitments",
    "mitigations",
    "mitigation_offers",
    "movements",
    "filled_bids",
    "storage_levels",
    "eim_schedules",
    "revised_eim_schedules",
    "capacity_multipliers",
    "cost_recovery",
    "bid_costs",
    "reserve_performance",
    "inputs.bids",
    "inputs.default_bids",
    "inputs.startup_costs",
    "inputs.configurations",
    "inputs.transitions",
    "inputs.resource_updates",
    "inputs.storage_targets",
    "inputs.base_schedules",
    "inputs.exceptional_dispatch",
    "inputs.telemetry",
    "inputs.meters",
    "inputs.tags",
)

DISCLOSURES: Mapping[str, Disclosure] = {
    **dict.fromkeys(_BY_COORDINATOR, Disclosure("v.sc = {sc}")),
    **dict.fromkeys(_BY_RESOURCE, _owned("resource")),
    "inputs.outages": _owned("name"),
    "inputs.forecasts": _owned("name", kind="ver"),
    "inputs.trades": Disclosure("{sc} IN (v.seller, v.buyer)"),
    "prices": Disclosure("true", (*_PRICE, "original_price")),
    "advisory_prices": Disclosure("true", (*_PRICE, "advisory_date")),
    "runs": Disclosure("v.is_current", ("stale", "finished_at", "settings")),
    "inputs.areas": Disclosure("true", ("area", "role", "ghg")),
    "inputs.nodes": Disclosure("true", ("node", "area", "zone", "lap", "load_share")),
    "area_loads": Disclosure(
        _HAS_LOAD_THERE, ("market", "interval_start", "area", "forecast_mw", "conformance_mw", "movement_mw")
    ),
    "sufficiency": Disclosure(
        f"v.test = 'balancing' AND {_HAS_LOAD_THERE}", ("interval_start", "area", "test", "direction", "passed")
    ),
}

# Keywords, and names of places or of what is the coordinator's own. A reason or a note may speak of anyone.
_NAMES = frozenset(
    """sc resource name crr trade kind technology firmness node location source sink priced_at market product charge
    area bid_market item committed_by configuration initial_configuration from_configuration to_configuration""".split()  # noqa: SIM905
)
_PARTIES = ("seller", "buyer")


def disclosed_query(view: str, columns: Sequence[tuple[str, str]], sc: str) -> tuple[str, str]:
    """The select list and the condition for a view `v`, given the name and SQL type of each of its columns."""
    disclosure, shown = DISCLOSURES[view], []
    for name, sql_type in columns:
        column = identifier(name)
        if disclosure.columns:
            shown += [column] if name in ("trade_date", "run_id", *disclosure.columns) else []
        elif name in _PARTIES:
            shown.append(f"CASE WHEN {column} = {literal(sc)} THEN {column} END AS {column}")
        elif name in _NAMES or "VARCHAR" not in sql_type:
            shown.append(column)
    return ", ".join(shown), disclosure.rows.replace("{sc}", literal(sc))
