"""Which `ghg` bids a market may use."""

from dame_models.market_data.curves import Curves
from dame_models.market_data.fleet import Fleet
from dame_models.market_data.footprint import Footprint


def attributable(bids: Curves, fleet: Fleet, footprint: Footprint) -> Curves:
    """Those of physical supply that lies wholly outside the `ghg` areas."""
    share_inside = footprint.ghg[footprint.node_area].astype(float) @ fleet.placement
    return bids.where((fleet.physical & (fleet.sign > 0) & (share_inside == 0))[:, None])
