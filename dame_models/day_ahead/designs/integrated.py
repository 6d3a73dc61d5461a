"""CAISO's 2020 proposal: energy, reliability capacity and imbalance reserve in one optimisation, all nodal."""

from dame_models.day_ahead.designs import Design, ifm
from dame_models.formulation import balances, offers, ramping, requirements, scenarios, storage

DESIGN = Design(
    ifm(
        offered=(offers.imbalance_reserve_offers(), offers.reliability_offers("rcu", "rcd")),
        rows=(
            ramping.ren_ramp,
            storage.ren_storage,
            balances.ren_balance(),
            requirements.imbalance_reserve_requirements,
            scenarios.reserve_deployment(on_top_of="ren"),
        ),
    )
)
