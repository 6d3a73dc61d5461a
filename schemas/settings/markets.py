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
    """The time zone of market time, as an IANA name."""
    design: DesignName = DEFAULT_DESIGN
    """The day-ahead market design."""
    interval_minutes: Step = 15
    """The length of a day-ahead interval. Under the design `edam` the default is 60."""
    day_ahead_close: ClockTime = "10:00"
    """The day-ahead market's cut-off, in market time on the day before the trade date."""
    mip_gap: float = Field(0.01, ge=0, lt=1)
    """The commitment search stops once its cost is this close to the lower bound, as a share of supply cost."""
    mip_node_limit: int = Field(200, ge=1)
    """After this many branch-and-bound nodes, the search keeps its best commitment and records the gap. A model with
    under 50,000 variables gets proportionally more nodes."""
    time_limit_s: PositiveFloat = 1800
    """The wall-clock limit on each market run. A run that reaches it keeps its best solution and records the status
    `time_limit`. If it has no solution, the stage fails."""
    pricing: Literal["lmp", "fast_start", "convex_hull"] = "lmp"
    """Which commitments the pricing run relaxes. `lmp` relaxes none, `fast_start` those of online fast-start units, and
    `convex_hull` every unit's in the day-ahead market."""
    fast_start_notice_min: NonNegativeFloat = 10
    """Longest start time of a fast-start unit."""
    fast_start_min_up_min: NonNegativeFloat = 60
    """Longest minimum up time of a fast-start unit."""
    losses: bool = False
    """Whether marginal losses enter balances and prices."""
    loss_iterations: int = Field(8, ge=1)
    """The most times that a run updates its loss factors from its own flows."""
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
    """How long storage must be able to deliver each upward award, and to absorb each downward one."""
    reg_up_penalty: NonNegativeFloat = 200
    """Penalty for a shortfall of regulation up, in $/MW per hour."""
    reg_down_penalty: NonNegativeFloat = 500
    """Penalty for a shortfall of regulation down, in $/MW per hour."""
    spin_penalty: NonNegativeFloat = 100
    """Penalty for a shortfall of spinning reserve, in $/MW per hour."""
    non_spin_penalty: NonNegativeFloat = 500
    """Penalty for a shortfall of non-spinning reserve, in $/MW per hour."""
    mileage_penalty: NonNegativeFloat = 55
    """Penalty for a shortfall of mileage, in $/MW per hour."""
    frp_up_penalty: NonNegativeFloat = 247
    """Penalty for a shortfall of flexible ramp up, in $/MW per hour. It is also the top of iru's demand curve."""
    frp_down_penalty: NonNegativeFloat = 152
    """Penalty for a shortfall of flexible ramp down, in $/MW per hour. It is also the top of ird's demand curve."""
    self_schedule_penalty: PositiveFloat = 3000
    """The scheduling run's penalty for cutting a self-schedule, in $/MWh."""
    self_provision_penalty: PositiveFloat = 1500
    """The scheduling run's penalty for cutting self-provided reserve, in $/MW per hour. It sets no price."""
    line_penalty: PositiveFloat = 5000
    """The scheduling run's penalty for exceeding a line, interface or transfer limit, in $/MWh."""
    power_balance_penalty: PositiveFloat = 6500
    """The scheduling run's penalty for a shortage or surplus of power, in $/MWh."""
    resource_limit_penalty: PositiveFloat = 20000
    """The scheduling run's penalty, in $/MWh, for its last resort: breaking a daily energy limit or a storage limit, or
    giving up reserve already awarded."""
    line_pricing_penalty: PositiveFloat = 1000
    """The pricing run's penalty for exceeding a line, interface or transfer limit, in $/MWh."""
    shortage_price: PositiveFloat = 1000
    """The price in $/MWh when power is short."""
    surplus_price: float = Field(-155, lt=0)
    """The price in $/MWh when power is in surplus."""
    pricing_slack_mw: float = Field(0.01, ge=0.005)
    """How much further than the scheduling run the pricing run may relax a constraint. It is also the conformance
    limiter's margin."""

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
    """How often a unit's commitment may change. It never changes within an interval."""
    commitment_solver: str = Field(BUILT_IN, pattern=r"^[A-Za-z0-9_]+$")
    """What finds the day-ahead commitment: `built_in`, or a Pyomo solver such as `highs`, `cbc` or `gurobi`."""
    lookahead_hours: int = Field(0, ge=0, le=168)
    """Advisory hours optimised after the trade day."""
    advisory_days: int = Field(0, ge=0, le=6)
    """How many days after the trade day are also cleared, as advice only."""
    mitigation: bool = True
    """Whether bids behind non-competitive lines are mitigated."""
    pivotal_suppliers: int = Field(3, ge=1)
    """How many of the largest suppliers of counterflow the competitiveness test removes."""
    mitigation_node: NodeName = None
    """The reference node from which mitigation measures counterflow and congestion. With `none`, it uses the
    load-weighted reference."""
    default_capacity_bid: NonNegativeFloat = 55
    """The default bid for mitigating rcu, rcd, iru, ird and corrective bids, where `default_bids` has none."""
    imbalance_reserve_window_min: PositiveFloat = 15
    """An award of imbalance reserve may not exceed this many minutes of the resource's ramp."""
    reliability_window_min: PositiveFloat = 60
    """An award of reliability capacity may not exceed this many minutes of the resource's ramp."""
    reliability_penalty: NonNegativeFloat = 250
    """Penalty for reliability schedules above or below the load forecast, in $/MW per hour."""
    imbalance_reserve_penalty_steps: int = Field(4, ge=1, le=20)
    """The penalty for a shortfall of imbalance reserve rises to the flexible ramp penalty in this many equal steps."""
    edam_reserve_window_min: PositiveFloat = 30
    """Replaces `imbalance_reserve_window_min` under the design `edam`."""
    edam_reserve_penalty_cap: NonNegativeFloat = 55
    """The highest penalty for a shortfall of imbalance reserve under the design `edam`, in $/MW per hour."""
    deployment_factor: float = Field(0.45, ge=0, le=1)
    """Under the design `edam`, lines must stay within their limits with this share of imbalance reserve deployed."""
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
    """With `persistence`, the case's real-time forecasts are taken to be actual values. A run then sees them only for
    its binding interval, and forecasts the later intervals itself."""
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
    """Whether FMM also tests for market power, and mitigates bids for itself and RTD. It needs `mitigation`."""
    release_short_starts: bool = False
    """If true, a unit that was committed day-ahead with no energy award starts only if real time needs it. This applies
    to units that STUC can start."""
    deliverable_ramp: bool = False
    """Whether FMM and RTD keep line and transfer limits with flexible ramp deployed, which makes its prices nodal."""
    storage_target_penalty: NonNegativeFloat = 200
    """Penalty for storage that ends a real-time horizon below its day-ahead state of charge, in $/MWh."""
