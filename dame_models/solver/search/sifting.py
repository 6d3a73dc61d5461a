"""The relaxation of a large market by sifting, which never solves the whole of it.

Most units are plainly on or plainly off. Their statuses are fixed, and the small program that is left gives prices.
Each resource then answers those prices on its own. Its answer gives a Lagrangian bound on the whole problem, and the
units that would gain most by another schedule are freed to take it in the next round.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dame_models.arrays import Floats
from dame_models.solver.search import tuning
from dame_models.solver.search.commitments import WHOLE, Commitments, Node
from dame_models.solver.search.pieces import Pieces, Response


class Sifting:
    def __init__(self, problem: Commitments) -> None:
        self._problem = problem
        problem.restrict(problem.lower, problem.upper)
        self._pieces = Pieces(problem.model)
        self.best_duals: Floats = np.zeros(0)

    def openings(self, statuses: Sequence[Floats], duals: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Ever wider bounds to begin from, since those from another model may admit no schedule in this one."""
        problem = self._problem
        if statuses:
            yield spanning(*statuses)
        answer = self._pieces.respond(tuning.OPENING_MARKUP * duals).x[problem.binaries]
        yield spanning(*statuses, answer)

    def lift_bound(self, duals: Floats) -> Response:
        response = self._pieces.respond(duals)
        if response.bound > self._problem.bound:
            self._problem.bound, self.best_duals = response.bound, duals
        return response

    def rounds(self, lower: Floats, upper: Floats, is_in_focus: bool = False) -> Iterator[Node]:
        """The relaxation within ever better bounds on the statuses, from those given. Each may lift the bound."""
        problem, last_cost = self._problem, np.inf
        for _ in range(tuning.SIFTING_ROUNDS):
            if not is_in_focus:
                problem.focus(lower, upper)
            is_in_focus = False
            node = problem.node(lower, upper)
            if node.cost == np.inf:
                return
            x = problem.program.x
            response = self.lift_bound(problem.program.row_duals())
            yield node
            near = tuning.SIFTED_SHARE_OF_GAP * problem.gap * problem.supply_cost_of(x)
            if node.cost - problem.bound <= near:
                return
            # Statuses are fixed again only after real progress, so that the rounds cannot go in a circle.
            kept = [node.values] if node.cost < last_cost - near else [lower, upper]
            lower, upper = spanning(*kept, self._wanted(x, response))
            last_cost = node.cost
            if (lower >= node.lower).all() and (upper <= node.upper).all():
                return

    def _wanted(self, x: Floats, response: Response) -> Floats:
        """The statuses of `x`, but those of the response for the resources that gain most by it."""
        problem, owner = self._problem, self._pieces.owner
        owned = np.flatnonzero(owner >= 0)
        gain = np.bincount(owner[owned], (response.net_cost * (x - response.x))[owned])
        now, wanted = x[problem.binaries], response.x[problem.binaries]
        units = np.unique(problem.resource[np.abs(wanted - now) > WHOLE])
        # At a shortage's prices every unit would gain, though a few are enough to end it.
        most = max(tuning.LEAST_FREED_UNITS, int(tuning.FREED_SHARE_OF_UNITS * len(np.unique(problem.resource))))
        freed = units[np.argsort(-gain[units], kind="stable")[:most]]
        return np.where(np.isin(problem.resource, freed), wanted, now)


def spanning(*statuses: Floats) -> tuple[Floats, Floats]:
    """The narrowest whole bounds that admit them all."""
    return np.floor(np.min(statuses, axis=0) + WHOLE), np.ceil(np.max(statuses, axis=0) - WHOLE)
