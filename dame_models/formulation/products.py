"""Which way each capacity product moves a resource, and which requirements it serves."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.formulation.formulation import Formulation
from dame_models.formulation.horizon import Horizon
from dame_models.solver.algebra import Terms, add
from schemas.vocabulary import REGIONAL_PRODUCTS

UPWARD_SERVICES = ("reg_up", "spin", "non_spin")
"""Best first: each can fill the needs of those after it."""

RAMPING_UP = (*UPWARD_SERVICES, "iru", "fru")
RAMPING_DOWN = ("reg_down", "ird", "frd")
HOLDING_UP = (*RAMPING_UP, "rcu", "corrective_up")
HOLDING_DOWN = (*RAMPING_DOWN, "rcd", "corrective_down")


def needs_served(product: str) -> tuple[str, ...]:
    return UPWARD_SERVICES[UPWARD_SERVICES.index(product) :] if product in UPWARD_SERVICES else (product,)


def counted_regions(h: Horizon, product: str) -> Flags:
    """[region, node]: where a product counts. An `eim` area keeps its ancillary services to itself."""
    footprint, members = h.footprint, h.footprint.region_nodes.copy()
    if product in REGIONAL_PRODUCTS:
        members[0] = ~footprint.eim[footprint.node_area]
    return members


def counted_share(h: Horizon, product: str) -> Floats:
    """[region, resource]: what a MW counts for. At a LAP, a product priced by node is spread as its price is."""
    if product in REGIONAL_PRODUCTS:
        return counted_regions(h, product)[:, h.fleet.node].astype(float)
    return h.fleet.region_share


def is_needed(h: Horizon, product: str) -> Flags:
    """[resource, interval]: whether the product would count toward any requirement."""
    members = counted_share(h, product) > 0
    required = sum(h.requirements.get(need, 0) > 0 for need in needs_served(product))
    return members.T @ np.broadcast_to(np.greater(required, 0), (len(members), h.grid.count))


def own_direction(h: Horizon, for_supply: Any, for_demand: Any) -> Any:
    """Upward reserve raises a supplier's MW but lowers an export's."""
    return np.where(h.supplies, for_supply, for_demand)


def summed(v: Any, h: Horizon, for_supply: Sequence[str], for_demand: Sequence[str]) -> Terms:
    terms = add(*(v[name] for name in for_supply))
    if not (h.fleet.physical & (h.fleet.sign < 0)).any():
        return terms
    reverse = add(*(v[name] for name in for_demand))
    return 0 if isinstance(terms, int) and isinstance(reverse, int) else own_direction(h, terms, reverse)


def most_mw(m: Formulation, h: Horizon, for_supply: Sequence[str], for_demand: Sequence[str]) -> Floats:
    """The sum of those blocks' upper bounds."""
    supply, demand = (sum((m.most(name) for name in names), np.zeros(h.shape)) for names in (for_supply, for_demand))
    return own_direction(h, supply, demand)
