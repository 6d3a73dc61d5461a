"""Settings for running a market unattended. No stage reads them, so changing one solves nothing again."""

from pydantic import Field

from schemas.settings.group import SettingsGroup
from schemas.settings.markets import ClockTime


class OperatingSettings(SettingsGroup):
    """Operating"""

    day_ahead_due: ClockTime = "13:00"
    """Tomorrow's market is overdue from this time. If that is not after `day_ahead_close`, it is an hour after it."""
    settlement_due_h: float = Field(6, gt=0, le=8760)
    """A trade day that has not been through real time and settlement is overdue this many hours after it ends."""
    missing_bid_warning_min: float = Field(60, ge=0, le=1380)
    """Loads and resources with `ra_mw` that have no bid are reported this long before `day_ahead_close`. 0 is never."""
    submission_quiet_s: float = Field(2, ge=0, le=600)
    """A submitted file that changes within this long was not finished, and is received again when it is."""
    retention_days: int = Field(0, ge=0, le=36500)
    """`dame serve` deletes Prefect's flow runs and the HTML reports once they are this old. 0 keeps them all."""
