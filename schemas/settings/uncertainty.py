"""Settings for estimating requirements."""

from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.settings.group import SettingsGroup


class UncertaintySettings(SettingsGroup):
    """Estimating requirements"""

    uncertainty_method: Literal["none", "histogram", "mosaic", "ensemble", "conformal"] = "none"
    """How the requirements for imbalance reserve and flexible ramp are estimated from history. A row in `requirements`
    overrides the estimate."""
    upper_percentile: float = Field(97.5, gt=50, lt=100)
    """The percentile of net-load error that upward reserve covers."""
    lower_percentile: float = Field(2.5, gt=0, lt=50)
    """The percentile of net-load error that downward reserve covers."""
    history_days: int = Field(180, ge=1, le=3660)
    """The most days of history used."""
    min_history_days: int = Field(30, ge=1)
    """It is an error to have fewer days of history than this, unless `requirements` gives the product's need."""
    history_lag_days: int = Field(2, ge=2)
    """History ends this many days before the trade date, since the day before is not over when the market closes."""
    count_other_vers: bool = True
    """Whether net load also subtracts the VERs whose `technology` is neither `solar` nor `wind`."""
    share_diversity: bool = False
    """Whether estimated area requirements are lowered pro rata until they sum to the footprint's."""
    estimate_demand_curves: bool = False
    """Whether `uncertainty_method` also estimates demand curves for iru, ird, fru and frd."""
    demand_curve_steps: int = Field(5, ge=1, le=20)
    """An estimated demand curve rises to the flexible ramp penalty in this many steps."""
    estimate_multipliers: bool = False
    """Whether `firm_energy` estimates capacity multipliers from past meters, where `resources` gives none."""
    multipliers_count_outages: bool = False
    """Whether an estimated multiplier is also lowered by the resource's `forced_outage_rate`."""

    @model_validator(mode="after")
    def _estimates_can_be_made(self) -> Self:
        if self.min_history_days > self.history_days:
            raise ValueError(f"min_history_days ({self.min_history_days}) is above history_days ({self.history_days})")
        if self.estimate_demand_curves and self.uncertainty_method == "none":
            raise ValueError("estimate_demand_curves needs an uncertainty_method other than none")
        return self
