"""Settings of the day-ahead and real-time markets."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from schemas.designs import DEFAULT_DESIGN, DESIGN_TRAITS, DesignTraits
from schemas.settings.group import SettingsGroup

BUILT_IN = "built_in"

# `--set` gives text, and a Literal of numbers does not parse it.
Step = Annotated[Literal[15, 60], BeforeValidator(lambda v: int(v) if isinstance(v, str) and v.isdigit() else v)]

if TYPE_CHECKING:
    DesignName = str
else:
    DesignName = Literal[*DESIGN_TRAITS]


def _clock_time(given: Any) -> Any:
    """TOML reads an unquoted 10:00:00 as a time."""
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", str(given).strip())
    if not match:
        raise ValueError("is not a time of day such as 10:00")
    return f"{int(match[1]):02}:{match[2]}"


ClockTime = Annotated[str, BeforeValidator(_clock_time)]


def _node_name(given: Any) -> Any:
    """TOML reads an unquoted bus number as an integer, and has no word for none."""
    name = str(given).strip() if type(given) in (str, int) else given
    return None if isinstance(name, str) and name.lower() in ("", "none") else name


NodeName = Annotated[str | None, BeforeValidator(_node_name)]


class MarketSettings(SettingsGroup):
    """Every market"""

    timezone: str = "America/Los_Angeles"
    """Market time, as an IANA name."""
    design: DesignName = DEFAULT_DESIGN
    """The day-ahead market design."""
    interval_minutes: Step = 15
    """Length of a day-ahead interval; 60 under `edam` unless given."""
    day_ahead_close: ClockTime = "10:00"
    """The day-ahead market's cut-off, in market time on the day before the trade date."""
    mip_gap: float = Field(0.01, ge=0, lt=1)
    """The commitment search stops this close to the bound, as a share of supply cost."""
    mip_node_limit: int = Field(200, ge=1)
    """Nodes after which a search keeps its best and records the gap; pro rata more for a model under 50,000 columns."""
    time_limit_s: PositiveFloat = 1800
    """Wall-clock safety net for each market run. It is recorded when it bites; without a solution the stage fails."""
    pricing: Literal["lmp", "fast_start", "convex_hull"] = "lmp"
    """Which commitments the pricing run relaxes: none, online fast-start units', or (day-ahead) every unit's."""
    fast_start_notice_min: NonNegativeFloat = 10
    """Longest start time of a fast-start unit."""
    fast_start_min_up_min: NonNegativeFloat = 60
    """Longest minimum up time of a fast-start unit."""
    losses: bool = False
    """Whether marginal losses enter balances and prices."""
    loss_iterations: int = Field(8, ge=1)
    """Most times a run linearises losses again about its own flows."""
    contingency_reserve_share: float = Field(0, ge=0, le=1)
    """Contingency reserve as a share of the load forecast."""
    contingency_spin_share: float = Field(0.5, ge=0, le=1)
    """The part of that reserve that must be spinning."""
    energy_bid_floor: float = -150
    """Lowest energy bid in $/MWh, and the price when self-scheduled supply is cut."""
    energy_bid_cap: float = 1000
    """Highest energy bid in $/MWh, and the price when self-scheduled demand is cut."""
    capacity_bid_cap: NonNegativeFloat = 250
    """Highest capacity bid in $/MW per hour."""
    ancillary_window_min: PositiveFloat = 10
    """Minutes of ramp that regulation, spin and non-spin share."""
    corrective_window_min: PositiveFloat = 20
    """Minutes of ramp for the redispatch after a corrective contingency."""
    storage_backing_min: NonNegativeFloat = 60
    """How long stored energy must cover each upward award, and headroom each downward one."""
    reg_up_penalty: NonNegativeFloat = 200
    """$/MW per hour of regulation up short."""
    reg_down_penalty: NonNegativeFloat = 500
    """$/MW per hour of regulation down short."""
    spin_penalty: NonNegativeFloat = 100
    """$/MW per hour of spinning reserve short."""
    non_spin_penalty: NonNegativeFloat = 500
    """$/MW per hour of non-spinning reserve short."""
    mileage_penalty: NonNegativeFloat = 55
    """$/MW per hour of mileage short."""
    frp_up_penalty: NonNegativeFloat = 247
    """$/MW per hour of flexible ramp up short; also the top of the demand curve for iru."""
    frp_down_penalty: NonNegativeFloat = 152
    """$/MW per hour of flexible ramp down short; also the top of the demand curve for ird."""
    self_schedule_penalty: PositiveFloat = 3000
    """Scheduling run: $/MWh of a self-schedule cut."""
    self_provision_penalty: PositiveFloat = 1500
    """Scheduling run: $/MW per hour of self-provided reserve cut. It sets no price."""
    line_penalty: PositiveFloat = 5000
    """Scheduling run: $/MWh over a line, interface or transfer limit."""
    power_balance_penalty: PositiveFloat = 6500
    """Scheduling run: $/MWh of power short or in surplus."""
    resource_limit_penalty: PositiveFloat = 20000
    """Scheduling run: $/MWh over a daily energy limit, a storage limit or a held reserve, where nothing else solves."""
    line_pricing_penalty: PositiveFloat = 1000
    """Pricing run: $/MWh over a line, interface or transfer limit."""
    shortage_price: PositiveFloat = 1000
    """Pricing run: the price when power is short."""
    surplus_price: float = Field(-155, lt=0)
    """Pricing run: the price when power is in surplus."""
    pricing_slack_mw: float = Field(0.01, ge=0.005)
    """How much further the pricing run may relax a relaxed constraint, and the limiter's margin."""

    @property
    def traits(self) -> DesignTraits:
        """What the design has and pays."""
        return DESIGN_TRAITS[self.design]

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("is not an IANA time zone such as America/Los_Angeles or Etc/GMT+8") from None
        return name

    @model_validator(mode="before")
    @classmethod
    def _interval_follows_design(cls, given: Any) -> Any:
        if isinstance(given, dict):
            traits = DESIGN_TRAITS.get(str(given.get("design", DEFAULT_DESIGN)))
            if traits and traits.interval_minutes:
                return {"interval_minutes": traits.interval_minutes, **given}
        return given


class DayAheadSettings(SettingsGroup):
    """The day-ahead market"""

    commitment_minutes: Step = 60
    """The step at which commitment may change; never shorter than an interval."""
    commitment_solver: str = Field(BUILT_IN, pattern=r"^[A-Za-z0-9_]+$")
    """What finds the day-ahead commitment: `built_in`, or a Pyomo solver such as `highs`, `cbc` or `gurobi`."""
    lookahead_hours: int = Field(0, ge=0, le=168)
    """Advisory hours optimised after the trade day."""
    advisory_days: int = Field(0, ge=0, le=6)
    """Further days to clear as advice; 2 runs D+2 and D+3."""
    mitigation: bool = True
    """Whether bids behind non-competitive lines are mitigated."""
    pivotal_suppliers: int = Field(3, ge=1)
    """How many of the largest suppliers of counterflow the competitiveness test removes."""
    mitigation_node: NodeName = None
    """The node about which mitigation measures counterflow and congestion. With `none`, the load-weighted reference."""
    default_capacity_bid: NonNegativeFloat = 55
    """What rcu, rcd, iru, ird and corrective bids may be mitigated to when `default_bids` has none."""
    imbalance_reserve_window_min: PositiveFloat = 15
    """Minutes of ramp behind imbalance reserve."""
    reliability_window_min: PositiveFloat = 60
    """Minutes of ramp behind reliability capacity."""
    reliability_penalty: NonNegativeFloat = 250
    """$/MW per hour by which reliability schedules miss the forecast, either way."""
    imbalance_reserve_penalty_steps: int = Field(4, ge=1, le=20)
    """Equal steps in which the cost of imbalance reserve short rises to the ramp penalty."""
    edam_reserve_window_min: PositiveFloat = 30
    """Minutes of ramp behind imbalance reserve under `edam`."""
    edam_reserve_penalty_cap: NonNegativeFloat = 55
    """Cap on the cost of imbalance reserve short under `edam`."""
    deployment_factor: float = Field(0.45, ge=0, le=1)
    """Share of imbalance reserve whose flows lines must carry under `edam`."""
    performance_threshold: float = Field(0, ge=0, le=1)
    """A resource that kept less than this share of its imbalance reserve available is barred from selling it."""
    performance_days: int = Field(30, ge=1)
    """Days over which that share is measured."""


class RealTimeSettings(SettingsGroup):
    """The real-time markets"""

    limiter: Literal["enhanced", "legacy", "off"] = "enhanced"
    """The conformance limiter's rule."""
    real_time_lead_s: float = Field(150, ge=0, le=900)
    """A real-time run's cut-off is this long before its binding interval starts."""
    real_time_close_min: float = Field(75, ge=0, le=1440)
    """Bids and base schedules for an hour of real time close this long before it begins."""
    real_time_forecast: Literal["given", "persistence"] = "given"
    """With `persistence`, real-time forecasts are actuals, which a run knows for its binding interval alone."""
    stuc_intervals: int = Field(18, ge=4, le=96)
    """Quarter-hours in the horizon of short-term unit commitment (STUC)."""
    fmm_intervals: int = Field(5, ge=1, le=96)
    """Quarter-hours in the FMM horizon, the binding one included."""
    rtd_intervals: int = Field(13, ge=1, le=288)
    """Five-minute intervals in the RTD horizon, the binding one included."""
    stuc_notice_min: NonNegativeFloat = 240
    """Longest start time of a unit that STUC may start."""
    fmm_notice_min: NonNegativeFloat = 60
    """Longest start time of a unit that FMM may start."""
    fmm_ancillary: Literal["incremental", "afresh"] = "incremental"
    """Whether FMM keeps the day-ahead ancillary awards and tops them up, or buys all again."""
    real_time_mitigation: bool = False
    """Whether FMM tests lines and transfer limits too, and lowers bids for itself and RTD. It needs `mitigation`."""
    release_short_starts: bool = False
    """Whether a unit that STUC could start, committed day-ahead with no energy, starts only if real time needs it."""
    deliverable_ramp: bool = False
    """Whether FMM and RTD hold line and transfer limits with fru, or frd, deployed. Its prices are then nodal."""
    storage_target_penalty: NonNegativeFloat = 200
    """$ per MWh by which a horizon ends below the day-ahead state of charge."""
