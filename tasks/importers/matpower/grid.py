"""The buses and branches of a MATPOWER case that are in service."""

import numpy as np
import polars as pl

from schemas.table import Frames
from tasks.importers.matpower.file import MatpowerFile
from tasks.importers.rts_gmlc.grid import single_outages
from tasks.wording import count

_ISOLATED = 4
_LEAST_REACTANCE_PU = 1e-6


def node(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.Int64).cast(pl.String)


def finite(limit: pl.Expr) -> pl.Expr:
    return pl.when(limit.is_finite()).then(limit)


def live_buses(file: MatpowerFile) -> pl.DataFrame:
    """Each bus that is not isolated, with its `node`, its `area` and its load in `mw`."""
    return file.bus.filter(pl.col("BUS_TYPE") != _ISOLATED).select(
        "BUS_I", node=node("BUS_I"), area="A" + node("BUS_AREA"), mw=pl.col("PD") + pl.col("GS")
    )


def network(file: MatpowerFile, buses: pl.DataFrame, contingencies: bool, notes: list[str]) -> Frames:
    """The tables `branches` and `interfaces`, and `contingencies` if they are asked for."""
    live = buses["BUS_I"].implode()
    connected = (
        (pl.col("BR_STATUS") > 0)
        & pl.col("F_BUS").is_in(live)
        & pl.col("T_BUS").is_in(live)
        & (pl.col("F_BUS") != pl.col("T_BUS"))
    )
    branches, interfaces = _branches(file.branch.filter(connected), file.dcline.filter(connected), file.base_mva, notes)
    frames = {"branches": branches, "interfaces": interfaces}
    if contingencies:
        lines = branches.with_columns(pl.col("kind").fill_null("ac"))
        frames["contingencies"], radial = single_outages(lines, buses["node"].to_list())
        notes.append(
            f"Contingencies: the loss of each AC branch ({frames['contingencies'].height:,}), "
            f"other than those that would split the network ({len(radial):,})."
        )
    return frames


def left_out(file: MatpowerFile, buses: int, branches: int, generators: int, used: tuple[str, ...] = ()) -> list[str]:
    """Notes on the rest of the file, given how many of each were kept and which optional fields were `used`."""
    idle = {
        "bus": file.bus.height - buses,
        "branch": file.branch.height + file.dcline.height - branches,
        "generator": file.gen.height - generators,
    }
    notes = []
    if any(idle.values()):
        notes.append(f"Isolated or out of service: {', '.join(count(n, what) for what, n in idle.items() if n)}.")
    if unused := [f"mpc.{name}" for name in file.other_fields if name not in used]:
        notes.append(f"Not carried over: {', '.join(unused)[:200]}.")
    return notes


def _branches(
    ac: pl.DataFrame, dc: pl.DataFrame, base_mva: float, notes: list[str]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Branches, and as interfaces the limits that are not the same both ways: angle differences and DC ranges."""

    def rating(column: str) -> pl.Expr:
        return pl.when(pl.col(column).is_between(0, np.inf, closed="none")).then(column)

    def flow_at(angle: str) -> pl.Expr:
        limited = (pl.col(angle).abs() < 360) & ((pl.col("ANGMIN") != 0) | (pl.col("ANGMAX") != 0))
        return pl.when(limited).then(100 * (pl.col(angle) - pl.col("SHIFT")).radians() / pl.col("reactance_pu"))

    ends = {"from_node": node("F_BUS"), "to_node": node("T_BUS")}
    reactance = pl.col("BR_X") * pl.col("TAP").replace(0, 1) * 100 / base_mva
    ac = ac.with_columns(
        **ends,
        branch=pl.format("L{}", "row"),
        reactance_pu=reactance.replace(0, _LEAST_REACTANCE_PU),
        resistance_pu=pl.col("BR_R") * 100 / base_mva,
        limit_mw=rating("RATE_A"),
        emergency_limit_mw=pl.when(rating("RATE_C") > rating("RATE_A")).then("RATE_C"),
        phase_shift_deg="SHIFT",
    )
    if ties := ac.filter(BR_X=0).height:
        notes.append(f"A reactance of zero became {_LEAST_REACTANCE_PU:g} per unit ({count(ties, 'branch')}).")
    forward, limit = pl.col("reactance_pu") > 0, pl.col("limit_mw").fill_null(np.inf)
    low = pl.when(forward).then(flow_at("ANGMIN")).otherwise(flow_at("ANGMAX"))
    high = pl.when(forward).then(flow_at("ANGMAX")).otherwise(flow_at("ANGMIN"))
    angles = ac.filter((low > -limit) | (high < limit)).select(
        "branch", interface="angle_" + pl.col("branch"), min_mw=low, max_mw=high
    )
    dc = dc.with_columns(
        **ends,
        branch=pl.format("DC{}", "row"),
        kind=pl.lit("dc"),
        limit_mw=finite(pl.max_horizontal(pl.col("PMIN", "PMAX").abs())),
    )
    ranges = dc.filter(pl.col("PMIN") != -pl.col("PMAX")).select(
        "branch", interface="range_" + pl.col("branch"), min_mw=finite(pl.col("PMIN")), max_mw=finite(pl.col("PMAX"))
    )
    if dc.height:
        notes.append(f"Not carried over: the losses of {count(dc.height, 'DC line')}.")
    return pl.concat([ac, dc], how="diagonal"), pl.concat([angles, ranges])
