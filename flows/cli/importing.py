"""`dame import`: cases from other people's formats."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.options import CaseFolder, UnusedDb, date_option

app = typer.Typer()
_formats = typer.Typer(no_args_is_help=True)
app.add_typer(
    _formats, name="import", help="Make a case from RTS-GMLC, pglib-uc, UnitCommitment.jl, MATPOWER or OASIS."
)

Contingencies = Annotated[
    bool, typer.Option("--contingencies", help="Add each branch outage that leaves the network whole.")
]
Force = Annotated[bool, typer.Option("--force", help="Move files of your own that are in the way to CASE/.replaced.")]


@_formats.command("rts-gmlc")
def rts_gmlc(
    case: CaseFolder,
    first: Annotated[date, date_option("--from", "The first trade date, in 2020.")],
    last: Annotated[date | None, date_option("--to", "The last trade date; by default the first.")] = None,
    source: Annotated[
        Path | None, typer.Option(metavar="DIR", help="RTS-GMLC's files; by default the packaged copy.")
    ] = None,
    eim_area: Annotated[
        list[str] | None, typer.Option(metavar="N", help="An area that trades in real time only. Repeatable.")
    ] = None,
    contingencies: Contingencies = False,
    history_days: Annotated[int, typer.Option(min=0, help="Add the forecasts of this many earlier days.")] = 0,
    no_flex: Annotated[
        bool, typer.Option("--no-flex", help="Leave imbalance reserve and flexible ramp to be estimated.")
    ] = False,
    multi_stage: Annotated[
        bool, typer.Option("--multi-stage", help="Give each combined cycle two made-up configurations.")
    ] = False,
    force: Force = False,
    _db: UnusedDb = None,
) -> None:
    """NREL's 73-bus test system, with day-ahead and 5-minute series."""
    from tasks.importers.rts_gmlc import import_rts_gmlc

    _say(
        import_rts_gmlc(
            case,
            first,
            last or first,
            source,
            eim_area or (),
            contingencies,
            force,
            history_days,
            not no_flex,
            multi_stage,
        )
    )


@_formats.command("pglib-uc")
def pglib_uc(
    case: CaseFolder,
    source: Annotated[Path, typer.Option(metavar="FILE", help="An instance's JSON file.")],
    force: Force = False,
    _db: UnusedDb = None,
) -> None:
    """A unit commitment instance of the IEEE PES benchmark library, as trade date 2020-01-01."""
    from tasks.importers.pglib_uc import read_pglib_uc

    _say(read_pglib_uc(source).write(case, force))


@_formats.command()
def ucjl(
    case: CaseFolder,
    source: Annotated[Path, typer.Option(metavar="FILE", help="An instance's JSON file, gzipped or not.")],
    force: Force = False,
    _db: UnusedDb = None,
) -> None:
    """A security-constrained instance of UnitCommitment.jl, as trade date 2020-01-01."""
    from tasks.importers.ucjl import read_ucjl

    _say(read_ucjl(source).write(case, force))


@_formats.command()
def matpower(
    case: CaseFolder,
    source: Annotated[Path, typer.Option(metavar="FILE", help="A version 2 case's .m file.")],
    steps: Annotated[
        int | None,
        typer.Option(min=1, max=100, help="Bid steps for each quadratic or higher cost: 20, or 4 with --like."),
    ] = None,
    like: Annotated[
        str | None, typer.Option(metavar="rts-gmlc", help="Make up a whole market, with units and series like these.")
    ] = None,
    first: Annotated[date | None, date_option("--from", "With --like: the first trade date, in 2020.")] = None,
    last: Annotated[date | None, date_option("--to", "With --like: the last trade date; by default the first.")] = None,
    contingencies: Contingencies = False,
    force: Force = False,
    _db: UnusedDb = None,
) -> None:
    """A MATPOWER case as a DC optimal power flow that is the same in every interval, or as a whole made-up market."""
    from schemas.errors import InputError
    from tasks.importers.matpower import CURVE_STEPS, read_matpower
    from tasks.importers.matpower.like import MARKET_CURVE_STEPS, read_matpower_like_rts_gmlc

    if like is None:
        if first or last:
            raise InputError("--from and --to need --like rts-gmlc; without it the case is the same on every date")
        imported = read_matpower(source, steps or CURVE_STEPS, contingencies)
    elif like != "rts-gmlc":
        raise InputError(f"--like {like}: the only choice is rts-gmlc")
    elif first is None:
        raise InputError("--like rts-gmlc needs --from, the first trade date, in 2020")
    else:
        imported = read_matpower_like_rts_gmlc(source, first, last or first, steps or MARKET_CURVE_STEPS, contingencies)
    _say(imported.write(case, force))


@_formats.command()
def oasis(
    case: CaseFolder,
    source: Annotated[
        list[Path], typer.Option(metavar="PATH...", help="Reports as CSV, XML or zip, or folders of them.")
    ],
    more: Annotated[list[Path] | None, typer.Argument(hidden=True, metavar="")] = None,
    min_load_markup: Annotated[
        float | None, typer.Option(help="Offer the MW below a generator's curve at this multiple of its first price.")
    ] = None,
    undirected_interties: Annotated[
        str | None, typer.Option(metavar="import|omit", help="What to do with interties whose bids show no direction.")
    ] = None,
    force: Force = False,
    _db: UnusedDb = None,
) -> None:
    """Add downloaded CAISO reports to a case: public bids, forecasts, ancillary requirements and prices."""
    from tasks.importers.oasis import import_oasis

    # An option takes one value, so the rest of `--source a b c` arrives as arguments.
    _say(import_oasis(case, [*source, *(more or ())], force, min_load_markup, undirected_interties))


def _say(notes: Iterable[str]) -> None:
    print("\n".join(notes))
