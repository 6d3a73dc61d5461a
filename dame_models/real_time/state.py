"""Everything that real time carries from one five-minute interval to the next."""

from dataclasses import dataclass, field

import numpy as np

from dame_models.arrays import Flags, Floats
from dame_models.clearing.outcome import Outcome
from dame_models.day import MarketDay
from dame_models.formulation.configuration_state import ConfigurationState
from dame_models.formulation.state import State
from dame_models.real_time import serial
from dame_models.real_time.binding import Advice, MarketMemory
from dame_models.real_time.budgets import todays_budgets
from dame_models.real_time.freeze import Freeze, yesterdays_import_mw
from dame_models.real_time.limiter import Limiter
from dame_models.real_time.plan import Decisions, Plan
from dame_models.real_time.transitions import ConfigurationDecisions


@dataclass(frozen=True)
class RealTimeState:
    """A step never changes the state that it is given, so an interval can be tried again from the same one."""

    interval: int
    """The next interval to dispatch, on the trade day's five-minute grid."""
    dispatch: State
    """The last binding dispatch, which every run starts from unless there is telemetry."""
    off_range: Flags
    """[resource]: whether it is still on its way back from a reading outside its limits."""
    used_mwh: Floats
    """[resource]: the energy dispatched so far today."""
    decisions: Decisions
    freeze: Freeze
    fmm: MarketMemory
    rtd: MarketMemory
    budget_mwh: Floats = field(default_factory=lambda: np.zeros(0))
    """[budget]: what today's dispatch so far counts against each energy budget."""
    competitive_price: dict[str, Floats] = field(default_factory=dict)
    """By product, [resource, FMM interval]: what this quarter-hour's FMM run mitigated bids to; NaN if it did not."""

    @staticmethod
    def at_midnight(day: MarketDay) -> "RealTimeState":
        """Where yesterday's real time ended, or else where the case begins. `day` has its day-ahead results."""
        dispatch = State.at_midnight(day, "rtd")

        def memory(market: str) -> MarketMemory:
            unknown_mw = np.full(len(day.footprint.areas), np.nan)
            return MarketMemory(
                dispatch, Limiter.at_midnight(day, market), yesterdays_import_mw(day, market), unknown_mw
            )

        return RealTimeState(
            interval=0,
            dispatch=dispatch,
            off_range=np.zeros(len(day.fleet), dtype=bool),
            used_mwh=np.zeros(len(day.fleet)),
            decisions=Plan(day).at_midnight(day, dispatch),
            freeze=Freeze.at_midnight(day),
            fmm=memory("fmm"),
            rtd=memory("rtd"),
            budget_mwh=np.zeros(len(todays_budgets(day))),
        )

    def to_bytes(self) -> bytes:
        return serial.dumps(self)

    @staticmethod
    def from_bytes(data: bytes) -> "RealTimeState":
        """Raises ValueError if the bytes are damaged, or hold a state of another layout."""
        return serial.loads(
            data,
            (
                RealTimeState,
                State,
                ConfigurationState,
                Decisions,
                ConfigurationDecisions,
                Freeze,
                MarketMemory,
                Limiter,
                Advice,
                Outcome,
            ),
        )
