"""RTS-GMLC's buses and branches."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from dame_models.arrays import positions
from tasks.case.checks.graph import splitting
from tasks.importers.rts_gmlc.source import Source


def nodes(source: Source) -> pl.DataFrame:
    buses = source.table("bus.csv", ["Bus ID", "Area"], ["MW Load"])
    lap = pl.when(pl.col("MW Load") > 0).then("LAP_" + pl.col("Area"))
    return buses.select(node="Bus ID", area="Area", lap=lap, load_share="MW Load")


def branches(source: Source) -> pl.DataFrame:
    ends = {"branch": "UID", "from_node": "From Bus", "to_node": "To Bus"}
    ac = source.table("branch.csv", list(ends.values()), ["R", "X", "Cont Rating", "STE Rating"])
    ac = ac.select(**ends, reactance_pu="X", resistance_pu="R", limit_mw="Cont Rating", emergency_limit_mw="STE Rating")
    if not source.has("dc_branch.csv"):
        return ac.with_columns(kind=pl.lit("ac"))
    dc = source.table("dc_branch.csv", list(ends.values()), ["MW Load"]).select(**ends, limit_mw="MW Load")
    return pl.concat([ac.with_columns(kind=pl.lit("ac")), dc.with_columns(kind=pl.lit("dc"))], how="diagonal")


def single_outages(lines: pl.DataFrame, node_names: Sequence[str]) -> tuple[pl.DataFrame, list[str]]:
    """A contingency for each AC branch whose loss leaves the network whole, and the names of the other AC branches."""
    ac = lines.filter(pl.col("kind") == "ac")
    ends = np.column_stack([positions(ac[end], list(node_names)) for end in ("from_node", "to_node")])
    splits = pl.Series(splitting(len(node_names), ends, ([index] for index in range(ac.height))), dtype=pl.Boolean)
    contingencies = ac.filter(~splits).select("branch", contingency="loss_of_" + pl.col("branch"))
    return contingencies, ac.filter(splits)["branch"].to_list()
