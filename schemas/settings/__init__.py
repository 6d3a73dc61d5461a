"""The flat keys of `market.toml`, grouped by the stages that read them."""

from typing import Any

from schemas.settings.markets import DayAheadSettings, MarketSettings, RealTimeSettings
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
):
    """Every setting."""

    def given(self) -> dict[str, Any]:
        """The settings that were stated, so that a default which follows the design still can."""
        stated = self.model_dump(mode="json", exclude_unset=True)
        if self.design == "edam" and self.interval_minutes == 60:
            stated.pop("interval_minutes", None)
        return stated

    def replace(self, **changes: Any) -> "Settings":
        return Settings(**{**self.given(), **changes})
