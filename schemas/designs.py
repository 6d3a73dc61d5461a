"""What each day-ahead design has and pays, declared once. All other code asks for a trait, never for a name.

The traits are specification, so the checker reads them too. `dame_models/day_ahead/designs/` builds each design.
"""

from dataclasses import dataclass
from typing import Literal

from schemas.vocabulary import IMBALANCE_RESERVE, RELIABILITY_CAPACITY


@dataclass(frozen=True, kw_only=True)
class DesignTraits:
    """How a design covers the load forecast and its uncertainty, and who pays for that."""

    products: tuple[str, ...]
    """The imbalance reserve and reliability capacity that it buys. Every design also buys energy and services."""
    has_ruc: bool = False
    """Whether residual unit commitment (RUC) buys the reliability capacity, after energy has cleared."""
    interval_minutes: int | None = None
    """Its own default for the setting of that name."""

    reserve_deployed_on: Literal["energy", "ren"] | None = None
    """The schedule on top of which lines must carry deployed imbalance reserve. Its price bears that congestion."""
    deployment_factor_setting: str | None = None
    """The setting for the share of imbalance reserve that is deployed. With none, all of it is."""
    reserve_window_setting: str = "imbalance_reserve_window_min"
    """The setting for the minutes of ramp behind imbalance reserve."""
    reserve_penalty_cap_setting: str | None = None
    """The setting that caps the cost of imbalance reserve short."""

    two_rows_count: Literal["physical", "firm"] | None = None
    """The energy that counts in the two rows, where energy and imbalance reserve together span the forecast.

    Firm energy leaves out wind, solar and imports that are not firm, and is derated by capacity multipliers.
    """
    load_pays_two_rows: bool = False
    """Whether cleared load pays the two rows' prices. If not, what they pay to energy is shared over metered demand."""
    has_tier1: bool = True
    """Whether deviations pay for capacity first. If not, metered demand pays for all of it."""
    unfirm_must_offer: bool = True
    """Whether an award binds wind, solar and imports that are not firm to offer in real time."""

    @property
    def has_ren(self) -> bool:
        """Whether resources have reliability schedules (ren), which meet the forecast."""
        return "rcu" in self.products

    @property
    def pays_ren(self) -> bool:
        """Whether physical energy earns the ren price and load pays it, as they do when the two clear together."""
        return self.has_ren and not self.has_ruc

    @property
    def ren_may_exceed_forecast(self) -> bool:
        """With no rcd to take a surplus off, reliability schedules need only reach the forecast."""
        return self.has_ren and "rcd" not in self.products

    @property
    def energy_products(self) -> tuple[str, ...]:
        """The products whose prices a MWh of physical day-ahead energy earns in full."""
        return ("energy", "ren") if self.pays_ren else ("energy",)

    @property
    def has_two_rows(self) -> bool:
        """Whether energy shares the imbalance reserve requirements, and so earns part of their prices."""
        return self.two_rows_count is not None

    @property
    def counts_firm_energy(self) -> bool:
        """Whether the two rows span the forecast net of wind and solar, with capacity multipliers."""
        return self.two_rows_count == "firm"


DESIGN_TRAITS = {
    "integrated": DesignTraits(
        products=(*IMBALANCE_RESERVE, *RELIABILITY_CAPACITY),
        reserve_deployed_on="ren",
    ),
    "sequential": DesignTraits(
        products=("rcu",),
        has_ruc=True,
    ),
    "edam": DesignTraits(
        products=(*IMBALANCE_RESERVE, *RELIABILITY_CAPACITY),
        has_ruc=True,
        interval_minutes=60,
        reserve_deployed_on="energy",
        deployment_factor_setting="deployment_factor",
        reserve_window_setting="edam_reserve_window_min",
        reserve_penalty_cap_setting="edam_reserve_penalty_cap",
    ),
    "imbalance_reserve": DesignTraits(
        products=IMBALANCE_RESERVE,
        two_rows_count="physical",
        load_pays_two_rows=True,
    ),
    "firm_energy": DesignTraits(
        products=IMBALANCE_RESERVE,
        two_rows_count="firm",
        has_tier1=False,
        unfirm_must_offer=False,
    ),
}
DEFAULT_DESIGN = "integrated"
