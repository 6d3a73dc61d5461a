"""RTS-GMLC's own files: the packaged copy, or a folder laid out like the upstream repository."""

from collections.abc import Sequence
from datetime import date
from importlib import resources
from pathlib import Path

import polars as pl

from schemas.errors import InputError

# The series have 24 hours in every day, so market time must not change its clocks.
TIMEZONE = "Etc/GMT+8"
PERIOD_MINUTES = {"DAY_AHEAD": 60, "REAL_TIME": 5}
_DAY = ["Year", "Month", "Day"]


class Source:
    """`folder` may be `SourceData` or a folder up to two above it. Paths match in any letter case."""

    def __init__(self, folder: Path | None = None) -> None:
        top = _packaged() if folder is None else folder
        places = (_find(top, f"{below}/gen.csv") for below in (".", "SourceData", "RTS_Data/SourceData"))
        found = next(filter(None, places), None)
        if found is None:
            raise InputError(
                f"{top}: no RTS-GMLC data here: expected SourceData/gen.csv or RTS_Data/SourceData/gen.csv"
            )
        self.folder = found.parent
        self.pointers = self.table("timeseries_pointers.csv", ["Simulation", "Object", "Parameter", "Data File"])

    def has(self, name: str) -> bool:
        return _find(self.folder, name) is not None

    def table(
        self, name: str, text: Sequence[str], numbers: Sequence[str] = (), optional: Sequence[str] = ()
    ) -> pl.DataFrame:
        """The named columns of a file. Only the `optional` numbers may be empty."""
        path, frame = self._read(name)
        return _typed(path, frame.with_row_index("row", 2), text, numbers, optional)

    def series(self, simulation: str, parameter: str, first: date, last: date) -> pl.DataFrame:
        """`name`, `mw`, `start` and `end` of every object with a series for the parameter, on the dates it has."""
        pointed = self.pointers.filter(pl.col("Simulation") == simulation, pl.col("Parameter") == parameter)
        minutes = PERIOD_MINUTES[simulation]
        parts = [pl.DataFrame(schema={"day": pl.Date, "Period": pl.Int64, "name": pl.String, "mw": pl.Float64})]
        for (name,), objects in pointed.group_by("Data File", maintain_order=True):
            parts.append(self._long(str(name), objects["Object"].to_list(), first, last))
        midnight = pl.col("day").cast(pl.Datetime("us")).dt.replace_time_zone(TIMEZONE).dt.convert_time_zone("UTC")
        end = midnight + pl.duration(minutes=pl.col("Period") * minutes)
        return pl.concat(parts).select("name", "mw", start=end - pl.duration(minutes=minutes), end=end)

    def _long(self, name: str, objects: list[str], first: date, last: date) -> pl.DataFrame:
        path, frame = self._read(name)
        frame = frame.with_row_index("row", 2)
        days = _typed(path, frame, (), _DAY).select(day=pl.concat_str(pl.all().cast(pl.Int64), separator="-"))
        day = days["day"].str.to_date("%Y-%m-%d", strict=False)
        if day.has_nulls():
            raise InputError(f"{path}, row {frame.filter(day.is_null())['row'][0]}: Year, Month and Day are not a date")
        wanted = day.is_between(first, last)
        frame, day = frame.filter(wanted), day.filter(wanted)
        values = [column for column in frame.columns if column not in ("row", *_DAY, "Period")]
        if "Period" in frame.columns:
            # A file with one series may name it otherwise than its pointer does, as the solar-thermal inflow's does.
            values = values if len(values) == len(objects) == 1 else objects
            wide = _typed(path, frame, (), ["Period", *values]).with_columns(day)
            long = wide.unpivot(index=["day", "Period"], variable_name="name", value_name="mw")
        else:
            wide = _typed(path, frame, (), values).with_columns(day)
            long = wide.unpivot(index="day", variable_name="Period", value_name="mw").with_columns(
                name=pl.lit(objects[0])
            )
        return long.select("day", pl.col("Period").cast(pl.Int64), "name", "mw")

    def _read(self, name: str) -> tuple[Path, pl.DataFrame]:
        path = _find(self.folder, name)
        if path is None:
            raise InputError(f"{self.folder / name}: not found")
        try:
            return path, pl.read_csv(path, infer_schema=False, null_values="NA", glob=False)
        except (pl.exceptions.PolarsError, OSError) as error:
            raise InputError(f"{path}: cannot be read as CSV: {str(error).splitlines()[0]}") from None


def notice() -> bytes:
    """NREL's terms, which must go with every copy of the data."""
    return (_packaged() / "LICENSE.md").read_bytes()


def _packaged() -> Path:
    return Path(str(resources.files("dispatches_data.packages.rts_gmlc")))


def _typed(
    path: Path, frame: pl.DataFrame, text: Sequence[str], numbers: Sequence[str], optional: Sequence[str] = ()
) -> pl.DataFrame:
    wanted = [*text, *numbers, *optional]
    if missing := [column for column in wanted if column not in frame.columns]:
        raise InputError(f"{path}: no column {', '.join(map(repr, missing))}")
    typed = frame.select(
        *text, *(pl.col(c).str.strip_chars().cast(pl.Float64, strict=False) for c in (*numbers, *optional))
    )
    for column in wanted:
        bad = typed[column].is_null() if column in text else ~typed[column].is_finite().fill_null(False)
        if column in optional:
            bad &= frame[column].is_not_null()
        if bad.any():
            row, value = frame.filter(bad).select("row", column).row(0)
            fault = "is empty" if value is None else f"{value!r} is not a number"
            raise InputError(f"{path}, row {row}, column {column}: {fault}")
    return typed


def _find(folder: Path, relative: str) -> Path | None:
    """Upstream's pointers differ from its file names in letter case."""
    path = folder
    for part in Path(relative.replace("\\", "/")).parts:
        if not (path / part).exists():
            alike = sorted(p for p in path.iterdir() if p.name.lower() == part.lower()) if path.is_dir() else []
            if not alike:
                return None
            part = alike[0].name
        path = path / part
    return path
