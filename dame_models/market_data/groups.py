"""Groups of resources, and their owners' limits on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dame_models.arrays import Floats, positions
from dame_models.market_data import spans
from dame_models.market_data.fleet import Fleet
from schemas.case import Case
from schemas.trade_calendar import Grid


@dataclass(frozen=True)
class GroupLimits:
    """Every group of a case. Limits are [group, interval], and infinite where there is none."""

    names: list[str]
    weights: Floats  # [group, resource]
    min_mw: Floats
    max_mw: Floats

    @staticmethod
    def of(case: Case, fleet: Fleet, market: str, grid: Grid) -> "GroupLimits":
        if case["groups"].is_empty():
            return GroupLimits([], np.zeros((0, len(fleet))), np.zeros((0, grid.count)), np.zeros((0, grid.count)))
        names = case["groups"]["group_name"].unique(maintain_order=True).to_list()
        source = (case["group_limits"], "group_name", names, market, grid)
        return GroupLimits(
            names,
            member_weights(case, fleet, names),
            min_mw=spans.mean(*source, "min_mw", absent=-np.inf),
            max_mw=spans.mean(*source, "max_mw", absent=np.inf),
        )

    def resampled(self, values: Callable[[Floats], Floats]) -> "GroupLimits":
        return replace(self, min_mw=values(self.min_mw), max_mw=values(self.max_mw)) if self.names else self


def member_weights(case: Case, fleet: Fleet, names: list[str]) -> Floats:
    """[name, resource]. A name that is no group's is a resource's, which is then its only member."""
    rows, weights = case["groups"], np.zeros((len(names), len(fleet)))
    for index, name in enumerate(names):
        members = rows.filter(group_name=name)
        if members.height:
            weights[index, positions(members["resource"], fleet.names)] = members["weight"].to_numpy()
        else:
            weights[index, fleet.names.index(name)] = 1
    return weights
