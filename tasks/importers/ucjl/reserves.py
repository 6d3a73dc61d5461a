"""The instance's spinning reserves, as one requirement for `spin`."""

import math

from tasks.importers.instances import loose_window_min
from tasks.importers.ucjl.draft import CaseDraft
from tasks.importers.ucjl.instance import UNNAMED_RESERVE, Generator


def add_reserves(draft: CaseDraft, thermal: dict[str, Generator]) -> None:
    """`thermal` has the units by their names in the case."""
    every = draft.instance.reserves
    spinning = {name: reserve for name, reserve in every.items() if reserve.type == "spinning"}
    for reserve in every.values():
        draft.lose(f"reserve of type {reserve.type}", "reserve", reserve.type != "spinning")
    if not spinning:
        return
    for name, unit in thermal.items():
        eligible = spinning.keys() & {*unit.reserves, UNNAMED_RESERVE}
        draft.lose(
            "eligibility for only some spinning reserves, which are pooled", "unit", 0 < len(eligible) < len(spinning)
        )
        range_mw = max(unit.curve_mw[-1]) - min(unit.curve_mw[0])
        for (share,), span in draft.runs(unit.provides_spin):
            if eligible and share == 1 and range_mw > 0:
                draft.bid(name, [(range_mw, 0.0)], {} if all(unit.provides_spin) else span, "spin")
    amounts = [reserve.amount_mw for reserve in spinning.values()]
    draft.tables["requirements"] += [
        {"product": "spin", "mw": sum(mw), **span} for mw, span in draft.runs(*amounts) if any(mw)
    ]


def add_shortfall_penalties(draft: CaseDraft, hard_penalty: float) -> None:
    """A demand curve on which the reserve with the lowest penalty runs short first."""
    spinning = [reserve for reserve in draft.instance.reserves.values() if reserve.type == "spinning"]
    if all(max(reserve.penalty) < 0 for reserve in spinning):
        return
    prices = [[draft.steps_per_h * p if p >= 0 else hard_penalty for p in reserve.penalty] for reserve in spinning]
    for values, span in draft.runs(*prices, *(reserve.amount_mw for reserve in spinning)):
        steps = sorted((price, mw) for price, mw in zip(values, values[len(prices) :], strict=False) if mw)
        short_mw = 0.0
        for place, (price, mw) in enumerate(steps, 1):
            short_mw += mw
            end_mw = short_mw if place < len(steps) else None
            draft.tables["demand_curves"].append({"product": "spin", "price": price, "short_mw": end_mw, **span})


def window_min(draft: CaseDraft, thermal: dict[str, Generator]) -> int:
    """Minutes in which every unit can ramp all the reserve that the source lets it hold."""
    windows = [
        loose_window_min(unit.ramp_up_mw, min(unit.ramp_down_mw or math.inf, max(unit.curve_mw[-1])), draft.step_min)
        for unit in thermal.values()
        if unit.ramp_up_mw is not None
    ]
    return max(windows, default=60)
