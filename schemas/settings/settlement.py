"""Settings for settlement."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, model_validator

from schemas.settings.group import SettingsGroup


class SettlementSettings(SettingsGroup):
    """Settlement"""

    imbalance_reserve_buy_back: bool = False
    """Whether a resource pays back FMM's flexible ramp price on imbalance reserve that FMM dispatches as energy."""
    derate_recovery: Literal["generators", "all", "none"] = "generators"
    """After an outage or a fall in its forecast, a resource may have to buy energy back at a loss. This says which
    resources bid cost recovery makes whole for that."""
    no_pay_basis: Literal["offers", "delivery"] = "offers"
    """With `offers`, no-pay takes back reserve that was not offered in real time. With `delivery`, it also takes back
    reserve that was dispatched but that the meter shows was not delivered."""
    congestion_revenue: Literal["pooled", "by_area"] = "pooled"
    """With `pooled`, day-ahead congestion rent is shared across the market. With `by_area`, each binding limit's rent
    goes to the measured demand of the area in which it lies."""
    scheduling_tolerance_mw: NonNegativeFloat = 2
    """An `eim` area's load may always be this far off its base schedule without penalty."""
    scheduling_level1_share: NonNegativeFloat = 0.05
    """Share of the base schedule beyond which the level 1 penalty applies."""
    scheduling_level2_share: NonNegativeFloat = 0.10
    """Share of the base schedule beyond which the level 2 penalty applies in its place."""
    under_scheduling_level1_rate: NonNegativeFloat = 0.25
    """Level 1 penalty on load above its base schedule, as a share of the LAP price."""
    under_scheduling_level2_rate: NonNegativeFloat = 1.0
    """Level 2 penalty on load above its base schedule, as a share of the LAP price."""
    over_scheduling_level1_rate: NonNegativeFloat = 0.25
    """Level 1 penalty on load below its base schedule, as a share of the LAP price."""
    over_scheduling_level2_rate: NonNegativeFloat = 0.5
    """Level 2 penalty on load below its base schedule, as a share of the LAP price."""
    raaim_price_per_kw_month: NonNegativeFloat = 4.40
    """The charge on resource adequacy capacity whose availability is below `raaim_charge_below`, in $/kW-month."""
    raaim_charge_below: float = Field(0.945, ge=0, le=1)
    """Monthly availability below which a resource is charged."""
    raaim_incentive_from: float = Field(0.985, ge=0, le=1)
    """Monthly availability above which a resource is paid an incentive out of those charges."""
    raaim_incentive_cap: NonNegativeFloat = 3
    """Highest incentive rate, as a multiple of `raaim_price_per_kw_month`."""

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> Self:
        if self.scheduling_level1_share > self.scheduling_level2_share:
            raise ValueError("scheduling_level1_share must not exceed scheduling_level2_share")
        if self.raaim_charge_below > self.raaim_incentive_from:
            raise ValueError("raaim_charge_below must not exceed raaim_incentive_from")
        return self
