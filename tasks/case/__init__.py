"""Reading and validating a case folder."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path

import polars as pl

from schemas.case import Case
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import FLAG, TIME
from tasks.case.settings import make_settings, parse_overrides, read_settings

__all__ = [
    "check_case",
    "check_day",
    "make_settings",
    "parse_overrides",
    "read_case",
    "read_history",
    "read_settings",
    "table_files",
]


def table_files(folder: Path, name: str) -> list[Path]:
    found = [*folder.glob(f"{name}.*"), *folder.glob(f"{name}/*")]
    return sorted(path for path in found if path.suffix in (".csv", ".parquet"))


def _read(folder: Path, name: str, settings: Settings) -> pl.DataFrame:
    table, frames = INPUTS[name], []
    for path in table_files(folder, name):
        frame = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path, infer_schema=False)
        for column, dtype in frame.schema.items():
            if dtype == pl.String and table.dtypes[column] == TIME:
                times = frame[column].str.to_datetime(time_zone=settings.timezone)
                frame = frame.with_columns(times.dt.convert_time_zone("UTC"))
            elif dtype == pl.String and table.dtypes[column] == FLAG:
                frame = frame.with_columns(pl.col(column).str.to_lowercase() == "true")
        frames.append(table.conform(frame))
    return pl.concat([table.empty(), *frames])


def read_case(
    folder: Path, overrides: Mapping[str, object] | None = None, period: tuple[datetime, datetime] | None = None
) -> Case:
    settings = read_settings(folder, overrides)
    case = Case.from_frames(settings, {name: _read(folder, name, settings) for name in INPUTS})
    return case.between(*period) if period else case


def read_history(
    folder: Path, settings: Settings, tables: Iterable[str], start: datetime, end: datetime
) -> dict[str, pl.DataFrame]:
    case = Case(settings, {name: _read(folder, name, settings) for name in tables})
    return dict(case.between(start, end).tables)


def check_case(case: Case) -> list[str]:
    for name, table in INPUTS.items():
        table.pandera_schema().validate(case[name])
    return []


def check_day(case: Case, trade_date: date) -> list[str]:
    return []
