"""What one market run hands to the next, within a day and across midnight."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from dame_models.arrays import Flags, Floats, Ints, lagged, positions
from dame_models.day import MarketDay
from dame_models.formulation.configuration_state import LONG_MIN, ConfigurationState
from dame_models.market_data.configurations import OFF
from dame_models.market_data.fleet import Fleet
from schemas.table import Frames


@dataclass(frozen=True)
class State:
    """Each resource just before a run's first interval. An `mw` of NaN lifts that interval's ramp limit."""

    online: Flags
    status_min: Floats
    mw: Floats
    ren_mw: Floats
    soc_mwh: Floats
    starts_in_min: Floats
    configurations: ConfigurationState = field(default_factory=ConfigurationState)

    @property
    def by_resource(self) -> dict[str, np.ndarray]:
        return {name: values for name, values in vars(self).items() if name != "configurations"}

    @staticmethod
    def of_case(fleet: Fleet) -> "State":
        status_min, mw = fleet.column("initial_status_min"), fleet.column("initial_mw")
        each = fleet.configurations
        running = fleet.must_run & np.isnan(mw) | (mw > 0) | (each.stated != OFF) | ~fleet.committed
        unstated = np.where(running, LONG_MIN, -LONG_MIN)
        status_min = np.where(np.isnan(status_min) | (status_min == 0), unstated, status_min)
        # Only an online resource's output can be unknown.
        mw = np.where(np.isnan(mw) & (status_min < 0), 0.0, mw)
        soc_mwh = np.where(fleet.storage, fleet.column("initial_mwh", 0), np.nan)
        online, status_min = status_min > 0, np.abs(status_min)
        configurations = ConfigurationState.assumed(each, each.stated, online, status_min, mw)
        return State(online, status_min, mw, mw, soc_mwh, np.full(len(fleet), np.nan), configurations)

    @staticmethod
    def at_midnight(day: MarketDay, market: str) -> "State":
        """Where the market ended yesterday, and for a resource it did not have, what the case says."""
        fleet, state = day.fleet, State.of_case(day.fleet)
        rows = day.earlier_result("states").filter(pl.col("market") == market, pl.col("resource").is_in(fleet.names))
        at, carried = positions(rows["resource"], fleet.names), {}
        for name, values in state.by_resource.items():
            carried[name] = values.copy()
            carried[name][at] = rows[name].to_numpy()
        soc_mwh = np.where(np.isnan(carried["soc_mwh"]), state.soc_mwh, carried["soc_mwh"])
        each, online = fleet.configurations, carried["online"]
        stated = np.where(np.isin(np.arange(len(fleet)), at), OFF, each.stated)
        assumed = ConfigurationState.assumed(each, stated, online, carried["status_min"], carried["mw"])
        configurations = assumed.carried(each, day.earlier_result("configuration_states").filter(market=market), online)
        return State(
            configurations=configurations,
            **carried | {"soc_mwh": np.where(fleet.storage, np.minimum(soc_mwh, fleet.energy_mwh), np.nan)},
        )

    def minutes_in_state(self, online: Flags, minutes: int) -> Floats:
        """How long each resource has been in its state when each interval ends."""
        interval = np.arange(online.shape[1])
        since = np.maximum.accumulate(np.where(online != lagged(online, self.online), interval, -1), axis=1)
        return np.where(
            since < 0, self.status_min[:, None] + minutes * (interval + 1), minutes * (interval - since + 1)
        )

    def after(
        self, online: Flags, minutes: int, mw: Floats, ren_mw: Floats, soc_mwh: Floats, configuration: Ints
    ) -> "State":
        """The state once the intervals of these arrays have passed."""
        status_min = np.minimum(self.minutes_in_state(online, minutes)[:, -1], LONG_MIN)
        configurations = self.configurations.after(configuration, minutes)
        return State(
            online[:, -1], status_min, mw[:, -1], ren_mw[:, -1], soc_mwh[:, -1], self.starts_in_min, configurations
        )

    def frames(self, fleet: Fleet, market: str) -> Frames:
        rows = pl.DataFrame({"resource": fleet.names, **self.by_resource}, nan_to_null=True)
        # A load or virtual has a state only to ramp from, and only in the market it bids in.
        ramps = fleet.ramp_limited & (market == "dam")
        return {
            "states": rows.filter(fleet.physical | ramps).with_columns(market=pl.lit(market)),
            "configuration_states": self.configurations.frame(fleet.configurations, market),
        }
