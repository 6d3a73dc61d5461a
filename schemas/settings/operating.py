"""Settings for running a market unattended. No stage reads them, so changing one solves nothing again."""

from pydantic import Field

from schemas.settings.group import SettingsGroup
from schemas.settings.markets import ClockTime


class OperatingSettings(SettingsGroup):
    """Operating"""

    day_ahead_due: ClockTime = "13:00"
    """Tomorrow's market is overdue from this time. If this is not later than `day_ahead_close`, the deadline is an hour
    after the close."""
    settlement_due_h: float = Field(6, gt=0, le=8760)
    """A trade day that has not been through real time and settlement is overdue this many hours after it ends."""
    missing_bid_warning_min: float = Field(60, ge=0, le=1380)
    """How long before `day_ahead_close` to report loads, and resources with `ra_mw`, that have no bid. 0 turns the
    warning off."""
    submission_quiet_s: float = Field(2, ge=0, le=600)
    """A submitted file counts as finished once it has been unchanged for this long."""
    retention_days: int = Field(0, ge=0, le=36500)
    """`dame serve` deletes Prefect's flow runs and the HTML reports once they are this old. 0 keeps them all."""
