"""Settings for the sufficiency tests."""

from pydantic import Field, NonNegativeFloat

from schemas.settings.group import SettingsGroup


class SufficiencySettings(SettingsGroup):
    """The sufficiency tests"""

    balancing_tolerance_share: float = Field(0.01, ge=0, le=1)
    """How far base schedules and the base transfer may lie from the forecast, as a share of it."""
    ramping_tolerance_share: float = Field(0.01, ge=0, le=1)
    """The ramping test's tolerance, as a share of the ramp required."""
    ramping_tolerance_mw: NonNegativeFloat = 1
    """The ramping test's smallest tolerance."""
    sufficiency_tolerance_mw: NonNegativeFloat = 0.01
    """The smallest tolerance of any test, so that a solver's rounding cannot fail one."""
