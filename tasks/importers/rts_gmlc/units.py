"""RTS-GMLC's generators as resources, start costs and energy bids."""

import polars as pl

from schemas.errors import InputError
from tasks.importers.rts_gmlc.source import Source

_VER_TECHNOLOGY = {"Wind": "wind", "Solar PV": "solar", "Solar RTPV": "solar", "CSP": "csp", "Hydro": "hydro"}
_TURBINES = ["Gas CT", "Oil CT"]
_BASE_LOAD = ["Nuclear", "Coal", "Gas CC"]
_START_RAMP_MIN = 15
_WEEK_MIN = 7 * 24 * 60
_CYCLING_COST = 5.0
_WARMTH = ("Hot", "Warm", "Cold")
_STEPS = (1, 2, 3, 4)

_CATEGORY, _PMAX, _PMIN = pl.col("Category"), pl.col("PMax MW"), pl.col("PMin MW")
_RAMP, _FUEL = pl.col("Ramp Rate MW/Min"), pl.col("Fuel Price $/MMBTU")
_COMMON = [pl.col("resource", "node"), _PMAX.alias("pmax_mw")]
IS_VER = _CATEGORY.is_in(list(_VER_TECHNOLOGY))
IS_STORAGE = _CATEGORY == "Storage"
IS_THERMAL = ~IS_VER & ~IS_STORAGE


def read_units(source: Source, nodes: pl.DataFrame) -> pl.DataFrame:
    """`gen.csv`, with each unit's `resource`, `node` and `area`."""
    numbers = [
        *("PMax MW", "PMin MW", "Min Down Time Hr", "Min Up Time Hr", "Ramp Rate MW/Min", "FOR", "VOM", "HR_avg_0"),
        *("Non Fuel Start Cost $", "Non Fuel Shutdown Cost $", "Fuel Price $/MMBTU"),
        *(f"Start {what.format(warmth)}" for what in ("Time {} Hr", "Heat {} MBTU") for warmth in _WARMTH),
    ]
    optional = [f"{name}_{step}" for name in ("Output_pct", "HR_incr") for step in _STEPS]
    optional += ["Pump Load MW", "Storage Roundtrip Efficiency"]
    units = source.table("gen.csv", ["GEN UID", "Bus ID", "Category"], numbers, optional)
    units = units.rename({"GEN UID": "resource", "Bus ID": "node"})
    units = units.join(nodes.select("node", "area"), on="node", how="left", maintain_order="left")
    for row, name, node in (
        units.with_row_index("row", 2).filter(pl.col("area").is_null())["row", "resource", "node"].rows()
    ):
        raise InputError(f"{source.folder / 'gen.csv'}, row {row}, column Bus ID: {name} is at {node}, not in bus.csv")
    return units


def thermal_resources(units: pl.DataFrame) -> pl.DataFrame:
    label = _CATEGORY.str.to_lowercase().str.replace_all(" ", "_")
    start_level = (_PMIN + _START_RAMP_MIN * _RAMP).round(6)
    start_level = pl.when(start_level < _PMAX).then(start_level)
    notice = pl.when(_CATEGORY.is_in(_TURBINES)).then("Start Time Hot Hr").otherwise("Start Time Cold Hr")
    return units.filter(IS_THERMAL).select(
        *_COMMON,
        kind=pl.lit("generator"),
        sc="THERMAL_" + pl.col("area"),
        technology=label,
        pmin_mw=_PMIN,
        ramp_mw_per_min=_RAMP,
        min_up_min=_minutes(pl.col("Min Up Time Hr")),
        min_down_min=_minutes(pl.col("Min Down Time Hr")),
        start_time_min=_minutes(notice).clip(upper_bound=_WEEK_MIN),
        shutdown_cost="Non Fuel Shutdown Cost $",
        min_load_cost_per_h=(_PMIN * _cost_per_mwh("HR_avg_0")).round(2),
        startup_mw=start_level,
        shutdown_mw=start_level,
        must_run=_CATEGORY == "Nuclear",
        initial_status_min=pl.when(_CATEGORY.is_in(_BASE_LOAD)).then(_WEEK_MIN).otherwise(-_WEEK_MIN),
        forced_outage_rate="FOR",
    )


def resources(units: pl.DataFrame, reservoirs: pl.DataFrame) -> pl.DataFrame:
    renewable = "RENEWABLE_" + pl.col("area")
    vers = units.filter(IS_VER).select(
        *_COMMON, kind=pl.lit("ver"), sc=renewable, technology=_CATEGORY.replace(_VER_TECHNOLOGY)
    )
    one_way = (pl.col("Storage Roundtrip Efficiency") / 100).sqrt().round(6)
    storage = (
        units.filter(IS_STORAGE)
        .join(reservoirs, on="resource", how="left")
        .select(
            *_COMMON,
            "energy_mwh",
            "initial_mwh",
            kind=pl.lit("storage"),
            sc=renewable,
            technology=pl.lit("battery"),
            pmin_mw=-pl.col("Pump Load MW"),
            ramp_mw_per_min=_RAMP,
            charge_efficiency=one_way,
            discharge_efficiency=one_way,
        )
    )
    return pl.concat([thermal_resources(units), vers, storage], how="diagonal_relaxed")


def read_reservoirs(source: Source) -> pl.DataFrame:
    table = source.table("storage.csv", ["GEN UID", "position"], ["Max Volume GWh", "Initial Volume GWh"])
    return table.filter(pl.col("position") == "head").select(
        resource="GEN UID", energy_mwh=1000 * pl.col("Max Volume GWh"), initial_mwh=1000 * pl.col("Initial Volume GWh")
    )


def startup_costs(units: pl.DataFrame) -> pl.DataFrame:
    """Hot, warm and cold starts, less those that the minimum down time rules out."""
    tiers = []
    for warmth in _WARMTH:
        hours = pl.col(f"Start Time {warmth} Hr")
        at_once = (hours <= pl.col("Min Down Time Hr")) | (hours <= pl.col("Start Time Hot Hr"))
        cost = pl.col(f"Start Heat {warmth} MBTU") * _FUEL + pl.col("Non Fuel Start Cost $")
        off_min = pl.when(at_once).then(0.0).otherwise(_minutes(hours))
        tiers.append(units.filter(IS_THERMAL).select("resource", off_min=off_min, cost=cost.round(2)))
    return pl.concat(tiers).unique(["resource", "off_min"], keep="last", maintain_order=True)


def cost_curves(units: pl.DataFrame) -> pl.DataFrame:
    """Each thermal unit's incremental cost above its minimum; steps at one price are joined."""
    steps = [
        units.filter(IS_THERMAL).select(
            "resource",
            mw=(pl.col(f"Output_pct_{step}") * _PMAX).round(3),
            price=_cost_per_mwh(f"HR_incr_{step}").round(4),
        )
        for step in _STEPS
    ]
    curves = pl.concat(steps).drop_nulls().filter(pl.col("mw") > 0).sort("resource", "mw")
    rising = curves.with_columns(pl.col("price").cum_max().over("resource"))
    return rising.unique(["resource", "price"], keep="last", maintain_order=True).with_columns(product=pl.lit("energy"))


def other_energy_bids(units: pl.DataFrame, fixed: list[str]) -> pl.DataFrame:
    """VERs offer at their running cost, or self-schedule if `fixed`. Storage asks only a spread."""
    price = pl.when(~pl.col("resource").is_in(fixed)).then("VOM")
    vers = units.filter(IS_VER).select("resource", mw=_PMAX, price=price)
    charge = units.filter(IS_STORAGE).select("resource", mw=pl.lit(0.0), price=pl.lit(0.0))
    discharge = units.filter(IS_STORAGE).select("resource", mw=_PMAX, price=pl.lit(_CYCLING_COST))
    return pl.concat([vers, charge, discharge]).with_columns(product=pl.lit("energy"))


def _cost_per_mwh(heat_rate_btu_per_kwh: str) -> pl.Expr:
    return pl.col(heat_rate_btu_per_kwh) / 1000 * _FUEL + pl.col("VOM")


def _minutes(hours: pl.Expr) -> pl.Expr:
    return (60 * hours).round(6)
