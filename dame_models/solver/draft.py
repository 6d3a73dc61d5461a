"""What constraint families declare: blocks of variables and rows, with their bounds and costs as arrays.

A block is an array of cells whose last axis is the interval, and `where` says which cells exist. A row's body is a
function that returns Pyomo expressions, and it is called only when the model has to be compiled. All else is data, so
the same families both build a model and update one.

Costs are rates in $ per hour of an interval, so that every dual is in $/MWh at any interval length.
"""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from dame_models.arrays import Flags, Floats, Ints

Body = Callable[[Any], Any]
Axes = tuple[str, ...]
"""What each axis of a block runs over."""
CostKind = Literal["supply", "demand", "penalty", "tie", "pricing"]
"""`penalty` and `tie` count in the scheduling run alone, and `pricing` in the pricing run alone."""

BY_RESOURCE: Axes = ("resource", "interval")


class ModelError(Exception):
    """A mistake in a constraint family, which no input can mend."""


@dataclass(frozen=True)
class Variables:
    where: Flags
    lower: ArrayLike
    upper: ArrayLike
    axes: Axes


@dataclass(frozen=True)
class View:
    """Cell [r, t] is the variable `source[r, at[r, t]]`, plus the constant `known[r, t]`; -1 in `at` is no variable."""

    source: str
    at: Ints
    known: Floats


@dataclass(frozen=True)
class Rows:
    where: Flags
    body: Body
    lower: ArrayLike
    upper: ArrayLike
    less: Mapping[str, ArrayLike]
    axes: Axes


@dataclass(frozen=True)
class Binaries:
    """A block of binaries. `view` gives them in every interval, and `size_mw` is what each row of them turns on."""

    view: str
    size_mw: Floats


@dataclass(frozen=True)
class Cover:
    """A block of rows sum(awards + others) + slack >= need over `members` [row, resource], for the search to cut on.

    A resource's awards together are at most `most_mw` times its status.
    """

    awards: tuple[str, ...]
    others: tuple[str, ...]
    slack: str
    members: Flags
    most_mw: Floats
    need_mw: Floats


class Draft:
    """A model as its families declare it.

    `optional` names the blocks that one family may use though another, in this model, has not declared them. They
    count as 0. Using any other undeclared block is an error, since it is most likely misspelt.
    """

    def __init__(self, optional: Set[str] = frozenset()) -> None:
        self._optional = optional
        self.variables: dict[str, Variables] = {}
        self.views: dict[str, View] = {}
        self.rows: dict[str, Rows] = {}
        self.costs: list[tuple[CostKind, str, ArrayLike]] = []
        self.fixed_costs: dict[CostKind, float] = {"supply": 0.0, "demand": 0.0}
        self.statuses: dict[str, Binaries] = {}
        self.implied: list[str] = []
        """The blocks that are no binaries, but whose values are settled once their resource's statuses are."""
        self.parts: dict[str, Ints] = {}
        """For each axis that runs over parts of resources, the resource that each part belongs to."""
        self.covers: list[Cover] = []
        self.system_rows: list[str] = []
        """The blocks of rows that join resources."""
        self.switches: list[tuple[str, str, str]] = []
        self.slacks: list[str] = []
        self.stepped_slacks: dict[str, Flags] = {}
        """For a block of slacks with steps in front, the cells whose steps the pricing run caps as one."""
        self.nudges: dict[str, int] = {}
        self.structure: list[bytes] = []

    def variable(
        self, name: str, where: Flags, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf, by: Axes = BY_RESOURCE
    ) -> None:
        self.variables[name] = Variables(where, lower, upper, _axes(where, by))

    def status(
        self,
        name: str,
        where: Flags,
        lower: ArrayLike,
        upper: ArrayLike,
        size_mw: Floats,
        view: str,
        by: Axes = BY_RESOURCE,
    ) -> None:
        """A block of on/off binaries [unit, interval]. The search settles large units first."""
        self.variable(name, where, lower, upper, by)
        self.statuses[name] = Binaries(view, size_mw)

    def switch(self, name: str, where: Flags, on: str, off: str) -> None:
        """A binary whose only job is to keep the blocks `on` and `off` from both being positive.

        It is left fractional for as long as they are not.
        """
        self.variable(name, where, 0.0, 1.0)
        self.switches.append((name, on, off))

    def slack(
        self,
        name: str,
        where: Flags,
        penalty: ArrayLike,
        pricing_penalty: ArrayLike,
        upper: ArrayLike = np.inf,
        by: Axes = BY_RESOURCE,
    ) -> None:
        """A relaxation, which the pricing run caps just above its scheduled value."""
        self.variable(name, where, 0.0, upper, by)
        self.cost(name, penalty, "penalty")
        self.cost(name, pricing_penalty, "pricing")
        self.slacks.append(name)

    def nudge(self, name: str, where: Flags, rank: int, by: Axes) -> None:
        """Extra demand, zero until the pricing run asks for the next MW. Rank 0 is asked for first."""
        self.variable(name, where, 0.0, 0.0, by)
        self.nudges[name] = rank

    def view(self, name: str, source: str, at: Ints, known: Floats) -> None:
        self.views[name] = View(source, at, known)
        self.depends_on(at)

    def cost(self, name: str, rate: ArrayLike, kind: CostKind = "supply") -> None:
        self.costs.append((kind, name, rate))

    def constraint(
        self,
        name: str,
        where: Flags,
        body: Body,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        less: Mapping[str, ArrayLike] | None = None,
        by: Axes = BY_RESOURCE,
    ) -> None:
        """lower <= body - sum(coefficient * block for each entry of `less`) <= upper.

        `body` takes the blocks by attribute. It may only use numbers that hold for every run, or that `depends_on`
        names; any other is an error. Coefficients that are data, such as a maximum that multiplies a unit's status,
        go in `less`, and constants go in the bounds. In a resource's row, a block over its parts is summed over them.
        """
        self.rows[name] = Rows(where, body, lower, upper, less or {}, _axes(where, by))

    def depends_on(self, *arrays: ArrayLike) -> None:
        """Name data that a body does use: the model is compiled again when it changes."""
        self.structure.extend(np.ascontiguousarray(array).tobytes() for array in arrays)

    def resources_of(self, name: str) -> Ints | None:
        """The resource that each row of a block of variables belongs to; None if it runs over something else."""
        block = self.variables[self.views[name].source if name in self.views else name]
        return np.arange(block.where.shape[-2]) if block.axes[-2] == "resource" else self.parts.get(block.axes[-2])

    def summed_into(self, rows: str, name: str) -> Ints | None:
        """For a block over parts in the `less` of a resource's rows, the row that each part joins."""
        block = self.variables.get(self.views[name].source if name in self.views else name)
        return self.parts.get(block.axes[-2]) if block and self.rows[rows].axes[-2] == "resource" else None

    def require_known(self, name: str) -> None:
        if name not in self.variables and name not in self.views and name not in self._optional:
            close = get_close_matches(name, [*self.variables, *self.views, *self._optional], n=1)
            raise ModelError(f"No family declares the block {name!r}" + (f". Is it {close[0]!r}?" if close else ""))

    def exists(self, name: str) -> Flags | np.bool_:
        """Which cells of a block of variables exist."""
        self.require_known(name)
        return self.variables[name].where if name in self.variables else np.False_

    def most(self, name: str) -> Floats | float:
        """The upper bounds of a block of variables, zero where there is none."""
        self.require_known(name)
        block = self.variables.get(name)
        return 0.0 if block is None else np.where(block.where, block.upper, 0.0)


def _axes(where: Flags, by: Axes) -> Axes:
    """An axis in front of those named numbers the steps of a curve."""
    return ("step", *by) if np.ndim(where) > len(by) else by
