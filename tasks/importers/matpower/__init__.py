"""A MATPOWER case as a market whose every interval is its DC optimal power flow. `like` makes a whole market of one."""

from pathlib import Path

import polars as pl

from schemas.vocabulary import DEFAULT_AREA
from tasks.importers.case_files import Imported
from tasks.importers.hard_limits import hard_settings, rows_frame
from tasks.importers.matpower import generators, grid
from tasks.importers.matpower.file import read_matpower_file
from tasks.wording import count

CURVE_STEPS = 20
_LAP = "LAP"


def read_matpower(path: Path, curve_steps: int = CURVE_STEPS, contingencies: bool = False) -> Imported:
    """Nodes are bus numbers. Generators `G1`, branches `L1` and DC lines `DC1` are numbered by their rows."""
    file = read_matpower_file(path)
    notes: list[str] = []
    buses = grid.live_buses(file)
    network = grid.network(file, buses, contingencies, notes)
    branches = network["branches"]
    running = file.gen.filter(pl.col("GEN_STATUS") > 0, pl.col("GEN_BUS").is_in(buses["BUS_I"].implode()))
    running = generators.with_reach(path, running, buses["mw"], notes)
    resources, bids = generators.resources_and_bids(file, running, curve_steps, notes)

    loaded = buses.filter(pl.col("mw") > 0)
    load_mw = round(float(loaded["mw"].sum()), 9)
    if loaded.height:
        resources.append({"resource": "LOAD", "kind": "load", "node": _LAP})
        bids.append({"resource": "LOAD", "mw": load_mw, "price": None})
    for node, mw in buses.filter(pl.col("mw") < 0).select("node", "mw").iter_rows():
        resources.append({"resource": f"INJECTION_{node}", "kind": "generator", "node": node, "pmax_mw": -mw})
        bids.append({"resource": f"INJECTION_{node}", "mw": -mw, "price": None})
    steps = pl.DataFrame(bids, schema=generators.BID_COLUMNS)
    frames = {
        "nodes": buses.select(
            "node", lap=pl.when(pl.col("mw") > 0).then(pl.lit(_LAP)), load_share=pl.col("mw").clip(lower_bound=0)
        ),
        **network,
        "resources": rows_frame(resources),
        "bids": steps.with_columns(product=pl.lit("energy")),
        "forecasts": pl.DataFrame({"name": [DEFAULT_AREA], "mw": [load_mw]}),
    }
    notes += grid.left_out(file, buses.height, branches.height, running.height)
    summary = [
        f"MATPOWER {path.name}: {count(buses.height, 'bus')}, {count(branches.height, 'branch')}, "
        f"{count(running.height, 'generator')} and {load_mw:,.1f} MW of load, "
        "the same on any trade date (such as 2020-01-01).",
        "Not carried over: voltages, reactive power, line charging, areas and zones, ramp rates and start costs. Every "
        "generator stays on, and hard limits are soft at a high penalty, so check that `shortfalls` is empty.",
    ]
    return Imported(hard_settings(steps["price"]), frames, [*summary, *notes])
