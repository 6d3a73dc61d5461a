"""The constraint families of each real-time market."""

from dame_models.formulation import balances, bid_curves, capacity, commitment, offers, ramping, requirements, storage
from dame_models.formulation.configurations import configurations
from dame_models.formulation.energy_limits import daily_energy_limit, energy_budgets
from dame_models.formulation.formulation import Family
from dame_models.formulation.ghg import ghg_attribution
from dame_models.formulation.group_limits import group_limits
from dame_models.formulation.held_levels import held_levels
from dame_models.formulation.scenarios import corrective_redispatch, ramp_deployment

_DISPATCH = (
    *(offers.flexible_ramp_offers, capacity.held_reserve, *capacity.CAPACITY, ramping.energy_ramp, storage.storage),
    *(daily_energy_limit, energy_budgets, group_limits, balances.energy_balance, balances.least_transfer),
    requirements.flexible_ramp_requirements,
    ghg_attribution,
    configurations,
)

FAMILIES: dict[str, tuple[Family, ...]] = {
    "stuc": (*commitment.COMMITMENT, bid_curves.energy_bids, *_DISPATCH, capacity.hourly_block),
    "fmm": (
        *(*commitment.COMMITMENT, bid_curves.energy_bids),
        *(offers.ancillary_offers, offers.mileage_offers, offers.corrective_offers, requirements.undelivered_ramp),
        *(*_DISPATCH, requirements.ancillary_requirements, corrective_redispatch, ramp_deployment),
    ),
    "rtd": (
        *(commitment.status, commitment.start_costs, bid_curves.energy_bids, offers.corrective_offers),
        *(requirements.undelivered_ramp, *_DISPATCH, corrective_redispatch, ramp_deployment, held_levels),
    ),
}
