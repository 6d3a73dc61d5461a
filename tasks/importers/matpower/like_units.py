"""A MATPOWER case's generators, completed from the RTS-GMLC units that are most like them."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from schemas.errors import InputError
from schemas.settings import Settings
from tasks.importers.matpower import generators
from tasks.importers.matpower.file import MatpowerFile
from tasks.importers.matpower.like_series import LOAD
from tasks.importers.rts_gmlc import DEFAULT_BID_MARKUP, grid, reserves, stack, units
from tasks.importers.rts_gmlc.source import Source
from tasks.wording import count

_GAS = "ng"
# MATPOWER's names for fuels, and the RTS-GMLC categories that burn them.
_CATEGORIES = {
    _GAS: ["Gas CT", "Gas CC"],
    "coal": ["Coal"],
    "nuclear": ["Nuclear"],
    **{oil: ["Oil CT", "Oil ST"] for oil in ("oil", "dfo", "rfo", "jetfuel")},
}
_VER_FUELS = ["wind", "solar", "hydro"]
_BIDS_EVERY_PRODUCT = "Gas CC"
_GROWS_WITH_SIZE = r"^(Ramp Rate MW/Min|Start Heat .*|Non Fuel .* Cost \$)$"
_RESOURCE_COLUMNS = {
    **dict.fromkeys(("resource", "kind", "node"), pl.String),
    **dict.fromkeys(("pmin_mw", "pmax_mw", "min_load_cost_per_h"), pl.Float64),
}
_PMAX, _PMIN, _FUEL = pl.col("PMAX"), pl.col("PMIN"), pl.col("fuel")


@dataclass(frozen=True)
class MatpowerFleet:
    """`thermal` and `wind` have the columns of RTS-GMLC's `gen.csv`. `followers` are the resources with a series."""

    generators: int
    thermal: pl.DataFrame
    wind: pl.DataFrame
    followers: pl.DataFrame
    resources: pl.DataFrame
    startup_costs: pl.DataFrame
    energy_bids: pl.DataFrame
    default_bids: pl.DataFrame


def read_fleet(
    path: Path, file: MatpowerFile, buses: pl.DataFrame, source: Source, curve_steps: int, notes: list[str]
) -> MatpowerFleet:
    available = generators.with_reach(path, _available(path, file, buses, notes), buses["mw"], notes)
    rows, steps = generators.resources_and_bids(file, available, curve_steps, notes)
    stated = pl.DataFrame(rows, schema=_RESOURCE_COLUMNS).join(buses["node", "area"], on="node", maintain_order="left")
    bids = _within_bid_limits(pl.DataFrame(steps, schema=generators.BID_COLUMNS), notes)
    facts = available.select("PMAX", "fuel", resource=pl.format("G{}", "row"), is_on=pl.col("GEN_STATUS") > 0)
    plants = stated.join(facts, on="resource", maintain_order="left")
    thermal = _like_nearest(plants.filter(~_FUEL.is_in(_VER_FUELS)), units.read_units(source, grid.nodes(source)))
    # A bus with negative load follows the shape of load, as the other buses do.
    injections = buses.filter(pl.col("mw") < 0).select(
        "node", "area", resource="INJECTION_" + pl.col("node"), PMAX=-pl.col("mw"), fuel=pl.lit(LOAD)
    )
    vers = stack(plants.filter(_FUEL.is_in(_VER_FUELS)), injections)
    ver_resources = vers.select(
        "resource",
        "node",
        kind=pl.lit("ver"),
        sc="RENEWABLE_" + pl.col("area"),
        pmax_mw=_PMAX,
        technology=_FUEL.replace(LOAD, "injection"),
    )
    exports = stated.filter(kind="export").select("resource", "kind", "node", "pmax_mw", sc="LSE_" + pl.col("area"))
    energy_bids = stack(bids, injections.select("resource", mw=_PMAX)).with_columns(product=pl.lit("energy"))
    price = pl.col("price")
    marked_up = (price + (DEFAULT_BID_MARKUP - 1) * price.abs()).clip(upper_bound=Settings().energy_bid_cap).round(4)
    wind = vers.filter(fuel="wind").select(
        "resource",
        _PMAX.alias("PMax MW"),
        _PMAX.alias("Ramp Rate MW/Min"),
        pl.lit(0.0).alias("PMin MW"),
        Category=pl.lit("Wind"),
    )
    return MatpowerFleet(
        generators=available.height,
        thermal=thermal,
        wind=wind,
        followers=vers.select(name="resource", shape=_FUEL, peak_mw=_PMAX),
        resources=stack(_thermal_resources(thermal), ver_resources, exports),
        startup_costs=units.startup_costs(thermal),
        energy_bids=energy_bids,
        default_bids=energy_bids.join(thermal, on="resource", how="semi").with_columns(price=marked_up),
    )


def capacity_bids(fleet: MatpowerFleet, requirements: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """RTS-GMLC's bids, unless they cannot meet a requirement. Then every thermal unit bids for that product."""

    def bids_of(thermal: pl.DataFrame) -> pl.DataFrame:
        return reserves.capacity_bids(stack(thermal, fleet.wind), fleet.energy_bids).filter(pl.col("mw") > 0)

    usual = bids_of(fleet.thermal)
    needed_mw = requirements.group_by("product").agg(pl.col("mw").max()).sort("product")
    scarce = [product for product, mw in needed_mw.rows() if usual.filter(product=product)["mw"].sum() < mw]
    if not scarce:
        return usual
    notes.append(f"The usual bidders offer too little {', '.join(scarce)}, so every thermal unit bids.")
    everyone = bids_of(fleet.thermal.with_columns(Category=pl.lit(_BIDS_EVERY_PRODUCT)))
    is_scarce = pl.col("product").is_in(scarce)
    return stack(usual.filter(~is_scarce), everyone.filter(is_scarce))


def _available(path: Path, file: MatpowerFile, buses: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Rows of `mpc.gen`, with a `fuel`. A file is one hour's commitment, so a unit that is off in it may start."""
    if file.fuels is not None and len(file.fuels) != file.gen.height:
        raise InputError(f"{path}: mpc.genfuel names {len(file.fuels)} fuels for {file.gen.height} generators")
    fuels = pl.Series(file.fuels or [""] * file.gen.height, dtype=pl.String).str.strip_chars().str.to_lowercase()
    is_on = pl.col("GEN_STATUS") > 0
    could_start = (_PMAX > 0) & (_PMIN <= _PMAX)
    rows = file.gen.with_columns(fuel=fuels).filter(
        pl.col("GEN_BUS").is_in(buses["BUS_I"].implode()), is_on | could_start
    )
    if off := rows.filter(~is_on).height:
        notes.append(f"Out of service in the file, but free to run here: {count(off, 'generator')}.")
    is_known = _FUEL.is_in([*_CATEGORIES, *_VER_FUELS])
    unknown = rows.filter(~is_known, _PMAX > 0)["fuel"]
    if file.fuels is None:
        notes.append("The file has no mpc.genfuel, so every generator is taken to burn gas.")
    elif len(unknown):
        names = ", ".join(name or "no fuel" for name in unknown.unique().sort())[:200]
        notes.append(
            f"Taken to burn gas, since RTS-GMLC has none like them: {count(len(unknown), 'generator')} ({names})."
        )
    return rows.with_columns(
        fuel=pl.when(is_known).then(_FUEL).otherwise(pl.lit(_GAS)),
        PMIN=pl.when(_FUEL.is_in(_VER_FUELS)).then(_PMIN.clip(upper_bound=0)).otherwise(_PMIN),
    )


def _within_bid_limits(bids: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    floor = Settings().energy_bid_floor
    cap = Settings().energy_bid_cap
    if beyond := bids.filter(~pl.col("price").is_between(floor, cap))["resource"].n_unique():
        notes.append(
            f"Costs beyond ${floor:,.0f} or ${cap:,.0f}/MWh are bid at that limit ({count(beyond, 'generator')})."
        )
    return bids.with_columns(pl.col("price").clip(floor, cap).round(4))


def _like_nearest(plants: pl.DataFrame, rts_units: pl.DataFrame) -> pl.DataFrame:
    """Each plant with the data of the RTS-GMLC unit of its fuel that is nearest in size, then first by name."""
    burns = pl.DataFrame({"fuel": list(_CATEGORIES), "Category": list(_CATEGORIES.values())}).explode("Category")
    models = rts_units.sort("resource").unique(["Category", "PMax MW"], keep="first", maintain_order=True)
    models = models.drop("resource", "node", "area").join(burns, on="Category", maintain_order="left")
    pairs = plants.join(models, on="fuel", maintain_order="left_right")
    distance_mw = (_PMAX - pl.col("PMax MW")).abs()
    nearest = pairs.filter(distance_mw == distance_mw.min().over("resource"))
    return nearest.unique("resource", keep="first", maintain_order=True).with_columns(
        pl.col(_GROWS_WITH_SIZE) * _PMAX / pl.col("PMax MW"),
        _PMAX.alias("PMax MW"),
        pl.col("pmin_mw").alias("PMin MW"),
    )


def _thermal_resources(thermal: pl.DataFrame) -> pl.DataFrame:
    """As RTS-GMLC's, but for the file's own cost at minimum load. A unit that is off in the file begins offline."""
    is_on = thermal["is_on"]
    status_min = pl.col("initial_status_min")
    return units.thermal_resources(thermal).with_columns(
        pl.col("ramp_mw_per_min").round_sig_figs(6),
        min_load_cost_per_h=thermal["min_load_cost_per_h"].clip(lower_bound=0).round(2),
        must_run=pl.col("must_run") & is_on,
        initial_status_min=pl.when(is_on).then(status_min).otherwise(-status_min.abs()),
    )
