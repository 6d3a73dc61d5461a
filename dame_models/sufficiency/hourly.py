"""The tests made before each hour, on the real state at that moment."""

from dataclasses import replace

import numpy as np

from dame_models.arrays import Floats
from dame_models.day import MarketDay
from dame_models.day_results import published
from dame_models.market_data import series
from dame_models.market_data.groups import GroupLimits
from dame_models.sufficiency.flows import feasibility
from dame_models.sufficiency.groups import within_groups
from dame_models.sufficiency.outlook import Outlook
from dame_models.sufficiency.reach import Range, bid_range, ramp_range
from dame_models.sufficiency.shares import uncertainty_parts
from dame_models.sufficiency.tally import Tally, by_area, by_kind, tabulate
from schemas.table import Frames
from schemas.trade_calendar import Grid


class HourlyTests:
    """Balancing, capacity, ramping and feasibility. `day` holds the requirements and the day-ahead results."""

    def __init__(self, day: MarketDay) -> None:
        self._day = day
        self._schedule_mw = day.fleet.sign[:, None] * published.schedule_mw(day)
        self._transfer_mw = published.scheduled_transfer_mw(day)
        # This test looks at schedules alone, so neither the state nor the forecast can change it.
        self._feasibility = feasibility(day)
        self._groups = GroupLimits.of(day.case, day.fleet, "fmm", day.grid("fmm"))
        self._load_mw = np.nan_to_num(series.forecast_mw(day.case, day.footprint.areas, "fmm", day.grid("fmm")))
        self._share_uncertainty()

    def expect_load(self, first_quarter: int, load_mw: Floats) -> None:
        """Test some quarter-hours against another forecast [area, quarter-hour] than the case's."""
        self._load_mw[:, first_quarter : first_quarter + load_mw.shape[1]] = load_mw
        self._share_uncertainty()

    def _share_uncertainty(self) -> None:
        self._uncertainty = {
            "up": uncertainty_parts(self._day, "fmm", "fru", self._load_mw),
            "down": uncertainty_parts(self._day, "fmm", "frd", self._load_mw),
        }

    def run(self, outlook: Outlook) -> Frames:
        """The coming hour's `sufficiency` and `sufficiency_parts`."""
        quarters = self._day.grid("fmm")
        hour = slice(outlook.first_quarter, outlook.first_quarter + outlook.online.shape[1])
        grid = Grid(quarters.at(hour.start), quarters.minutes, hour.stop - hour.start)
        capacity = self._capacity(outlook, hour)
        ramping = [
            replace(tally, vetoed=~bids.passed)
            for tally, bids in zip(self._ramping(outlook, hour), capacity, strict=True)
        ]
        of_schedules = [tally.during(hour) for tally in (*self._balancing(), *self._feasibility)]
        return tabulate([*capacity, *ramping, *of_schedules], self._day.footprint.areas, grid)

    def _balancing(self) -> list[Tally]:
        """|base schedules + base transfer - forecast| <= 1% of the forecast."""
        day, settings = self._day, self._day.settings
        supply = {"schedules": by_area(day, self._schedule_mw), "scheduled_transfer": self._transfer_mw}
        demand = {"forecast": self._load_mw}
        tolerance_mw = np.maximum(
            settings.balancing_tolerance_share * np.abs(self._load_mw), settings.sufficiency_tolerance_mw
        )
        return [
            Tally("balancing", "up", demand, supply, tolerance_mw, day.footprint.eim),
            Tally("balancing", "down", supply, demand, tolerance_mw, day.footprint.eim),
        ]

    def _capacity(self, outlook: Outlook, hour: slice) -> list[Tally]:
        """Bid range above schedules >= forecast - schedules - scheduled transfer, and mirrored."""
        day, schedule_mw = self._day, self._schedule_mw[:, hour]
        bids = self._within_groups(bid_range(day.fleet, outlook, schedule_mw), outlook, hour)
        excess = {
            "forecast": self._load_mw[:, hour],
            "schedules": -by_area(day, schedule_mw),
            "scheduled_transfer": -self._transfer_mw[:, hour],
        }
        deficit = {part: -mw for part, mw in excess.items()}
        tolerance_mw = day.settings.sufficiency_tolerance_mw
        return [
            Tally("capacity", "up", excess, by_kind(day, bids.high_mw - schedule_mw), tolerance_mw),
            Tally("capacity", "down", deficit, by_kind(day, schedule_mw - bids.low_mw), tolerance_mw),
        ]

    def _ramping(self, outlook: Outlook, hour: slice) -> list[Tally]:
        """Ramp from the last dispatch >= the forecast's change + uncertainty - diversity credit, and mirrored.

        Moving to the scheduled transfer counts as ramp where it helps. Before any dispatch, an area is taken to be
        in balance at its first forecast.
        """
        day, settings = self._day, self._day.settings
        schedule_mw, transfer_mw = self._schedule_mw[:, hour], self._transfer_mw[:, hour]
        now_mw = _known(day.fleet.sign * outlook.mw, schedule_mw)
        load_now_mw = _known(outlook.load_mw, self._load_mw[:, hour])
        import_mw = _known(outlook.import_mw, load_now_mw - by_area(day, now_mw))
        change_mw = self._load_mw[:, hour] - load_now_mw
        reach = self._within_groups(ramp_range(day.fleet, outlook, schedule_mw), outlook, hour)
        tallies = []
        for direction, sign, end_mw in (("up", 1, reach.high_mw), ("down", -1, reach.low_mw)):
            uncertainty = {part: mw[:, hour] for part, mw in self._uncertainty[direction].items()}
            required = {"forecast_change": sign * change_mw, **uncertainty}
            available = by_kind(day, sign * (end_mw - now_mw))
            available["scheduled_transfer"] = np.maximum(sign * (transfer_mw - import_mw), 0)
            tolerance_mw = np.maximum(
                settings.ramping_tolerance_share * np.sum(list(required.values()), axis=0),
                max(settings.ramping_tolerance_mw, settings.sufficiency_tolerance_mw),
            )
            tallies.append(Tally("ramping", direction, required, available, tolerance_mw))
        return tallies

    def _within_groups(self, reach: Range, outlook: Outlook, hour: slice) -> Range:
        groups, held_mw = self._groups.resampled(lambda mw: mw[:, hour]), (outlook.held_up_mw, outlook.held_down_mw)
        return Range(*within_groups(groups, self._day.fleet.sign, reach.low_mw, reach.high_mw, held_mw))


def _known(last: Floats, planned: Floats) -> Floats:
    """As a column: the last value, or where it is unknown the first quarter's planned one."""
    return np.where(np.isnan(last), planned[:, 0], last)[:, None]
