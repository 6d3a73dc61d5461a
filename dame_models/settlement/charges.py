"""Every charge, declared once. They are posted in this order, so each may use the lines of those above it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from dame_models.settlement import adequacy, capacity, energy, financial, offsets, penalties, ramp, recovery, tiers
from dame_models.settlement.book import Book
from dame_models.settlement.ghg import ghg_payment
from dame_models.settlement.lines import Lines
from dame_models.settlement.make_whole import make_whole, make_whole_cost
from dame_models.settlement.rounding import rounding
from schemas.vocabulary import (
    CAPACITY_PRODUCTS,
    FLEXIBLE_RAMP,
    FMM_PRODUCTS,
    IMBALANCE_RESERVE,
    REGIONAL_PRODUCTS,
    RELIABILITY_CAPACITY,
)


class Charge(NamedTuple):
    """`counterparty` is the charge, or the party, on the other side of its lines."""

    name: str
    rule: str
    counterparty: str
    lines: Callable[[Book], Lines]


_TIERED = (*RELIABILITY_CAPACITY, *IMBALANCE_RESERVE)
_PAID_AT = {"rcu": "the ren price", "rcd": "the negative of the ren price"}
_DAY_AHEAD_OFFSETS = "The day-ahead offsets"
_REAL_TIME_OFFSETS = "The area's real-time offsets"
_DAY_AHEAD_DEMAND = "Measured demand outside `eim` areas"
_AREA_DEMAND = "The area's measured demand"
_ALL_DEMAND = "All measured demand"
_OR_BY_LIMIT = ". If `congestion_revenue` is `by_area`, the demand of the area in which each limit lies"


def _cost_of(product: str) -> str:
    return f"`{product}_tier1` and `{product}_tier2`" if product in _TIERED else f"`{product}_cost`"


_DAY_AHEAD = (
    Charge("dam_energy", "Energy award x energy price, virtuals included", _DAY_AHEAD_OFFSETS, energy.dam_energy),
    Charge(
        "dam_ren_energy",
        "Under `integrated`, physical energy is paid the ren price and cleared load pays it",
        "The day-ahead offsets; for net virtuals, the cost of reliability capacity",
        energy.dam_ren_energy,
    ),
    Charge(
        "dam_firm_capacity",
        "Under `imbalance_reserve` and `firm_energy`, energy is paid the iru price less the ird price, each "
        "weighted by how far that energy counts toward the requirement. Under `imbalance_reserve`, load pays "
        "it",
        "The cost of imbalance reserve, or `firm_capacity_cost`",
        energy.dam_firm_capacity,
    ),
    *(
        Charge(f"dam_{p}", f"Award x {_PAID_AT.get(p, 'its price')}", _cost_of(p), partial(capacity.dam_award, p))
        for p in CAPACITY_PRODUCTS
    ),
    Charge(
        "dam_ghg",
        "Attributed MW are paid the negative of the energy price's ghg part",
        "`dam_ghg_offset`",
        partial(ghg_payment, "dam"),
    ),
    Charge(
        "crr",
        "MW x (sink - source) congestion in the energy price, plus that in the ren price under `integrated`. "
        "An option is never charged",
        "`dam_congestion_offset`",
        financial.crr,
    ),
    Charge("trade", "The seller pays MW x the day-ahead energy price", "The buyer", financial.trade),
)

_REAL_TIME = (
    Charge(
        "fmm_energy",
        "(FMM - schedule) x FMM price. Virtual awards are reversed at that price",
        _REAL_TIME_OFFSETS,
        energy.fmm_energy,
    ),
    Charge("rtd_energy", "(RTD - FMM) x RTD price", _REAL_TIME_OFFSETS, energy.rtd_energy),
    Charge(
        "regulation_energy",
        "The part of (meter - RTD) that lies within the resource's regulation, x RTD price",
        _REAL_TIME_OFFSETS,
        energy.regulation_energy,
    ),
    Charge(
        "uninstructed_energy", "The rest of (meter - RTD) x RTD price", _REAL_TIME_OFFSETS, energy.uninstructed_energy
    ),
    Charge("load_imbalance", "(Meter - schedule) x the 15-minute LAP price", _REAL_TIME_OFFSETS, energy.load_imbalance),
    Charge(
        "movement",
        "The forecast change in dispatch or load to the next interval x (fru price - frd price). RTD settles "
        "its own change less a third of FMM's",
        "`movement_cost`",
        ramp.movement,
    ),
    *(
        Charge(
            p,
            "Award x price, where RTD settles its own award less a third of FMM's. Ramp used up by uninstructed "
            "energy is paid back, as is any buy-back of imbalance reserve",
            _cost_of(p),
            partial(ramp.flexible_ramp, p),
        )
        for p in FLEXIBLE_RAMP
    ),
    *(
        Charge(f"fmm_{p}", "(FMM - day-ahead award) x FMM price", _cost_of(p), partial(capacity.fmm_increment, p))
        for p in FMM_PRODUCTS
    ),
    Charge(
        "fmm_ghg",
        "(FMM - day-ahead attribution) is paid the negative of the FMM price's ghg part",
        "`rt_ghg_offset`",
        partial(ghg_payment, "fmm"),
    ),
    Charge(
        "rtd_ghg",
        "(RTD - FMM attribution) is paid the negative of the RTD price's ghg part",
        "`rt_ghg_offset`",
        partial(ghg_payment, "rtd"),
    ),
    Charge(
        "no_pay",
        "Takes back the payment for day-ahead capacity that a self-schedule, a narrower bid or an outage "
        "makes unavailable in real time. If `no_pay_basis` is `delivery`, it also takes back what was "
        "dispatched and not delivered",
        "The cost of the same product",
        capacity.no_pay,
    ),
    Charge(
        "bid_cost_recovery",
        "Pays the day's commitment and bid costs less revenues, if that is positive. Day-ahead and real time "
        "are worked out separately",
        "`bid_cost_recovery_cost`",
        recovery.bid_cost_recovery,
    ),
    Charge(
        "price_correction_make_whole",
        "If a price is corrected to above the bid on which demand or an export cleared, the excess is refunded",
        "`price_correction_cost`",
        make_whole,
    ),
)

_PENALTIES = (
    Charge(
        "scheduling_penalty",
        "An `eim` area's load that is far off its base schedule pays a share of the LAP price on the difference",
        "`scheduling_penalty_credit`",
        penalties.scheduling_penalty,
    ),
    Charge(
        "intertie_reversal",
        "A day-ahead import or export that is cut and never tagged gives back its gain from the change in price",
        "`intertie_reversal_credit`",
        penalties.intertie_reversal,
    ),
    Charge(
        "raaim",
        "Each month, resource adequacy capacity pays a charge if its availability was low, and earns an "
        "incentive if it was high",
        "The charges fund the incentives, and the rest goes to `raaim_credit`",
        adequacy.raaim,
    ),
)

_ALLOCATIONS = (
    *(
        Charge(
            f"{p}_tier1",
            f"Net deviation x the lesser of the mean {p} price and the cost per MWh of all net deviations",
            "Coordinators that deviated",
            partial(tiers.tier1, p),
        )
        for p in _TIERED
    ),
    *(
        Charge(f"{p}_tier2", f"The rest of the cost of {p}", _DAY_AHEAD_DEMAND, partial(tiers.tier2, p))
        for p in _TIERED
    ),
    Charge(
        "firm_capacity_cost",
        "What `dam_firm_capacity` pays under `firm_energy`",
        _DAY_AHEAD_DEMAND,
        tiers.firm_capacity_cost,
    ),
    *(
        Charge(
            f"{p}_cost",
            f"The cost of {p} in each region, at its price less that of the region around it",
            "The region's measured demand",
            partial(capacity.regional_cost, p),
        )
        for p in REGIONAL_PRODUCTS
    ),
    Charge("corrective_cost", "The cost of corrective capacity", _DAY_AHEAD_DEMAND, capacity.corrective_cost),
    *(
        Charge(f"{name}_cost", f"What `{name}` pays on balance", _ALL_DEMAND, partial(ramp.ramp_cost, name))
        for name in ("movement", *FLEXIBLE_RAMP)
    ),
    Charge(
        "bid_cost_recovery_cost",
        "What `bid_cost_recovery` pays",
        "All measured demand; for the day-ahead part, that outside `eim` areas",
        recovery.recovery_cost,
    ),
    Charge(
        "price_correction_cost",
        "What `price_correction_make_whole` pays",
        "Measured demand less the MWh made whole; for the day-ahead part, that outside `eim` areas",
        make_whole_cost,
    ),
    Charge(
        "scheduling_penalty_credit",
        "The proceeds of `scheduling_penalty`",
        "Measured demand in areas not charged",
        penalties.scheduling_penalty_credit,
    ),
    Charge(
        "intertie_reversal_credit",
        "The proceeds of `intertie_reversal`",
        _DAY_AHEAD_DEMAND,
        penalties.intertie_reversal_credit,
    ),
    Charge(
        "raaim_credit",
        "What is left of the `raaim` charges after the incentives",
        _DAY_AHEAD_DEMAND,
        adequacy.raaim_credit,
    ),
)

_OFFSETS = (
    Charge(
        "dam_congestion_offset",
        "What CRRs are paid, less day-ahead congestion rent",
        _DAY_AHEAD_DEMAND + _OR_BY_LIMIT,
        offsets.dam_congestion_offset,
    ),
    Charge(
        "dam_loss_offset",
        "The value of day-ahead losses, less what marginal losses collect",
        _DAY_AHEAD_DEMAND,
        offsets.dam_loss_offset,
    ),
    Charge(
        "dam_ghg_offset",
        "What `dam_ghg` pays, less what the ghg part of day-ahead prices collects",
        "Measured demand in the `ghg` areas of the day-ahead market",
        offsets.dam_ghg_offset,
    ),
    Charge(
        "dam_imbalance_offset",
        "Day-ahead energy sold and not bought, or the reverse, when the power balance was relaxed",
        _DAY_AHEAD_DEMAND,
        offsets.dam_imbalance_offset,
    ),
    *(
        Charge(
            f"rt_{part}_offset",
            f"Returns the {part} component that an area's real-time energy charges collect",
            _AREA_DEMAND + (_OR_BY_LIMIT if part == "congestion" else ""),
            partial(offsets.rt_component_offset, part),
        )
        for part in ("congestion", "loss")
    ),
    Charge(
        "rt_ghg_offset",
        "What `fmm_ghg` and `rtd_ghg` pay, less what the ghg part of real-time prices collects",
        "Measured demand in the `ghg` areas",
        offsets.rt_ghg_offset,
    ),
    Charge(
        "rt_imbalance_offset",
        "The value of an area's deviation from its scheduled transfer, less what its real-time energy charges "
        "collect, both at the energy component of the price",
        _AREA_DEMAND,
        offsets.rt_imbalance_offset,
    ),
    Charge(
        "transfer_offset",
        "Base transfers that no other area matches, and transfer deviations valued on different islands",
        "The `eim` area's measured demand; for islands, all measured demand",
        offsets.transfer_offset,
    ),
    Charge("rounding", "The difference left by rounding every other line to the cent", _ALL_DEMAND, rounding),
)

_GROUPS = {
    "Day-ahead market": _DAY_AHEAD,
    "Real time": _REAL_TIME,
    "Penalties and incentives": _PENALTIES,
    "Allocations": _ALLOCATIONS,
    "Offsets": _OFFSETS,
}
CHARGES = tuple(charge for group in _GROUPS.values() for charge in group)


def charges_markdown() -> str:
    """The list of charges, as a second-level section and a table for each group."""
    return "\n".join(
        f"## {title}\n\n| Charge | Rule | Counterparty |\n|---|---|---|\n"
        + "".join(f"| `{charge.name}` | {charge.rule} | {charge.counterparty} |\n" for charge in group)
        for title, group in _GROUPS.items()
    )
