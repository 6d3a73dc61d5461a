"""Settings from `market.toml` and `--set`."""

import difflib
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path

from pydantic import ValidationError

from schemas.errors import InputError
from schemas.settings import Settings


def parse_overrides(pairs: Iterable[str] | None) -> dict[str, object]:
    given: dict[str, object] = {}
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--set {pair}: expected KEY=VALUE")
        given[key.strip()] = value.strip()
    make_settings(given)
    return given


def make_settings(values: Mapping[str, object]) -> Settings:
    try:
        return Settings.model_validate(dict(values))
    except ValidationError as error:
        lines = []
        for fault in error.errors():
            key = str(fault["loc"][0])
            near = difflib.get_close_matches(key, Settings.model_fields, 1, 0)
            lines.append(f"{key}: unknown; did you mean {near[0]}?" if key != near[0] else f"{key}: {fault['msg']}")
        raise InputError("\n".join(lines)) from None


def read_settings(folder: Path, overrides: Mapping[str, object] | None = None) -> Settings:
    path = folder / "market.toml"
    return make_settings({**(tomllib.loads(path.read_text()) if path.exists() else {}), **(overrides or {})})
