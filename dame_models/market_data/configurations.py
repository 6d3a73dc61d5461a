"""The configurations of multi-stage generators, and the moves between them, as arrays."""

from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints, positions
from schemas.case import Case

OFF = -1
"""Stands in for a configuration where a plant is offline, and for a resource that has none."""

_NOISE_MW = 1e-6
_REACHED_MW = 1e-3


class Configurations:
    """One entry per configuration, plant by plant. Within a plant, a higher index has a higher maximum.

    An array named `configuration` holds such an index, or `OFF`, for each resource and interval.
    """

    def __init__(self, case: Case, resources: pl.DataFrame) -> None:
        rows = case["configurations"].sort("resource", "pmax_mw", "pmin_mw", "configuration")
        self.resource_names: list[str] = rows["resource"].to_list()
        self.names: list[str] = rows["configuration"].to_list()
        self.plant: Ints = positions(rows["resource"], resources["resource"].to_list())
        self.count: Ints = np.bincount(self.plant, minlength=resources.height)
        """[resource]: how many it has."""
        self.lowest: Ints = np.where(self.count > 0, np.cumsum(self.count) - self.count, OFF)
        """[resource]."""
        self._index = {key: at for at, key in enumerate(zip(self.resource_names, self.names, strict=True))}

        def of_plant(column: str, empty: float) -> Floats:
            return resources[column].fill_null(empty).to_numpy()[self.plant]

        def own(column: str, otherwise: ArrayLike) -> Floats:
            return np.where(rows[column].is_null().to_numpy(), otherwise, rows[column].to_numpy())

        self.pmin_mw = own("pmin_mw", 0.0)
        self.pmax_mw = own("pmax_mw", 0.0)
        self.ramp_mw_per_min = own("ramp_mw_per_min", of_plant("ramp_mw_per_min", np.inf))
        self.ramp_down_mw_per_min = own("ramp_mw_per_min", of_plant("ramp_down_mw_per_min", np.inf))
        self.min_load_cost_per_h = own("min_load_cost_per_h", of_plant("min_load_cost_per_h", 0))
        self.min_up_min = own("min_up_min", 0.0)
        self.min_down_min = own("min_down_min", 0.0)
        self.stated: Ints = self.find(resources["resource"], resources["initial_configuration"])
        """[resource]: its `initial_configuration`."""
        self.moves = Moves(self, case["transitions"], resources)

    def __len__(self) -> int:
        return len(self.plant)

    def find(self, resources: pl.Series, names: pl.Series) -> Ints:
        """The index of each resource's configuration of that name, or `OFF`."""
        if not len(self):
            return np.full(len(resources), OFF)
        keys = zip(resources.to_list(), names.to_list(), strict=True)
        return np.fromiter((self._index.get(key, OFF) for key in keys), np.int64, len(resources))

    def named(self, configuration: Ints) -> NDArray[Any]:
        return np.array([*self.names, None], dtype=object)[configuration]

    def pick(self, values: Floats, configuration: Ints, otherwise: ArrayLike) -> Floats:
        """The value [configuration] of the configuration that each resource is in."""
        return np.where(configuration == OFF, otherwise, np.append(values, 0.0)[configuration])

    def active(self, configuration: Ints) -> Flags:
        """[configuration, interval]: whether its plant is in it."""
        return configuration[self.plant] == np.arange(len(self))[:, None]

    def highest(self, among: Flags) -> Ints:
        """[resource, interval]: the highest of the configurations flagged [configuration, interval]."""
        return self.most(np.where(among, np.arange(len(self))[:, None], OFF), OFF)

    def most(self, values: NDArray[Any], start: Any = 0.0) -> NDArray[Any]:
        """By resource: the greatest of its configurations' values, and at least `start`."""
        most = np.full((len(self.count), *values.shape[1:]), start)
        np.maximum.at(most, self.plant, values)
        return most

    def least(self, values: Floats) -> Floats:
        """By resource; infinite for one with no configurations."""
        return -self.most(-values, -np.inf)

    def distance_mw(self, mw: Floats) -> Floats:
        """[configuration, interval]: how far its plant's output [resource, interval] lies outside its range."""
        below_mw = self.pmin_mw[:, None] - mw[self.plant]
        above_mw = mw[self.plant] - self.pmax_mw[:, None]
        return (np.maximum(below_mw, above_mw) - _NOISE_MW).clip(0)

    def holding(self, mw: Floats) -> Ints:
        """[resource, interval]: the lowest configuration whose range holds that output, or else the nearest."""
        distance_mw = self.distance_mw(mw)
        return self._lowest_of(distance_mw == self.least(distance_mw)[self.plant])

    def reaching(self, mw: Floats) -> Ints:
        """[resource, interval]: the lowest configuration that can make that much, or `OFF` for no output."""
        return self._lowest_of((self.pmax_mw[:, None] >= mw[self.plant] - _REACHED_MW) & (mw[self.plant] > 0))

    def _lowest_of(self, among: Flags) -> Ints:
        lowest = self.least(np.where(among, np.arange(len(self))[:, None], np.inf))
        return np.where(np.isfinite(lowest), lowest, OFF).astype(np.int64)

    def within(self, limit_mw: Floats) -> Floats:
        """Limits [resource, interval], each lowered to the most that a configuration can make under it."""
        if not len(self):
            return limit_mw
        own_mw = limit_mw[self.plant]
        most_mw = np.where(self.pmin_mw[:, None] <= own_mw + _NOISE_MW, np.minimum(self.pmax_mw[:, None], own_mw), 0)
        return np.where(self.count[:, None] > 0, self.most(most_mw), limit_mw)


class Moves:
    """One entry for every ordered pair of a plant's states, off included, since an outage can force any of them."""

    def __init__(self, configurations: Configurations, rows: pl.DataFrame, resources: pl.DataFrame) -> None:
        self._lowest = configurations.lowest
        self._states = np.where(configurations.count > 0, configurations.count + 1, 0)
        self._first = np.cumsum(self._states**2) - self._states**2
        self.plant: Ints = np.repeat(np.arange(resources.height), self._states**2)
        places = np.divmod(np.arange(len(self.plant)) - self._first[self.plant], self._states[self.plant])
        self.source, self.target = (np.where(at > 0, self._lowest[self.plant] + at - 1, OFF) for at in places)

        owner = positions(rows["resource"], resources["resource"].to_list())
        ends = (configurations.find(rows["resource"], rows[f"{end}_configuration"]) for end in ("from", "to"))
        listed = self.index(owner, *ends)
        self.listed: Flags = np.isin(np.arange(len(self.plant)), listed)
        self.starts: Flags = (self.source == OFF) & (self.target != OFF)
        self.cost: Floats = np.zeros(len(self.plant))
        self.cost[listed] = rows["cost"].fill_null(0).to_numpy()
        self.notice_min: Floats = resources["start_time_min"].fill_null(0).to_numpy()[self.plant] * self.starts
        self.notice_min[listed] = np.maximum(self.notice_min[listed], rows["notice_min"].fill_null(0).to_numpy())

        self.quickest_start: Ints = np.full(resources.height, OFF)
        """[resource]: the configuration that it can start into soonest; of equals, the lowest."""
        starts = np.flatnonzero(self.starts & self.listed)
        for move in sorted(starts, key=lambda each: (self.notice_min[each], each), reverse=True):
            self.quickest_start[self.plant[move]] = self.target[move]

    def __len__(self) -> int:
        return len(self.plant)

    def index(self, plant: Any, source: Any, target: Any) -> Any:
        """The move of each plant from one configuration to another. Staying counts as a move that is never listed."""
        place_from, place_to = (np.where(end == OFF, 0, end - self._lowest[plant] + 1) for end in (source, target))
        return self._first[plant] + place_from * self._states[plant] + place_to

    def pick(self, values: NDArray[Any], before: Ints, after: Ints) -> NDArray[Any]:
        """[resource, interval]: the value [move] of each resource's move; zero for one with no configurations."""
        plant = np.arange(len(self._states))[:, None]
        move = np.where(self._states[plant] > 0, self.index(plant, before, after), -1)
        return np.append(values, np.zeros(1, values.dtype))[move]


def members(group: Ints, count: int) -> sparse.csr_array:
    """[group, member]: a one where each member belongs. A member of the group `OFF` belongs to none."""
    return _members(tuple(group.tolist()), count)


@lru_cache(maxsize=64)
def _members(groups: tuple[int, ...], count: int) -> sparse.csr_array:
    """Every real-time run asks for the same few matrices. Callers share them, and must not change them."""
    group = np.array(groups, dtype=np.int64)
    member = np.flatnonzero(group != OFF)
    return sparse.csr_array((np.ones(len(member)), (group[member], member)), shape=(count, len(group)))
