"""What the steps of one search share, and the signature that they all have."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from dame_models.arrays import Floats
from dame_models.solver.search.commitments import Commitments, Node
from dame_models.solver.search.sifting import Sifting


@dataclass(frozen=True)
class FirstGuess:
    """A large search's first guesses: the `duals` [row], and `statuses` between which the relaxation may lie."""

    duals: Floats = field(default_factory=lambda: np.zeros(0))
    statuses: Sequence[Floats] = ()


@dataclass
class SearchState:
    problem: Commitments
    mip_gap: float
    """The gap that must be met. `problem.gap` is the one aimed at, which is tighter in a small market."""
    node_limit: int
    seeds: Iterator[Floats] = field(default_factory=lambda: iter(()))
    """Commitments worth trying. Each may take long to find, so it is asked for only when it is needed."""
    opening: FirstGuess = field(default_factory=FirstGuess)
    solver_name: str = ""
    """The Pyomo solver that the `pyomo_solver` step calls."""

    root: Node = field(init=False)
    """The relaxation: the whole of it, or the part that sifting left open."""
    sifting: Sifting | None = None
    """None once the whole relaxation is solved."""
    root_duals: Floats = field(default_factory=lambda: np.zeros(0))
    """The prices that gave the best bound before any cut. A rolling model keeps none."""
    relaxed: Sequence[Floats] = ()
    """Statuses between which the relaxation lies."""
    passed_over: list[Node] = field(default_factory=list)
    """The cheapest choices that the main dive did not take."""
    open_nodes: list[Node] = field(default_factory=list)
    """The leaves of the branch-and-bound tree, cheapest first."""
    closed_cost: float = np.inf
    """The least cost of the leaves that turned out whole."""
    branchings: int = 0

    def set_root(self, cost: float) -> None:
        """Take the program's solution as the root of the tree."""
        problem = self.problem
        self.root = Node(problem.values, cost, problem.lower, problem.upper)
        self.open_nodes = [self.root]
        problem.bound = max(problem.bound, cost)


Step = Callable[[SearchState], Iterator[None]]
"""A step yields after each round of work, and is resumed only if a gap is left. With nothing to do it never yields."""
