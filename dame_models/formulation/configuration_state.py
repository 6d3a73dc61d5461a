"""What one market run hands to the next about multi-stage generators, within a day and across midnight."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints
from dame_models.market_data.configurations import OFF, Configurations
from schemas.results.markets import CONFIGURATION_STATES

LONG_MIN = 1e7
"""Longer than any minimum time or cooling time."""


@dataclass(frozen=True)
class ConfigurationState:
    """[configuration], just before a run's first interval."""

    active: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    status_min: Floats = field(default_factory=lambda: np.zeros(0))
    """How long the plant has been in it, or out of it."""
    enters_in_min: Floats = field(default_factory=lambda: np.zeros(0))
    """At midnight, the minutes until a move into it that has been ordered, or NaN."""

    @staticmethod
    def assumed(
        each: Configurations, stated: Ints, online: Flags, status_min: Floats, mw: Floats
    ) -> "ConfigurationState":
        """From the plants' own state, as [resource]. One with no `stated` configuration is in the one that fits."""
        fitting = each.holding(np.nan_to_num(mw)[:, None])[:, 0]
        active = each.active(np.where(stated == OFF, fitting, stated)[:, None])[:, 0] & online[each.plant]
        since_min = np.where(active | ~online[each.plant], status_min[each.plant], LONG_MIN)
        return ConfigurationState(active, since_min, np.full(len(each), np.nan))

    def carried(self, each: Configurations, rows: pl.DataFrame, online: Flags) -> "ConfigurationState":
        """With yesterday's rows of `configuration_states`, for each plant that they still place rightly."""
        at = each.find(rows["resource"], rows["configuration"])
        rows, at = rows.filter(at != OFF), at[at != OFF]
        placed = np.bincount(each.plant[at], rows["active"].to_numpy(), len(online)) == online
        kept = placed[each.plant[at]]
        active = self.active & ~np.isin(each.plant, each.plant[at[kept]])
        state = ConfigurationState(active, self.status_min.copy(), self.enters_in_min.copy())
        for name, values in vars(state).items():
            values[at[kept]] = rows[name].to_numpy()[kept]
        return state

    def current(self, each: Configurations) -> Ints:
        """[resource]."""
        return each.highest(self.active[:, None])[:, 0]

    def after(self, configuration: Ints, minutes: int) -> "ConfigurationState":
        """The state once the intervals of `configuration` [resource, interval] have passed."""
        if not len(self.active):
            return self
        active, status_min = self.active, self.status_min
        for column in configuration.T:
            now = np.isin(np.arange(len(active)), column)
            status_min = np.minimum(np.where(now == active, status_min, 0) + minutes, LONG_MIN)
            active = now
        return ConfigurationState(active, status_min, self.enters_in_min)

    def where(self, kept: Flags, other: "ConfigurationState") -> "ConfigurationState":
        return ConfigurationState(
            *(np.where(kept, values, getattr(other, name)) for name, values in vars(self).items())
        )

    def frame(self, each: Configurations, market: str) -> pl.DataFrame:
        columns = {"market": [market] * len(each), "resource": each.resource_names, "configuration": each.names}
        return pl.DataFrame(columns | vars(self), CONFIGURATION_STATES.dtypes, nan_to_null=True)
