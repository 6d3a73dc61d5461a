"""Settings from `market.toml` and `--set`, read as tolerantly as the tables."""

import re
import tomllib
import unicodedata
import zoneinfo
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import polars as pl
from pydantic import ValidationError

from schemas.errors import InputError
from schemas.settings import Settings
from tasks.case import limits
from tasks.case.cells.numbers import parse_numbers
from tasks.case.cells.text import FLAGS, SPACE, keyword
from tasks.case.faults import Faults, Unreadable, closest, show, suggestion
from tasks.case.files.decoding import decode, require_size
from tasks.case.files.folder import require_folder, settings_file

_AMERICAN_ZONES = {
    word: f"America/{city}"
    for region, city in (
        ("pacific", "Los_Angeles"),
        ("mountain", "Denver"),
        ("central", "Chicago"),
        ("eastern", "New_York"),
    )
    for word in (region, *(region[0] + ending for ending in ("t", "st", "dt", "pt")))
}
_KEYS = {keyword(name).replace("_", ""): name for name in Settings.model_fields}
_QUOTES = "\"'\u2018\u2019\u201c\u201d\u201e"
_LOOSE_LINE = re.compile(rf"([^=]+?)\s*=\s*(?:[{_QUOTES}]([^{_QUOTES}]*)[{_QUOTES}]|([^#{_QUOTES}]*?))\s*(?:#.*)?")


@dataclass(frozen=True)
class _Entry:
    key: str
    value: object
    source: str
    row: int | None = None


def parse_overrides(pairs: Iterable[str] | None, source: str = "--set") -> dict[str, object]:
    """`KEY=VALUE` texts as checked, typed settings. The last of a repeated key counts. A fault names `source`."""
    faults, entries = Faults(), []
    for pair in pairs or ():
        key, equals, value = pair.partition("=")
        if equals:
            entries.append(_Entry(key, value.strip(SPACE).strip(_QUOTES), source))
        else:
            faults.add(source, f"'{show(pair)}' is not of the form KEY=VALUE")
    settings, given = _validated(entries, faults)
    faults.raise_any("The command" if source == "--set" else "The form")
    return settings.model_dump(mode="json", include=set(given))


def make_settings(values: Mapping[str, object]) -> Settings:
    faults = Faults()
    settings = _settings(_overrides(values), faults)
    faults.raise_any("The configuration")
    return settings


def read_settings(folder: Path, overrides: Mapping[str, object] | None = None) -> Settings:
    """A case's `market.toml`, which may be absent, with the overrides on top."""
    faults = Faults()
    settings = load_settings(Path(folder), overrides, faults)
    faults.raise_any(f"The case {folder}")
    return settings


def load_settings(folder: Path, overrides: Mapping[str, object] | None, faults: Faults) -> Settings:
    """A faulty setting is reported and takes its default, so that the tables can still be checked."""
    require_folder(folder)
    return _settings([*_folder_entries(folder, faults), *_overrides(overrides or {})], faults)


def stated_in(folder: Path, beneath: Settings, faults: Faults) -> dict[str, object]:
    """The settings that a folder's `market.toml` states, as overrides. They must fit with those `beneath` them."""
    stated = _folder_entries(folder, faults)
    settings, given = _validated([*_overrides(beneath.given()), *stated], faults)
    return settings.model_dump(mode="json", include={name for name, entry in given.items() if entry in stated})


def _folder_entries(folder: Path, faults: Faults) -> list[_Entry]:
    if path := settings_file(folder):
        try:
            return _file_entries(path, faults)
        except Unreadable as error:
            faults.add(path.name, str(error), error.row)
        except OSError as error:
            faults.add(path.name, f"cannot be read: {error.strerror}")
    return []


def _overrides(values: Mapping[str, object]) -> list[_Entry]:
    return [_Entry(str(key), value, "settings") for key, value in values.items()]


def _file_entries(path: Path, faults: Faults) -> list[_Entry]:
    """Keys are flat, so each line is read alone: as TOML, or failing that as `key = text`."""
    require_size(path, limits.SETTINGS_BYTES)
    entries: dict[str, _Entry] = {}
    # No setting has a letter beyond ASCII, so a wrong code page can only garble comments.
    for row, line in enumerate(decode(path.read_bytes(), "latin-1").split("\n"), 1):
        line = unicodedata.normalize("NFKC", line).strip(SPACE)
        if not line or line.startswith(("#", "```")):
            continue
        if line.startswith("["):
            faults.add(path.name, f"{show(line)} begins a section; settings are flat keys, so remove this line", row)
            continue
        try:
            ((key, value),) = tomllib.loads(line).items()
        except (ValueError, RecursionError):
            if not (loose := _LOOSE_LINE.fullmatch(line[:300])):
                faults.add(path.name, f"'{show(line)}' is not of the form key = value", row)
                continue
            key, value = loose[1], loose[3] if loose[2] is None else loose[2]
        earlier = entries.setdefault(keyword(key).replace("_", ""), _Entry(key, value, path.name, row))
        if earlier.row != row:
            faults.add(path.name, f"{show(key)} is already set on row {earlier.row}", row)
    return list(entries.values())


def _settings(entries: list[_Entry], faults: Faults) -> Settings:
    settings, given = _validated(entries, faults)
    if settings.energy_bid_floor >= settings.energy_bid_cap:
        entry = given.get("energy_bid_floor") or given["energy_bid_cap"]
        faults.add(entry.source, "energy_bid_floor must be below energy_bid_cap", entry.row)
    return settings


def _validated(entries: list[_Entry], faults: Faults) -> tuple[Settings, dict[str, _Entry]]:
    given: dict[str, _Entry] = {}
    values = {}

    def refuse(entry: _Entry, name: str, problem: str) -> None:
        faults.add(entry.source, f"{name} = '{show(entry.value)}' {problem}", entry.row)

    for entry in entries:
        name = _KEYS.get(keyword(entry.key).replace("_", ""))
        if name is None:
            hint = suggestion(keyword(entry.key), Settings.model_fields)
            faults.add(entry.source, f"'{show(entry.key)}' is not a setting{hint}", entry.row)
            continue
        try:
            values[name], given[name] = _tidy(name, entry.value), entry
        except ValueError as error:
            refuse(entry, name, str(error))
    while True:
        try:
            return Settings.model_validate(values), given
        except ValidationError as error:
            for fault in error.errors():
                problem = re.sub(r"^(Value error, |Input )", "", fault["msg"])
                if not fault["loc"] or fault["loc"][0] not in values:
                    raise InputError(f"The settings do not fit together: {problem}") from None
                refuse(given[str(fault["loc"][0])], str(fault["loc"][0]), problem)
            failed = {fault["loc"][0] for fault in error.errors()}
            values = {name: value for name, value in values.items() if name not in failed}


def _tidy(name: str, value: Any) -> Any:
    """The value as pydantic would have it. Raises ValueError with the rest of a sentence about it."""
    kind = Settings.model_fields[name].annotation
    choices = get_args(kind) if get_origin(kind) is Literal else ()
    numeric = kind in (int, float) or any(isinstance(choice, int) for choice in choices)
    if numeric and isinstance(value, bool):
        raise ValueError("should be a number")
    if not isinstance(value, str):
        return value
    text = value.encode(errors="replace").decode().strip(SPACE)
    if numeric:
        values, problems = parse_numbers({name: pl.Series([text])}, ",", "auto", shares=[name])[name]
        if problems is not None or re.fullmatch(r"\d+,\d{3}", text):
            raise ValueError("should be a plain number, such as 1250.5")
        return int(values[0]) if values[0].is_integer() else values[0]
    if kind is bool:
        return FLAGS.get(text.lower(), text)
    if choices:
        if keyword(text) not in choices:
            raise ValueError(f"is not one of {', '.join(choices)}{suggestion(text, choices)}")
        return keyword(text)
    return _zone(text) if name == "timezone" else text


def _zone(text: str) -> str:
    try:
        zoneinfo.ZoneInfo(text)
        pl.Series([0], dtype=pl.Datetime).dt.replace_time_zone(text)
        return text
    except (KeyError, ValueError, OSError, pl.exceptions.PolarsError):
        zones, name = zoneinfo.available_timezones() - {"localtime", "Factory"}, text.replace(" ", "_")
    near = closest(name, zones)
    if near and near.lower() == name.lower():
        return near
    cities = {zone.rpartition("/")[2].lower(): zone for zone in sorted(zones) if "/" in zone}
    near = _AMERICAN_ZONES.get(keyword(text).removesuffix("_time")) or cities.get(name.lower()) or near
    hint = f"; the nearest is '{near}'" if near else ""
    raise ValueError(f"is not an IANA time zone such as America/Los_Angeles or Etc/GMT+8{hint}")
