"""What the explanations of prices and of awards both say."""

from dame_models.analysis.limits import Limit
from dame_models.analysis.margins import Margins
from dame_models.verify.cleared import Cleared
from tasks.wording import PRODUCT_NAMES, dollars, figure

_LIMITS = {
    "pmax": "it is at its maximum of {level} MW",
    "configuration": "it is at its configuration's maximum of {level} MW",
    "outage": "an outage leaves it {level} MW",
    "tag": "its tag is {level} MW",
    "forecast": "its forecast is {level} MW",
    "bid_top": "its bid ends at {level} MW",
    "reserve_above": "it holds {used} MW of reserve above its energy, which fills its maximum of {level} MW",
    "reserve_below": "it holds {used} MW of reserve below its energy, which reaches its minimum of {level} MW",
    "pmin": "it is at its minimum of {level} MW",
    "self_schedule": "it self-scheduled {level} MW",
    "startup": "it is starting, and may reach only {level} MW",
    "shutdown": "it is about to stop, and must be down to {level} MW",
    "ramp_from": "it was at {used} MW, and that move, with any reserve, uses its ramp of {level} MW an interval",
    "ramp_to": "it goes on to {used} MW, and that move, with any reserve, uses its ramp of {level} MW an interval",
    "hourly_block": "it holds one level for the whole hour",
    "daily_limit": "it uses all of its {level} MWh for the day",
    "group_limit": "its group is at a limit, which makes that move cost {price} a MWh more",
    "energy_budget": "an energy budget binds, which makes that move cost {price} a MWh more",
    "target": "it must hold {level} MWh as this interval ends",
    "empty": "it has {level} MWh left in store, and none to spare beyond any upward reserve or minimum",
    "full": "it has {level} MWh in store, and no room to spare beyond any downward reserve",
}
_FLOWS = {
    "energy": "",
    "ren": " under the reliability schedules",
    "iru": " with upward reserve deployed",
    "ird": " with downward reserve deployed",
    "fru": " with upward flexible ramp deployed",
    "frd": " with downward flexible ramp deployed",
    "corrective": " and the redispatch that follows",
}


def flows_of(scenario: str, contingency: str | None) -> str:
    """The words that end a sentence about a limit, to say whose flows met it."""
    return (f" after contingency {contingency}" if contingency else "") + _FLOWS[scenario]


def because(limits: list[Limit]) -> str:
    return ", and ".join(
        _LIMITS[name].format(level=figure(level), price=dollars(level), used=figure(used))
        for name, level, used in limits
    )


def region_name(run: Cleared, region: str | None) -> str:
    return "the footprint" if region is None else f"{'area' if region in run.footprint.areas else 'zone'} {region}"


def product_name(product: str) -> str:
    name = PRODUCT_NAMES[product]
    return name if name == product else f"{name} ({product})"


def energy_worth(margins: Margins, resource: int) -> str:
    """What a MW of the resource's energy is worth, with its parts where there are several."""
    parts = {name: part[resource] for name, part in margins.energy_parts.items()}
    others = [
        f"{'plus' if value > 0 else 'less'} {dollars(abs(value))} for {_part_name(name)}"
        for name, value in parts.items()
        if name != "energy" and abs(value) >= 0.005
    ]
    total = dollars(sum(parts.values()))
    return f"{total} (the {dollars(parts['energy'])} energy price {' '.join(others)})" if others else total


def _part_name(product: str) -> str:
    return {
        "ren": "reliability energy",
        "iru": "firm upward capacity",
        "ird": "the downward capacity it uses up",
        "fru": "the upward movement it gives up",
        "frd": "the downward movement it adds",
        "ghg": "its attribution, above its ghg bid",
    }[product]
