"""The constraint families of each real-time market."""

from dame_models.formulation import balances, bid_curves, capacity, commitment, offers, ramping, requirements, storage
from dame_models.formulation.formulation import Family
from dame_models.formulation.scenarios import corrective_redispatch

_DISPATCH = (
    *(offers.flexible_ramp_offers, capacity.held_reserve, *capacity.CAPACITY, ramping.energy_ramp, storage.storage),
    *(capacity.daily_energy_limit, balances.energy_balance, balances.least_transfer),
    requirements.flexible_ramp_requirements,
)

FAMILIES: dict[str, tuple[Family, ...]] = {
    "stuc": (*commitment.COMMITMENT, bid_curves.energy_bids, *_DISPATCH, capacity.hourly_block),
    "fmm": (
        *(*commitment.COMMITMENT, bid_curves.energy_bids),
        *(offers.ancillary_offers, offers.mileage_offers, offers.corrective_offers),
        *(*_DISPATCH, requirements.ancillary_requirements, corrective_redispatch),
    ),
    "rtd": (
        *(commitment.status, commitment.start_costs, bid_curves.energy_bids, offers.corrective_offers),
        *(*_DISPATCH, corrective_redispatch),
    ),
}
