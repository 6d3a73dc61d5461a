"""Day-ahead designs. Each module is named for its entry in `schemas/designs.py` and defines `DESIGN`."""

from dataclasses import dataclass
from importlib import import_module

from dame_models.formulation import balances, bid_curves, capacity, commitment, offers, ramping, requirements, storage
from dame_models.formulation.configurations import configurations
from dame_models.formulation.energy_limits import daily_energy_limit, energy_budgets
from dame_models.formulation.formulation import Family
from dame_models.formulation.ghg import ghg_attribution
from dame_models.formulation.group_limits import group_limits
from dame_models.formulation.scenarios import corrective_redispatch
from dame_models.formulation.trajectories import trajectories

OWNERS_LIMITS = (daily_energy_limit, energy_budgets, group_limits)


@dataclass(frozen=True)
class Design:
    """The constraint families of the pass that sets energy, and of the RUC pass that follows it, if there is one."""

    ifm: tuple[Family, ...]
    ruc: tuple[Family, ...] = ()


def design_named(name: str) -> Design:
    return import_module(f"{__name__}.{name}").DESIGN


def ifm(offered: tuple[Family, ...] = (), rows: tuple[Family, ...] = ()) -> tuple[Family, ...]:
    """Energy and ancillary services, with a design's further offers and its further rows."""
    return (
        *commitment.COMMITMENT,
        bid_curves.energy_bids,
        *(offers.ancillary_offers, offers.mileage_offers, offers.corrective_offers, *offered),
        *(*capacity.CAPACITY, capacity.hourly_block, ramping.energy_ramp, trajectories, storage.storage),
        *(balances.energy_balance, balances.least_transfer, requirements.ancillary_requirements, corrective_redispatch),
        ghg_attribution,
        *rows,
        configurations,
        *OWNERS_LIMITS,
    )


def ruc(*offered: str) -> tuple[Family, ...]:
    """Commitment and reliability capacity on top of the IFM's awards. With no rcd, supply may exceed the forecast."""
    return (
        *commitment.COMMITMENT,
        *(bid_curves.energy_bids, offers.reliability_offers(*offered), configurations),
        *(*capacity.CAPACITY, capacity.hourly_block, ramping.ren_ramp, storage.storage, storage.ren_storage),
        *(balances.ren_balance(at_least="rcd" not in offered), *OWNERS_LIMITS),
    )
