"""The flat keys of `market.toml`, grouped by the stages that read them."""

from datetime import time
from math import inf
from typing import Any, Self

from pydantic import model_validator

from schemas.settings.markets import DayAheadSettings, MarketSettings, RealTimeSettings
from schemas.settings.operating import OperatingSettings
from schemas.settings.reading import ReadingSettings
from schemas.settings.settlement import SettlementSettings
from schemas.settings.sufficiency import SufficiencySettings
from schemas.settings.uncertainty import UncertaintySettings


class Settings(
    MarketSettings,
    DayAheadSettings,
    RealTimeSettings,
    SufficiencySettings,
    SettlementSettings,
    UncertaintySettings,
    ReadingSettings,
    OperatingSettings,
):
    """Every setting."""

    @model_validator(mode="after")
    def _day_ahead_closes_first(self) -> Self:
        close = time.fromisoformat(self.day_ahead_close)
        if 3600 * (24 - close.hour) - 60 * close.minute < self.real_time_lead_s:
            raise ValueError(
                f"day_ahead_close ({self.day_ahead_close}) must be at least real_time_lead_s "
                f"({self.real_time_lead_s:g} seconds) before midnight, since real time starts from that market's result"
            )
        return self

    @property
    def reserve_window_min(self) -> float:
        """Minutes of ramp behind imbalance reserve in this design."""
        return getattr(self, self.traits.reserve_window_setting)

    @property
    def reserve_penalty_cap(self) -> float:
        """The most that imbalance reserve short may cost in this design, in $/MW per hour."""
        setting = self.traits.reserve_penalty_cap_setting
        return getattr(self, setting) if setting else inf

    @property
    def deployed_share(self) -> float:
        """The share of imbalance reserve whose flows lines must carry, in a design that deploys it."""
        setting = self.traits.deployment_factor_setting
        return getattr(self, setting) if setting else 1.0

    def given(self) -> dict[str, Any]:
        """The settings that were stated, so that a default which follows the design still can."""
        stated = self.model_dump(mode="json", exclude_unset=True)
        if self.interval_minutes == self.traits.interval_minutes:
            stated.pop("interval_minutes", None)
        return stated

    def replace(self, **changes: Any) -> "Settings":
        return Settings(**{**self.given(), **changes})
