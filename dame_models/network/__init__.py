"""DC power flow by sparse factorisation: flows, shift factors and outage distribution factors."""

from dame_models.network.network import BranchLimits, Network
from dame_models.network.topology import Topology

__all__ = ["BranchLimits", "Network", "Topology"]
