"""The matrices of a MATPOWER case file, checked. The file is parsed, never run."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from matpowercaseframes.constants import COLUMNS

from schemas.errors import InputError
from tasks.importers.hard_limits import read_source
from tasks.importers.matpower.source import READ_FIELDS, read_fields

# The last column that each matrix must have.
_NEEDED = {"bus": "GS", "gen": "PMIN", "branch": "BR_STATUS", "dcline": "PMAX"}
# Columns past those are read this far, and are zero if the file lacks them.
_OPTIONAL = {"bus": "BUS_AREA", "branch": "ANGMAX"}
_BUS_COLUMNS = {"gen": ["GEN_BUS"], "branch": ["F_BUS", "T_BUS"], "dcline": ["F_BUS", "T_BUS"]}
_MAY_BE_INFINITE = {"QMAX", "QMIN", "RATE_A", "RATE_B", "RATE_C", "ANGMIN", "ANGMAX"}
_NO_LIMIT = {"PMAX": math.inf, "PMIN": -math.inf}
PIECEWISE, POLYNOMIAL = 1, 2


@dataclass(frozen=True)
class MatpowerFile:
    """Frames have MATPOWER's column names and a `row` counted from 1. `costs` has a model and terms per generator.

    `fuels` holds the names in `mpc.genfuel`, unchecked, and is None if the file has no such field.
    """

    base_mva: float
    bus: pl.DataFrame
    gen: pl.DataFrame
    branch: pl.DataFrame
    dcline: pl.DataFrame
    costs: list[tuple[int, list[float]]]
    other_fields: list[str]
    fuels: list[str] | None


def read_matpower_file(path: Path) -> MatpowerFile:
    fields = read_fields(path, read_source(path).decode(errors="replace"))
    if missing := [name for name in ("baseMVA", "bus", "gen", "branch") if name not in fields]:
        raise InputError(f"{path}: no mpc.{missing[0]}, so it is not the .m file of a version 2 MATPOWER case")
    base = _numbers(path, "baseMVA", fields["baseMVA"])
    if [len(row) for row in base] != [1] or not 0 < base[0][0] < math.inf:
        raise InputError(f"{path}: mpc.baseMVA must be a positive number")
    frames = {name: _matrix(path, name, _numbers(path, name, fields.get(name, ""))) for name in _NEEDED}
    _check_buses(path, frames)
    if "gencost" not in fields:
        raise InputError(f"{path}: no mpc.gencost; a power flow case has no costs to make bids from")
    costs = _costs(path, _numbers(path, "gencost", fields["gencost"]), frames["gen"].height)
    others = [name for name in fields if name not in (*READ_FIELDS, "version")]
    fuels = re.findall(r"'([^']*)'", fields["genfuel"]) if "genfuel" in fields else None
    return MatpowerFile(base[0][0], **frames, costs=costs, other_fields=others, fuels=fuels)


def _numbers(path: Path, name: str, written: str) -> list[list[float]]:
    lines = written.strip("[]").replace(",", " ").replace(";", "\n").splitlines()
    rows = [[_number(cell) for cell in line.split()] for line in lines if line.strip()]
    for row, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            if isinstance(value, str) or value != value or 1e15 < abs(value) < math.inf:
                raise InputError(
                    f"{path}, mpc.{name}, row {row}, column {column}: {str(value)[:40]!r} is not a usable number"
                )
    return [[float(value) for value in values] for values in rows]


def _number(cell: str) -> float | str:
    try:
        return float(cell)
    except ValueError:
        return cell


def _matrix(path: Path, name: str, rows: list[list[float]]) -> pl.DataFrame:
    columns = COLUMNS[name][: COLUMNS[name].index(_OPTIONAL.get(name, _NEEDED[name])) + 1]
    needed = columns.index(_NEEDED[name]) + 1
    for row, values in enumerate(rows, 1):
        if len(values) < needed or len(values) != len(rows[0]):
            raise InputError(f"{path}, mpc.{name}, row {row}: {len(values)} columns, not {max(needed, len(rows[0]))}")
        for column, value in zip(columns, values, strict=False):
            if math.isinf(value) and column not in _MAY_BE_INFINITE and value != _NO_LIMIT.get(column):
                raise InputError(f"{path}, mpc.{name}, row {row}, column {column}: must be finite")
    padded = [(values + [0.0] * len(columns))[: len(columns)] for values in rows]
    return pl.DataFrame(padded, schema=dict.fromkeys(columns, pl.Float64), orient="row").with_row_index("row", 1)


def _check_buses(path: Path, frames: dict[str, pl.DataFrame]) -> None:
    buses = frames["bus"]["BUS_I"]
    if buses.is_empty():
        raise InputError(f"{path}: mpc.bus is empty")
    faults = [
        ("bus", "BUS_I", ~pl.col("BUS_I").is_first_distinct() | (pl.col("BUS_I") % 1 != 0), "is repeated or not whole"),
        ("gen", "PMIN", (pl.col("PMIN") > pl.col("PMAX")) & (pl.col("GEN_STATUS") > 0), "is above PMAX"),
    ]
    for name, columns in _BUS_COLUMNS.items():
        faults += [(name, column, ~pl.col(column).is_in(buses.implode()), "is not in mpc.bus") for column in columns]
    for name, column, bad, fault in faults:
        for row, value in frames[name].filter(bad).select("row", column).iter_rows():
            raise InputError(f"{path}, mpc.{name}, row {row}, column {column}: {value:g} {fault}")


def _costs(path: Path, rows: list[list[float]], generators: int) -> list[tuple[int, list[float]]]:
    """A second block of rows, if there is one, prices reactive power."""
    if len(rows) not in (generators, 2 * generators):
        raise InputError(f"{path}: mpc.gencost has {len(rows)} rows for {generators} generators")
    costs = []
    for row, values in enumerate(rows[:generators], 1):
        place = f"{path}, mpc.gencost, row {row}"
        if len(values) < 4 or values[0] not in (PIECEWISE, POLYNOMIAL) or not all(map(math.isfinite, values)):
            raise InputError(f"{place}: needs finite numbers, with MODEL 1 or 2 first")
        count = int(values[3]) * (2 if values[0] == PIECEWISE else 1)
        terms = values[4 : 4 + count]
        if len(terms) != count:
            raise InputError(f"{place}, column NCOST: {values[3]:g} does not match the terms that follow")
        if values[0] == PIECEWISE and (count < 4 or terms[::2] != sorted(set(terms[::2]))):
            raise InputError(f"{place}: a piecewise cost needs two or more points of rising MW")
        costs.append((int(values[0]), terms))
    return costs
