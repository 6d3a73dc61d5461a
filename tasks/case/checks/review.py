"""A case while it is being checked."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from dame_models.market_data.spans import FOREVER_US
from schemas.case import Case
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import Frames, Table
from tasks.case.faults import BAD, FILE, ORIGIN, ROW, Faults


def bit(table: Table, *columns: str) -> int:
    """The mask of these columns in BAD."""
    return sum(1 << place for place, name in enumerate(table.dtypes) if name in columns)


def sound(table: Table, *columns: str) -> pl.Expr:
    """True for rows in which these cells were read, so that one fault does not set off others."""
    return (pl.col(BAD).fill_null(0) & bit(table, *columns)) == 0


def in_order(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """In the table's canonical order, with the rows' origin kept."""
    if table.timed and frame.height > 10_000 and (grouped := _grouped(frame, table)) is not None:
        return grouped
    order = [*table.key, *(name for name in table.dtypes if name not in table.key)]
    return frame.sort(order, maintain_order=True).rechunk() if frame.height > 1 else frame


def _grouped(frame: pl.DataFrame, table: Table) -> pl.DataFrame | None:
    """Long series are mostly saved in time order, and then sorting them by name alone is enough, and far quicker."""
    series = pl.lit(0, pl.UInt64)
    for name in table.key[: table.key.index("start")]:
        names = frame[name].drop_nulls().unique().sort()
        rank = (pl.col(name).cast(pl.Enum(names)).to_physical().cast(pl.UInt64) + 1).fill_null(0)
        series = series * (len(names) + 1) + rank
    codes = frame.select(series).to_series().to_numpy()
    order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
    later = np.diff(frame["start"].dt.epoch("us").fill_null(-FOREVER_US).to_numpy()[order]) > 0
    return frame[order].rechunk() if (later | (np.diff(codes[order]) != 0)).all() else None


def before(*columns: str) -> list[pl.Expr]:
    """The previous row's origin and cells, each named with `_before`."""
    return [pl.col(name).shift().alias(f"{name}_before") for name in (FILE, ROW, *columns)]


def same_as_before(*columns: str) -> pl.Expr:
    first = pl.int_range(pl.len()) == 0
    return ~first & pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in columns)


def with_origin(name: str, frame: pl.DataFrame, faults: Faults) -> pl.DataFrame:
    """For a table that came from no file: faults name the table, and the row by its content."""
    origin = {FILE: faults.register(name), ROW: None, BAD: 0}
    return frame.with_columns(pl.lit(origin[column], dtype).alias(column) for column, dtype in ORIGIN.items())


@dataclass
class Review:
    """`doubtful` names the tables that could not be read whole; nothing is called missing from those."""

    tables: Frames
    settings: Settings
    doubtful: set[str]
    faults: Faults
    unfit: set[str] = field(default_factory=set)
    """Tables with a name that is doubled or leads nowhere, so that the case cannot be laid out as arrays."""

    def __post_init__(self) -> None:
        # The one area or node that a case has by default has no origin of its own.
        for name in ("areas", "nodes"):
            if FILE not in self.tables[name].columns:
                self.tables[name] = with_origin(name, self.tables[name], self.faults)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name]

    def knows(self, name: str, *columns: str) -> bool:
        """Whether every row of the table is here, with these cells read."""
        return name not in self.doubtful and self[name].select(sound(INPUTS[name], *columns).all()).item()

    def names(self, name: str, column: str) -> list[str]:
        return self[name][column].drop_nulls().unique().sort().to_list()

    def eim_places(self) -> tuple[list[str], list[str]]:
        """The `eim` areas, and the nodes and LAPs in them."""
        areas = self["areas"].filter(pl.col("role") == "eim")["area"].to_list()
        nodes = self["nodes"].filter(pl.col("area").is_in(areas))
        return areas, [*nodes["node"], *nodes["lap"].drop_nulls()]

    def with_resource(self, name: str, *columns: str) -> pl.DataFrame:
        """A table's rows, in order, with these columns of their resource."""
        resources = self["resources"].unique("resource", keep="none").select("resource", *columns)
        return self[name].join(resources, on="resource", how="left", maintain_order="left")

    def case(self) -> Case:
        return Case(self.settings, {name: frame.drop(*ORIGIN) for name, frame in self.tables.items()})
