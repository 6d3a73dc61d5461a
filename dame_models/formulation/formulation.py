"""A draft that also records what pricing, line limits and the list of shortfalls need to know."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dame_models.arrays import Flags, Floats, Names
from dame_models.formulation.horizon import Horizon
from dame_models.solver.draft import BY_RESOURCE, Axes, Draft
from schemas.vocabulary import BID_PRODUCTS, FLEXIBLE_RAMP

TIE = 2e-4
"""$/MWh that settles a tie in the scheduling run: far below any real difference in bids, far above solver noise."""

# What a block runs over, where that is not resources.
BY_AREA: Axes = ("area", "interval")
BY_CELL: Axes = ("cell", "interval")
BY_CONFIGURATION: Axes = ("configuration", "interval")
BY_ISLAND: Axes = ("island", "interval")
BY_REGION: Axes = ("region", "interval")
BY_TRANSITION: Axes = ("transition", "interval")

OPTIONAL_BLOCKS = frozenset(
    {
        *(f"{product}{part}" for product in (*BID_PRODUCTS, *FLEXIBLE_RAMP) for part in ("", "_offline")),
        "energy_cut",
        "energy_short",
        "energy_surplus",
        "energy_ramp_excess",
        "corrective_up",
        "corrective_down",
        "released_up",
        "released_down",
        "soc",
        "charge",
        "ren_charge",
    }
)
"""The blocks that only some markets have, and that other families may use all the same."""


@dataclass(frozen=True)
class Term:
    """A block of variables [member, interval] that injects through `placement` [terminal, member].

    In a block with a further leading axis, `part` picks one entry of it.
    """

    block: str
    placement: Any
    part: int | None = None


@dataclass(frozen=True)
class Scenario:
    """One set of injections for which line and transfer limits hold. Its congestion joins the price of `priced`."""

    name: str
    priced: str
    terms: tuple[Term, ...]
    constant_mw: Floats  # [node, interval]
    secured: bool = False
    """Whether it must also survive the listed contingencies."""
    after: int | None = None
    """For a corrective scenario, its contingency; only the flows after that are limited."""
    deployed: float = 0.0
    """For a reserve scenario, the injection per MW awarded."""


@dataclass(frozen=True)
class Relaxation:
    """How a block of slacks appears in `shortfalls`: its name, or one for each cell, and each row's location."""

    constraint_name: str | NDArray[Any]
    locations: Names


class Formulation(Draft):
    def __init__(self, horizon: Horizon) -> None:
        super().__init__(OPTIONAL_BLOCKS)
        self.horizon = horizon
        self.scenarios: list[Scenario] = []
        self.nodal_rows: list[tuple[str, str, Floats]] = []
        """A product, a block of rows, and [row, node] what a MW of that product at each node adds to them."""
        self.paid_to_energy: dict[str, Floats] = {}
        """Other products' prices that a MW of each resource's energy also earns, and how many times."""
        self.relaxations: dict[str, Relaxation] = {}

    def soften(
        self,
        name: str,
        where: Flags,
        listed_as: Relaxation,
        penalty: ArrayLike,
        pricing_penalty: ArrayLike,
        upper: ArrayLike = np.inf,
        by: Axes = BY_RESOURCE,
    ) -> None:
        self.slack(name, where, penalty, pricing_penalty, upper, by)
        # A relaxation with no penalty is still used no more than it must be.
        if np.min(penalty, initial=1) <= 0:
            self.cost(name, TIE / 8 * np.equal(penalty, 0), "tie")
        self.relaxations[name] = listed_as

    def scenario(self, name: str) -> Scenario:
        return next(scenario for scenario in self.scenarios if scenario.name == name)


Family = Callable[[Formulation, Horizon], None]


def formulate(horizon: Horizon, families: Iterable[Family]) -> Formulation:
    formulation = Formulation(horizon)
    for family in families:
        family(formulation, horizon)
    return formulation
