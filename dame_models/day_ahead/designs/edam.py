"""The shape CAISO adopted: imbalance reserve in the IFM, then a RUC that buys in both directions."""

from dame_models.day_ahead.designs import Design, ifm, ruc
from dame_models.formulation import offers, requirements, scenarios

DESIGN = Design(
    ifm(
        offered=(offers.imbalance_reserve_offers(),),
        rows=(
            requirements.imbalance_reserve_requirements,
            scenarios.reserve_deployment(on_top_of="energy"),
        ),
    ),
    ruc("rcu", "rcd"),
)
