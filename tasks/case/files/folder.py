"""Which files of a case folder hold which table."""

import re
from collections.abc import Collection
from datetime import datetime
from pathlib import Path

from schemas.errors import InputError
from schemas.inputs import INPUTS, NEEDED_INPUTS
from tasks.case.cells.text import keyword
from tasks.case.faults import Faults, nearest, suggestion
from tasks.case.files.accepted import SUBMITTED, is_accepted, span_of

Period = tuple[datetime, datetime]

SETTINGS_FILE = "market.toml"
_TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm")
READ_SUFFIXES = (*_TABLE_SUFFIXES, ".txt")
_OTHER_DATA_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers", ".json", ".xml", ".feather", ".pq", ".gz", ".zip")
_ASIDE = re.compile(r"[._~#]|(readme|notes?|licen[cs]e|notice)(?![a-z])", re.IGNORECASE)
_FORMATS = "save it as CSV, Parquet or xlsx"


def table_files(folder: Path, name: str, period: Period | None = None, accepted: bool = True) -> list[Path]:
    """The files that hold a table: its own file, and those in its folder of daily drops.

    Accepted submissions are among them unless `accepted` is off. With a period, only those that touch it are.
    """
    found = []
    for entry in _entries(Path(folder)):
        if entry.is_dir():
            if keyword(entry.name) == name:
                found += [path for path in _drops(entry, period, accepted) if path.suffix.lower() in READ_SUFFIXES]
        elif keyword(entry.stem) == name and entry.suffix.lower() in READ_SUFFIXES:
            found.append(entry)
    return found


def table_named(file: str) -> str | None:
    """The table that a file's name begins with."""
    word = keyword(file).replace("_", "")
    return max((name for name in INPUTS if word.startswith(name.replace("_", ""))), key=len, default=None)


def table_meant(file: str) -> str | None:
    """The table that a path within the case is for, even if it is misspelt."""
    stem = keyword(file.partition("/")[0].partition(".")[0])
    undated = re.sub(r"_?\d.*", "", stem)
    return table_named(stem) or nearest(undated, INPUTS, 0.8) or nearest(stem.partition("_")[0], INPUTS, 0.8)


def is_aside(name: str) -> bool:
    """Whether a name marks a file as no input, as those of drafts, lock files and notes do."""
    return bool(_ASIDE.match(name))


def settings_file(folder: Path) -> Path | None:
    return next((entry for entry in _entries(folder) if entry.name.strip().lower() == SETTINGS_FILE), None)


def require_folder(folder: Path) -> None:
    try:
        if not folder.is_dir():
            state = "is a file, not a case folder" if folder.exists() else "does not exist"
            raise InputError(f"{folder} {state}. `dame init DIR` makes a case to edit.")
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}") from None


def survey(
    folder: Path,
    faults: Faults,
    period: Period | None = None,
    left_out: Collection[str] = (),
    needed: Collection[str] = NEEDED_INPUTS,
) -> tuple[dict[str, list[Path]], set[str]]:
    """Each table's files, and the tables that are in doubt because a file is misnamed, doubled or missing."""
    gone = {folder / file for file in left_out}
    files = {name: [path for path in table_files(folder, name, period) if path not in gone] for name in INPUTS}
    doubtful = set()
    for entry in _entries(folder):
        if entry not in gone and (meant := _misnamed(entry, files, gone, faults)):
            doubtful.add(meant)
    for name, paths in files.items():
        own = [path for path in paths if path.parent == folder]
        if len(own) > 1:
            faults.add(own[0].name, f"the table {name} is also in {own[1].name}; keep one, or move both into {name}/")
            files[name] = []
            doubtful.add(name)
        elif name in needed and not paths and name not in doubtful and not table_files(folder, name):
            faults.add(
                f"{name}.csv", f"is missing; a case needs {name} as CSV, Parquet, xlsx or a folder of such files"
            )
            doubtful.add(name)
    return files, doubtful


def _misnamed(entry: Path, files: dict[str, list[Path]], gone: set[Path], faults: Faults) -> str | None:
    """Report an entry that looks like input and would not be read. Returns the table it was meant for."""
    suffix, stem = entry.suffix.lower(), keyword(entry.name.partition(".")[0])
    close = nearest(stem, INPUTS, 0.8)
    if entry.is_dir():
        if keyword(entry.name) in INPUTS:
            drops = _drops(entry, accepted=False)
            unread = [path for path in drops if path.suffix.lower() in _OTHER_DATA_SUFFIXES and path not in gone]
            for path in unread:
                faults.add(path.relative_to(entry.parent).as_posix(), f"is in a format that is not read; {_FORMATS}")
            return stem if unread else None
        if not close or not any(path.suffix.lower() in READ_SUFFIXES for path in _drops(entry)):
            return None
    elif ".toml" in entry.name.lower():
        if settings_file(entry.parent) is None and stem != "pyproject":
            faults.add(entry.name, f"is not read; settings belong in '{SETTINGS_FILE}'")
        return None
    elif keyword(entry.stem) in INPUTS and suffix in READ_SUFFIXES:
        return None
    elif suffix not in _TABLE_SUFFIXES:
        mistyped = nearest(suffix, _TABLE_SUFFIXES, 0.7) or suffix in (*_OTHER_DATA_SUFFIXES, ".txt", "")
        if not (close and mistyped and not files[close]):
            return None
        if stem == close:
            faults.add(entry.name, f"is not read under this name; {_FORMATS}, such as '{close}.csv'")
            return close
    advice = "If it is no part of the case, begin its name with _"
    faults.add(entry.name, f"is not a table of a case{suggestion(stem, INPUTS)}. {advice}")
    return close


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not is_aside(entry.name))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}") from None


def _drops(folder: Path, period: Period | None = None, accepted: bool = True) -> list[Path]:
    found = []
    for entry in _entries(folder):
        if folder.name == SUBMITTED and (span := span_of(entry.name)):
            if accepted and not (period and _misses(*span, period)):
                found += _drops(entry, period)
        elif is_accepted(entry) or not entry.is_dir():
            found.append(entry)
        elif entry.resolve() not in (folder.resolve(), *folder.resolve().parents):
            found += _drops(entry, period, accepted)
    return found


def _misses(start: datetime | None, end: datetime | None, period: Period) -> bool:
    return (start is not None and start > period[1]) or (end is not None and end <= period[0])
