"""Nothing that a market must publish is missing, and nothing is published that it cannot have cleared."""

import numpy as np
import polars as pl

from dame_models.arrays import positions, to_array
from dame_models.market_data import series
from dame_models.verify.cleared import Cleared
from dame_models.verify.findings import Finding, Findings, flag_rows
from dame_models.verify.market_rows import AWARDED, NODAL
from dame_models.verify.markets.scenarios import deployments
from dame_models.verify.tables import well_formed
from schemas.results.markets import DAY_AHEAD_TABLES, REAL_TIME_TABLES
from schemas.vocabulary import FLEXIBLE_RAMP, REGIONAL_PRODUCTS, RELIABILITY_CAPACITY

_SCENARIOS = ("energy", "ren", "corrective")


def products_of(run: Cleared) -> tuple[str, ...]:
    """What the market may award."""
    if run.market == "rtd":
        return ("energy", "ghg", *FLEXIBLE_RAMP)
    return (
        "energy",
        "corrective",
        "ghg",
        *REGIONAL_PRODUCTS,
        *(run.settings.traits.products if run.day_ahead else FLEXIBLE_RAMP),
    )


def rows_are_sound(run: Cleared) -> Findings:
    """Each table by itself. If this finds anything, the rows cannot be laid out as arrays."""
    for table in DAY_AHEAD_TABLES if run.day_ahead else REAL_TIME_TABLES:
        if table.name == "eim_schedules":
            yield from well_formed(run.day, table.name, run.day.result(table.name), run.day.grid("fmm"))
        else:
            timed = not table.name.startswith("advisory") and not (
                run.day_ahead and table.name in ("solves", "search_steps")
            )
            yield from well_formed(run.day, table.name, run.rows(table.name), run.grid if timed else None)
    lines, footprint = run.lines, run.footprint
    for table_name, column, names in (
        ("awards", "product", products_of(run)),
        ("prices", "product", (*NODAL, *REGIONAL_PRODUCTS)),
        ("prices", "location", (*footprint.locations, *footprint.regions)),
        ("flows", "branch", lines.names),
        ("flows", "contingency", (None, *lines.contingencies)),
        *(
            (name, "scenario", (*_SCENARIOS, *deployments(run)))
            for name in ("flows", "dc_setpoints", "binding_transfers")
        ),
        ("dc_setpoints", "branch", lines.branches),
        ("redispatch", "contingency", tuple(lines.corrective)),
    ):
        rows = run.rows(table_name)
        if not set(names).issuperset(rows[column].unique()):
            wrong = rows.filter(positions(rows[column], names) < 0)
            yield from flag_rows("well_formed", wrong, "resource", f"{table_name} cannot have {column} {{{column}}}")


def nothing_is_missing(run: Cleared) -> Findings:
    fleet = run.fleet
    has_status = run.takes_part & (fleet.of_kind("generator") | fleet.committed)[:, None]
    for table, column, wanted in (
        ("commitments", "online", has_status),
        ("storage_levels", "soc_mwh", run.takes_part & fleet.storage[:, None]),
    ):
        absent = np.isnan(run.by_resource(table, column, np.nan))
        yield from run.resources.flag("complete", wanted & absent, f"{table} has no row")
    by_area = {"transfers": "import_mw", "area_loads": "forecast_mw"} | (
        {} if run.day_ahead else {"limiter": "triggered"}
    )
    for table, column in by_area.items():
        absent = np.isnan(run.by_area(table, column, np.nan))
        yield from run.areas.flag("complete", run.area_takes_part & absent, f"{table} has no row")

    flows = run.rows("flows").filter(pl.col("scenario") == "energy", pl.col("contingency").is_null())
    absent = np.isnan(to_array(flows, "branch", run.lines.names, run.grid, "flow_mw", np.nan))
    yield from run.cells(run.lines.names).flag("complete", absent, "flows has no row")

    for product in NODAL:
        absent = np.isnan(run.price(product))
        if product == "energy" or (product == "ren" and run.day_ahead and run.settings.traits.pays_ren):
            yield from run.locations.flag("complete", absent, f"there is no {product} price")
        else:
            yield from run.locations.flag("complete", absent & ~absent.all(axis=0), f"there is no {product} price")
    for product in REGIONAL_PRODUCTS:
        absent = (run.required[product] > 0) & np.isnan(run.price(product))
        yield from run.regions.flag("complete", absent, f"there is no {product} price")
    yield from _runs_are_listed(run)


def awards_are_priced(run: Cleared) -> Findings:
    """Each award names the price that pays it: of its own location, or of its innermost priced region."""
    awards = run.rows("awards")
    resource, interval = positions(awards["resource"], run.fleet.names), run.grid.index(awards["interval_start"])
    product = positions(awards["product"], AWARDED)
    at_location = positions(awards["priced_at"], run.footprint.locations) == run.fleet.location[resource]
    region = positions(awards["priced_at"], run.footprint.regions)
    paid = np.zeros(awards.height, dtype=bool)
    for index in np.unique(product):
        name, rows = AWARDED[index], product == index
        price = run.price("ren" if name in RELIABILITY_CAPACITY else name)
        if name in REGIONAL_PRODUCTS:
            own = run.priced_region(name)[resource[rows], interval[rows]]
            paid[rows] = (region[rows] == own) & ~np.isnan(price[own, interval[rows]])
        else:
            paid[rows] = at_location[rows] & ~np.isnan(price[run.fleet.location[resource[rows]], interval[rows]])
    detail = "its {product} award is priced at {priced_at}, which is not its own price"
    yield from flag_rows("complete", awards.filter(~paid), "resource", detail)


def loads_match_inputs(run: Cleared) -> Findings:
    """The load a market was run against is the case's forecast and conformance."""
    inputs = (run.case, run.footprint.areas, run.market)
    forecast = np.nan_to_num(series.forecast_mw(*inputs, run.grid))
    expected = {"forecast_mw": forecast, "conformance_mw": series.conformance_mw(*inputs, run.grid)}
    if not run.day_ahead and getattr(run.settings, f"{run.market}_intervals") > 1:
        expected["movement_mw"] = run.next_interval.load_mw() - forecast
    for column, mw in expected.items():
        yield from run.areas.equal("load", column, run.by_area("area_loads", column), mw, run.area_takes_part)


def _runs_are_listed(run: Cleared) -> Findings:
    solves = run.rows("solves")
    if not run.day_ahead:
        absent = ~np.isin(np.arange(run.grid.count), run.grid.index(solves["interval_start"]))
        yield from run.cells(["solves"]).flag("complete", absent, "the run is not listed")
        return
    for name in ("ifm", "ruc") if run.settings.traits.has_ruc else ("ifm",):
        if name not in solves["pass_name"]:
            yield Finding("complete", f"solves has no {name} pass", run.market)
