"""RTS-GMLC, the test system of the US Department of Energy and NREL, as a case."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path

import polars as pl

from schemas.case import Case
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.trade_calendar import day_start
from schemas.vocabulary import FLEXIBLE_RAMP, IMBALANCE_RESERVE
from tasks.importers.case_files import Imported
from tasks.importers.rts_gmlc import grid, reserves, units
from tasks.importers.rts_gmlc.multi_stage import NOTE as MULTI_STAGE_NOTE
from tasks.importers.rts_gmlc.multi_stage import with_configurations
from tasks.importers.rts_gmlc.source import TIMEZONE, Source, notice

DEMO_DATE = date(2020, 7, 6)
DEMO_NOTE = (
    "The demo's surprise is made up: a 355 MW unit trips at 18:55, and the operator conforms for it from 19:00, before "
    "the market learns of it at 19:25. Its capacity and load bids are made up too."
)
_DEMO_EIM_AREA = "3"
# Its loss is more than the fleet can ramp at once. Its area imports, so the shortage falls where the conformance is.
_DEMO_TRIPPED = "321_CC_1"
DEFAULT_BID_MARKUP = 1.1
# Day-ahead series run on far enough for two advisory days, real-time ones for the look-ahead past midnight.
_DAYS_AFTER = {"DAY_AHEAD": 2, "REAL_TIME": 1}


def rts_gmlc_case(
    first: date,
    last: date,
    source: Path | None = None,
    eim_areas: Sequence[str] = (),
    contingencies: bool = False,
    multi_stage: bool = False,
) -> Case:
    """The trade dates `first` to `last`, in memory. Without `source`, from the packaged data."""
    return _convert(first, last, Source(source), eim_areas, contingencies, multi_stage).case()


def import_rts_gmlc(
    folder: Path,
    first: date,
    last: date,
    source: Path | None = None,
    eim_areas: Sequence[str] = (),
    contingencies: bool = False,
    force: bool = False,
    history_days: int = 0,
    flex: bool = True,
    multi_stage: bool = False,
) -> list[str]:
    """Write the trade dates `first` to `last` as a case folder. Returns the notes to print.

    `history_days` adds forecasts of the days before. Without `flex`, imbalance reserve and flexible ramp have no
    requirement rows, so that a run can estimate them from that history.
    """
    data = Source(source)
    imported = _convert(first, last, data, eim_areas, contingencies, multi_stage)
    frames = imported.frames
    if history_days:
        fleet = units.read_units(data, frames["nodes"])
        since = first - timedelta(days=min(history_days, (first - date.min).days))
        history = _forecasts(partial(data.series, first=since, last=first - timedelta(days=1)), fleet)
        frames["forecasts"] = stack(history, frames["forecasts"])
        imported.notes.append(f"History: forecasts of the {len(_dates(history))} days before {first}.")
    if not flex:
        estimated = pl.col("product").is_in([*IMBALANCE_RESERVE, *FLEXIBLE_RAMP])
        frames["requirements"] = frames["requirements"].filter(~estimated)
        imported.notes.append(
            "No imbalance reserve or flexible ramp is required: set uncertainty_method to estimate them."
        )
    return imported.write(folder, force)


def write_demo_case(folder: Path) -> date:
    """Write one summer day, with an `eim` area, persistence forecasts and a made-up trip. Returns its trade date."""
    demo = _convert(DEMO_DATE, DEMO_DATE, Source(), [_DEMO_EIM_AREA], contingencies=False)
    demo.settings = Settings(**demo.settings.given(), real_time_forecast="persistence")
    demo.frames |= _demo_surprise()
    demo.notes.append(DEMO_NOTE)
    demo.write(folder)
    return DEMO_DATE


def _demo_surprise() -> dict[str, pl.DataFrame]:
    """The conformance stands in for the unit until 19:30, the first interval whose run knows of the outage."""

    def at(hours: int, minutes: int) -> datetime:
        return day_start(DEMO_DATE, TIMEZONE) + timedelta(hours=hours, minutes=minutes)

    outage = {"name": _DEMO_TRIPPED, "reason": "made-up trip", "start": at(18, 55), "known_at": at(19, 25)}
    conformance = {
        "area": _DEMO_EIM_AREA,
        "mw": 355.0,
        "market": "rt",
        "reason": "outage",
        "detail": f"made-up trip of {_DEMO_TRIPPED}",
        "start": at(19, 0),
        "end": at(19, 30),
        "known_at": at(18, 57),
        "entered_at": at(18, 57),
        "entered_by": "demo",
    }
    return {"outages": pl.DataFrame([outage]), "conformance": pl.DataFrame([conformance])}


def _convert(
    first: date, last: date, source: Source, eim_areas: Sequence[str], contingencies: bool, multi_stage: bool = False
) -> Imported:
    check_dates(source, first, last)
    nodes, branches = grid.nodes(source), grid.branches(source)
    areas = _areas(nodes, eim_areas)
    every_unit = units.read_units(source, nodes)
    fleet = every_unit.filter(pl.col("PMax MW") > 0)
    series = series_for_dates(source, first, last)
    load = series("DAY_AHEAD", "MW Load")
    area = pl.col("area")
    loads = areas.select(resource="LOAD_" + area, kind=pl.lit("load"), node="LAP_" + area, sc="LSE_" + area)
    load_bids = load.select(
        "mw", "start", "end", resource="LOAD_" + pl.col("name"), product=pl.lit("energy"), market=pl.lit("dam")
    )
    curves = units.cost_curves(fleet)
    fixed = source.pointers.filter(pl.col("Parameter") == "PMin MW")["Object"].to_list()
    capacity = reserves.capacity_bids(fleet.filter(~area.is_in(list(eim_areas))), curves)
    frames = {
        "areas": areas,
        "nodes": nodes,
        "branches": branches,
        "resources": stack(units.resources(fleet, units.read_reservoirs(source)), loads),
        "startup_costs": units.startup_costs(fleet),
        "bids": stack(curves, units.other_energy_bids(fleet, fixed), capacity, load_bids),
        "default_bids": curves.with_columns((DEFAULT_BID_MARKUP * pl.col("price")).round(4)),
        "forecasts": _forecasts(series, fleet),
        "requirements": stack(
            reserves.requirements(series("DAY_AHEAD", "Requirement"), "dam", eim_areas),
            reserves.requirements(series("REAL_TIME", "Requirement"), "rt", eim_areas),
            reserves.flexible_ramp(load),
        ),
    }
    notes = _notes(first, last, frames, every_unit, eim_areas)
    if multi_stage:
        frames = with_configurations(frames)
        notes.append(MULTI_STAGE_NOTE)
    if contingencies:
        frames["contingencies"], radial = grid.single_outages(branches, nodes["node"].to_list())
        notes.append(
            f"Contingencies: the loss of each of {frames['contingencies'].height} AC branches. Not the DC line, nor "
            f"those that would split the network: {', '.join(radial) or 'none'}."
        )
    return Imported(
        Settings(timezone=TIMEZONE, count_other_vers=False), frames, notes, {"RTS-GMLC-NOTICE.md": notice()}
    )


def _areas(nodes: pl.DataFrame, eim_areas: Sequence[str]) -> pl.DataFrame:
    names = nodes["area"].unique().sort().to_list()
    for name in eim_areas:
        if name not in names:
            raise InputError(f"--eim-area {name}: the areas are {', '.join(names)}")
    if set(names) <= set(eim_areas):
        raise InputError("--eim-area: at least one area must stay in the day-ahead market")
    return pl.DataFrame({"area": names, "role": ["eim" if name in eim_areas else "iso" for name in names]})


def series_for_dates(source: Source, first: date, last: date) -> Callable[[str, str], pl.DataFrame]:
    """A reader of series by simulation and parameter, over those trade dates and as far as their runs look ahead."""

    def series(simulation: str, parameter: str) -> pl.DataFrame:
        until = min(last, date.max - timedelta(days=7)) + timedelta(days=_DAYS_AFTER[simulation])
        return source.series(simulation, parameter, first, until)

    return series


def check_dates(source: Source, first: date, last: date) -> None:
    if last < first:
        raise InputError(f"--to {last} is before --from {first}")
    if len(_dates(source.series("DAY_AHEAD", "MW Load", first, last))) <= (last - first).days:
        held = _dates(source.series("DAY_AHEAD", "MW Load", date.min, date.max))
        span = f"runs from {held[0]} to {held[-1]}" if held else "is empty"
        raise InputError(f"RTS-GMLC does not cover {first} to {last}: its load series {span}")


def _dates(rows: pl.DataFrame) -> list[date]:
    return rows["start"].unique().dt.convert_time_zone(TIMEZONE).dt.date().unique().sort().to_list()


def _forecasts(series: Callable[[str, str], pl.DataFrame], fleet: pl.DataFrame) -> pl.DataFrame:
    capacity = fleet.filter(units.IS_VER).select(name="resource", capacity="PMax MW")
    parts = []
    for simulation, market in (("DAY_AHEAD", "dam"), ("REAL_TIME", "rtd")):
        output = pl.concat([series(simulation, "PMax MW"), series(simulation, "Natural_Inflow")])
        # The solar-thermal inflow can exceed what its turbine makes.
        output = output.join(capacity, on="name").with_columns(pl.col("mw").clip(0, "capacity")).drop("capacity")
        parts.append(pl.concat([series(simulation, "MW Load"), output]).with_columns(market=pl.lit(market)))
    return pl.concat(parts)


def stack(*frames: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(frames, how="diagonal_relaxed")


def _notes(
    first: date, last: date, frames: dict[str, pl.DataFrame], every_unit: pl.DataFrame, eim_areas: Sequence[str]
) -> list[str]:
    idle = every_unit.filter(pl.col("PMax MW") <= 0).height
    csp_mw = every_unit.filter(pl.col("Category") == "CSP")["PMax MW"].sum()
    notes = [
        f"RTS-GMLC (DOE/NREL/Alliance for Sustainable Energy), {first} to {last} in {TIMEZONE}: "
        + ", ".join(f"{frames[name].height} {name}" for name in ("nodes", "branches", "resources"))
        + ".",
        f"Left out: {idle} synchronous condensers, which make no energy; transformer taps; voltages; emissions.",
        f"Solar thermal ({csp_mw:,.0f} MW) is a VER that follows its inflow, with no heat store or start cost.",
        "Hydro and rooftop solar self-schedule their series. Flex_Up and Flex_Down are imbalance reserve.",
        "Made up, since the source has none: capacity bids, the battery's bid, loads self-scheduled at the day-ahead "
        "forecast, coordinators, default bids (cost + 10%), start notice and levels, the initial state, and flexible "
        f"ramp ({reserves.FLEXIBLE_RAMP_SHARE:.0%} of load). docs/importers.md gives the rules.",
    ]
    if eim_areas:
        notes.append(
            f"Real time only: area {', '.join(sorted(set(eim_areas)))}, with no capacity bids or spin requirement. The "
            "other areas carry all regulation and imbalance reserve."
        )
    return notes
