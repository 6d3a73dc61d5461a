"""The branches table as arrays."""

import numpy as np
import polars as pl
from scipy import sparse

from dame_models.arrays import Flags, Floats, Ints, positions

BASE_MVA = 100.0


class Branches:
    """One entry per branch, in name order. An empty limit is infinite."""

    def __init__(self, frame: pl.DataFrame, nodes: list[str]) -> None:
        self.names: list[str] = frame["branch"].to_list()
        self.from_node: Ints = positions(frame["from_node"], nodes)
        self.to_node: Ints = positions(frame["to_node"], nodes)
        self.ac: Flags = (frame["kind"] == "ac").to_numpy()
        self.dc: Ints = np.flatnonzero(~self.ac)
        self.limit_mw: Floats = frame["limit_mw"].fill_null(np.inf).to_numpy()
        self.emergency_limit_mw: Floats = frame["emergency_limit_mw"].fill_null(np.inf).to_numpy()
        # Only a branch in no loop may leave its reactance empty, and there any value gives the same flows.
        reactance_pu = np.where(self.ac, frame["reactance_pu"].fill_null(1).to_numpy(), np.inf)
        self.mw_per_rad: Floats = BASE_MVA / reactance_pu
        self.shift_rad: Floats = np.radians(frame["phase_shift_deg"].to_numpy())
        self.loss_per_mw2: Floats = frame["resistance_pu"].to_numpy() / BASE_MVA

        count = len(self.names)
        ends = (np.tile(np.arange(count), 2), np.concatenate([self.from_node, self.to_node]))
        self.incidence = sparse.csr_array((np.repeat([1.0, -1.0], count), ends), shape=(count, len(nodes)))
        """[branch, node]: 1 where it leaves and -1 where it arrives."""

    def __len__(self) -> int:
        return len(self.names)
