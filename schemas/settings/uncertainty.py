"""Settings for estimating requirements."""

from typing import Literal

from schemas.settings.group import SettingsGroup


class UncertaintySettings(SettingsGroup):
    """Estimating requirements"""

    uncertainty_method: Literal["none", "histogram", "mosaic", "ensemble", "conformal"] = "none"
    """How imbalance reserve and flexible ramp are estimated from history; a row in `requirements` always wins."""
