"""What the unit commitment benchmarks share: a checked JSON file, and its time steps laid out from one trade date."""

import gzip
import io
import math
import zlib
from collections.abc import Collection, Iterable
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from schemas.errors import InputError
from tasks.importers.hard_limits import MOST_SOURCE_BYTES, read_source

TRADE_DATE = date(2020, 1, 1)
START = datetime(2020, 1, 1, tzinfo=UTC)
DAY_HOURS = 24
MOST_HOURS = DAY_HOURS + 168
_MOST_FAULTS = 20
_GZIP_MAGIC = b"\x1f\x8b"

Model = TypeVar("Model", bound=BaseModel)
Value = TypeVar("Value")
Rows = list[dict[str, Any]]
Amount = Annotated[float, Field(ge=0, le=1e12)]


class InstancePart(BaseModel):
    """Keeps the keys that it does not know, so that the notes can name them."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=False)


def read_json(path: Path, model: type[Model], format_name: str) -> Model:
    """A JSON file, gzipped or not. Each fault is named by the keys that lead to it."""
    try:
        return model.model_validate_json(_json_text(path))
    except ValidationError as error:
        faults = [
            ", ".join([str(path), *map(str, fault["loc"])]) + ": " + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()[:_MOST_FAULTS]
        ]
        raise InputError("\n".join([*faults, f"{path} is not a sound {format_name} instance."])) from None


def _json_text(path: Path) -> str:
    content = read_source(path)
    if content.startswith(_GZIP_MAGIC):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_SOURCE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: the gzip file is damaged: {error}") from None
        if len(content) > MOST_SOURCE_BYTES:
            raise InputError(f"{path}: unzips to more than the limit of {MOST_SOURCE_BYTES // 2**20} MiB")
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start + 1} is not UTF-8 text; save the file as UTF-8 JSON") from None


def runs(series: Iterable[Value], step_min: int = 60) -> list[tuple[Value, dict[str, datetime]]]:
    """Each run of equal values, with its span."""
    found, start = [], START
    for value, steps in groupby(series):
        end = start + timedelta(minutes=step_min * len(list(steps)))
        found.append((value, {"start": start, "end": end}))
        start = end
    return found


def free_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def loose_window_min(ramp_up: float, ramp_down: float, step_min: int = 60) -> int:
    """A reserve window that never binds. The step's ramp alone holds reserve, and a unit coming down has more of it."""
    return math.ceil(step_min * (1 + ramp_down / ramp_up)) if ramp_up > 1e-6 else step_min
