"""The pricing run, whose duals are the published prices.

A price should be the cost of the next MW. Where demand falls exactly on the end of a bid step, the program has many
duals and the solver may return any of them. So each balance and requirement is nudged: it is asked for a few
thousandths of a MW more, which leaves only the duals that hold for more demand.
"""

from collections.abc import Callable

import numpy as np

from dame_models.arrays import Flags, Floats, Ints
from dame_models.solver.highs import LinearProgram
from dame_models.solver.model import Model

RELAXED_MW = 1e-6
"""A slack below this is solver noise."""

# By rank. Each is far below the one before, and the last is well above HiGHS's feasibility tolerance.
_NUDGE_MW = np.array([2e-3, 1e-4, 4e-6])
# A ramp limit that is met exactly stays degenerate if both its intervals are nudged alike. So sizes change by this
# share from the first interval to the last, in the direction that eases upward ramps.
_SLOPE = 0.3
# A status this near to whole is meant to be whole. Its drift matters once it is worth a few percent of the last nudge.
_DRIFT = 1e-6
_DRIFT_MW = 1e-7


def prepare_pricing(model: Model, scheduled: Floats, margin_mw: float) -> None:
    """Swap in the pricing penalties, and cap each slack just above its scheduled value.

    A slack that the schedule did not use stays at zero, so its penalty cannot set a price.
    """
    program, slacks = model.program, model.slack_columns
    program.cost[:] = model.costs["supply"] + model.costs["demand"] + model.costs["pricing"]
    used = np.maximum(scheduled[slacks], 0)
    program.upper[slacks] = np.minimum(np.where(used > RELAXED_MW, used + margin_mw, used), program.upper[slacks])
    for name, cells in model.draft.stepped_slacks.items():
        _cap_as_one(model, name, cells, scheduled, margin_mw)


def _cap_as_one(model: Model, name: str, cells: Flags, scheduled: Floats, margin_mw: float) -> None:
    """A shortfall that ends just as a step does may go on into the next, which then prices the next MW."""
    width_mw, used_mw = np.asarray(model.draft.most(name)), model.value(name, scheduled).sum(axis=0)
    from_mw = np.concatenate([np.zeros((1, *used_mw.shape)), width_mw[:-1].cumsum(axis=0)])
    short = cells & (used_mw > RELAXED_MW) & (width_mw > 0)
    model.program.upper[model.columns[name][short]] = np.clip(used_mw + margin_mw - from_mw, 0, width_mw)[short]


def next_mw_duals(model: Model, separate: Callable[[], bool], moved_mw: Floats) -> tuple[Floats, bool]:
    """The row duals with every nudge in place, and whether any price is one that no bid sets.

    `moved_mw` [column] gives a size to use in place of a nudge's own, where it is not zero. `separate` adds the rows
    that a solution violates.
    """
    nudges = _Nudges(model, moved_mw)
    while True:
        nudges.ask()
        model.program.solve()
        solved = _without_drift(model)
        model.program.x = solved.x
        if separate():
            continue
        unserved = nudges.unserved(solved.reduced_costs())
        if not unserved.any():
            return solved.row_duals(), nudges.gave_up(first_interval_only=model.rolling)
        nudges.ask_for_less(unserved)


def _without_drift(model: Model) -> LinearProgram:
    """The solved program, or if a settled status has drifted from whole, a solved copy in which none can.

    HiGHS lets a basic variable pass its bounds by 1e-7. For a status, that times a plant's size can serve a nudge, and
    then a unit or a configuration that is off sets the price. Fixing the status is not enough while it stays basic.
    A copy starts with no basis, and a fixed variable never enters one.
    """
    program, draft = model.program, model.draft
    columns = model.columns_of(*draft.statuses, *draft.implied)
    whole = np.round(program.x[columns])
    drift = np.abs(program.x[columns] - whole)
    largest_mw = max((status.size_mw.max(initial=0) for status in draft.statuses.values()), default=0)
    matters = drift * largest_mw > _DRIFT_MW
    if not matters.any():
        return program
    settled = _is_settled(model, columns) & (drift < _DRIFT)
    if not (matters & settled).any():
        return program
    copy = program.part(program.matrix().tocsr(), np.arange(len(program.row_lower)), np.arange(len(program.lower)))
    copy.lower[columns[settled]] = copy.upper[columns[settled]] = whole[settled]
    # The schedule may itself have needed the drift to be feasible.
    return copy if copy.try_solve() else program


def _is_settled(model: Model, columns: Ints) -> Flags:
    """Whether each column is fixed, or belongs to a resource none of whose statuses the pricing rule has relaxed."""
    free, owner = model.program.lower < model.program.upper, model.owners()
    statuses = model.columns_of(*model.draft.statuses)
    return ~free[columns] | ~np.isin(owner[columns], owner[statuses[free[statuses]]])


class _Nudges:
    """Every nudge of a model, as flat arrays.

    A nudge bids more than any price, so it goes unserved only if nothing more can be supplied. It then retreats in
    three stages: it shrinks to fit what can be supplied, it turns round and asks for a little less demand, and at last
    it gives up. In that case no bid sets the price, which is left at zero.
    """

    def __init__(self, model: Model, moved_mw: Floats) -> None:
        self._program = model.program
        blocks = [_block(model, name, rank) for name, rank in model.draft.nudges.items()]
        self._columns, self._rank, self._lateness, own_mw = map(np.concatenate, zip(*blocks, strict=True))
        moved_mw = moved_mw[self._columns]
        self._size_mw = np.where(moved_mw != 0, moved_mw * (1 + _SLOPE * self._lateness), own_mw)
        self._bid = 100 * max(np.abs(self._program.cost).max(initial=0), 1000)
        self._shrunk = np.zeros(len(self._columns), dtype=bool)
        self._turned = self._shrunk.copy()
        self._given_up = self._shrunk.copy()

    def ask(self) -> None:
        """Put the nudges into the program. One that has given up may go either way at no cost."""
        program, size_mw = self._program, self._size_mw
        program.lower[self._columns] = np.where(self._given_up, -np.abs(size_mw), np.minimum(size_mw, 0))
        program.upper[self._columns] = np.where(self._given_up, np.abs(size_mw), np.maximum(size_mw, 0))
        program.cost[self._columns] = np.where(self._given_up, 0, -self._bid * np.sign(size_mw))

    def unserved(self, reduced_costs: Floats) -> Flags:
        """The nudges whose own bid set their row's price, which leaves them next to no reduced cost."""
        surplus = -reduced_costs[self._columns] * np.sign(self._size_mw)
        return ~self._given_up & (surplus < self._bid / 2)

    def gave_up(self, first_interval_only: bool) -> bool:
        return bool(self._given_up[self._lateness == 0].any() if first_interval_only else self._given_up.any())

    def ask_for_less(self, unserved: Flags) -> None:
        """Only the first rank among the unserved retreats, since that may make room for the later ranks."""
        unserved = unserved & (self._rank == self._rank[unserved].min())
        served_mw = self._program.x[self._columns]
        partly_served = unserved & ~self._shrunk & (served_mw / self._size_mw > 0.2)
        if partly_served.any():
            self._shrink(partly_served, served_mw)
        else:
            self._turn_round(unserved)

    def _shrink(self, which: Flags, served_mw: Floats) -> None:
        self._size_mw = np.where(which, served_mw * (0.4 + _SLOPE * self._lateness), self._size_mw)
        self._shrunk |= which

    def _turn_round(self, which: Flags) -> None:
        self._given_up |= which & self._turned
        self._turned |= which
        opposite_mw = -np.sign(self._size_mw) * _NUDGE_MW[self._rank] * (1 - _SLOPE + _SLOPE * self._lateness)
        self._size_mw = np.where(which, opposite_mw, self._size_mw)


def _block(model: Model, name: str, rank: int) -> tuple[np.ndarray, ...]:
    """For each nudge of a block: its column, its rank, its place in the horizon from 0 to 1, and its size."""
    where = model.draft.variables[name].where
    lateness = np.broadcast_to(np.linspace(0, 1, where.shape[-1]), where.shape)[where]
    # However many places are nudged at once, together they must stay within the margin on a slack.
    crowding = max(where.sum(axis=0).max(initial=0) / 3, 1)
    size_mw = _NUDGE_MW[rank] * (1 - _SLOPE * lateness) / crowding
    return model.columns[name][where], np.full(len(lateness), rank), lateness, size_mw
