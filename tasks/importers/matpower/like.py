"""A MATPOWER grid as a whole market. What the file lacks is made up, after RTS-GMLC."""

from datetime import date
from pathlib import Path

import polars as pl

from schemas.errors import InputError
from schemas.settings import Settings
from tasks.importers.case_files import Imported
from tasks.importers.matpower import grid, like_units
from tasks.importers.matpower.file import read_matpower_file
from tasks.importers.matpower.like_series import LOAD, Shapes, read_shapes
from tasks.importers.rts_gmlc import reserves, stack
from tasks.importers.rts_gmlc.source import TIMEZONE, Source, notice
from tasks.wording import count

# As many as an RTS-GMLC unit may have. Each step is a column in every interval of every market.
MARKET_CURVE_STEPS = 4
# Units cannot hold all the spin that they offer while they also make energy and regulate.
_SPIN_OFFERED_OVER_NEEDED = 2


def read_matpower_like_rts_gmlc(
    path: Path, first: date, last: date, curve_steps: int = MARKET_CURVE_STEPS, contingencies: bool = False
) -> Imported:
    """The trade dates `first` to `last`. The file's load is that of the peak hour of RTS-GMLC's year."""
    source = Source()
    shapes = read_shapes(source, first, last)
    file = read_matpower_file(path)
    notes: list[str] = []
    buses = grid.live_buses(file)
    peaks = buses.filter(pl.col("mw") > 0).group_by("area").agg(peak_mw=pl.col("mw").sum()).sort("area")
    if peaks.is_empty():
        raise InputError(f"{path}, mpc.bus, column PD: no bus has load, so there is no market to make")
    peak_mw = float(peaks["peak_mw"].sum())
    network = grid.network(file, buses, contingencies, notes)
    fleet = like_units.read_fleet(path, file, buses, source, curve_steps, notes)

    area = pl.col("area")
    load_resources = peaks.select(resource="LOAD_" + area, kind=pl.lit("load"), node="LAP_" + area, sc="LSE_" + area)
    load = shapes.scaled(peaks.select("peak_mw", name=area, shape=pl.lit(LOAD)))
    day_ahead_load = load.filter(market="dam")
    load_bids = day_ahead_load.select(
        "mw", "market", "start", "end", resource="LOAD_" + pl.col("name"), product=pl.lit("energy")
    )
    needs = shapes.requirements.with_columns(mw=(peak_mw * pl.col("share")).round(3))
    capacity_bids = like_units.capacity_bids(fleet, needs, notes)
    spin_offers = capacity_bids.filter(product="spin").join(fleet.thermal.select("resource", "area"), on="resource")
    frames = {
        "areas": buses.select(area.unique().sort(), role=pl.lit("iso")),
        "nodes": buses.select(
            "node", "area", lap=pl.when(pl.col("mw") > 0).then("LAP_" + area), load_share=pl.col("mw").clip(0)
        ),
        **network,
        "resources": stack(fleet.resources, load_resources),
        "startup_costs": fleet.startup_costs,
        "bids": stack(fleet.energy_bids, capacity_bids, load_bids),
        "default_bids": fleet.default_bids,
        "forecasts": stack(load, shapes.scaled(fleet.followers)),
        "requirements": stack(
            needs.filter(pl.col("product") != "spin").drop("share"),
            _spin(shapes, peaks, spin_offers, notes),
            reserves.flexible_ramp(day_ahead_load),
        ),
    }
    branches = network["branches"].height
    notes += grid.left_out(file, buses.height, branches, fleet.generators, used=("genfuel",))
    summary = [
        f"MATPOWER {path.name} as a market like RTS-GMLC, {first} to {last} in {TIMEZONE}: "
        f"{count(buses.height, 'bus')}, {count(branches, 'branch')}, {count(frames['areas'].height, 'area')} and "
        f"{count(fleet.generators, 'generator')}. The file's {peak_mw:,.1f} MW of load is the peak of the year.",
        "From the file: the network, the areas, where the load is, and each generator's range and running cost.",
        "All the rest is made up, after RTS-GMLC (DOE/NREL/Alliance for Sustainable Energy): ramps, minimum times, "
        "start costs and capacity bids from its unit of the same fuel that is nearest in size, scaled to size; the "
        "shapes of load, wind, solar and hydro; requirements at the same share of load; coordinators, default bids and "
        "the initial state. The results say nothing of the real grid. docs/importers.md gives the rules.",
        "Not carried over: voltages, reactive power, line charging, zones, and the file's ramp rates and start costs.",
    ]
    settings = Settings(timezone=TIMEZONE, count_other_vers=False)
    return Imported(settings, frames, [*summary, *notes], {"RTS-GMLC-NOTICE.md": notice()})


def _spin(shapes: Shapes, peaks: pl.DataFrame, offers: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Each area holds its own spin if its units can. If some area's cannot, the footprint must also hold the total."""
    shares = shapes.requirements.filter(product="spin")
    offered = offers.group_by("area").agg(offered_mw=pl.col("mw").sum())
    areas = peaks.join(offered, on="area", how="left", maintain_order="left")
    is_able = pl.col("offered_mw").fill_null(0) >= _SPIN_OFFERED_OVER_NEEDED * shapes.peak_spin_share * pl.col(
        "peak_mw"
    )
    regions = areas.filter(is_able).select("peak_mw", region="area")
    if unable := areas.filter(~is_able)["area"].to_list():
        regions = stack(regions, peaks.select(pl.col("peak_mw").sum()))
        notes.append(f"Too little spin is offered in {', '.join(unable)[:200]}, so any area may hold that share.")
    rows = shares.join(regions, how="cross")
    return rows.select("product", "region", "market", "start", "end", mw=(pl.col("share") * pl.col("peak_mw")).round(3))
