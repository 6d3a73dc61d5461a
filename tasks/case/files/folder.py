"""Which files of a case folder hold which table."""

import re
from pathlib import Path

from schemas.errors import InputError
from schemas.inputs import INPUTS, NEEDED_INPUTS
from tasks.case.cells.text import keyword
from tasks.case.faults import Faults, nearest, suggestion

SETTINGS_FILE = "market.toml"
_TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm")
READ_SUFFIXES = (*_TABLE_SUFFIXES, ".txt")
_OTHER_DATA_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers", ".json", ".xml", ".feather", ".pq", ".gz", ".zip")
_ASIDE = re.compile(r"[._~#]|(readme|notes?|licen[cs]e|notice)(?![a-z])", re.IGNORECASE)
_FORMATS = "save it as CSV, Parquet or xlsx"


def table_files(folder: Path, name: str) -> list[Path]:
    """The files that hold a table: its own file, and those in its folder of daily drops."""
    found = []
    for entry in _entries(Path(folder)):
        if entry.is_dir():
            if keyword(entry.name) == name:
                found += [path for path in _drops(entry) if path.suffix.lower() in READ_SUFFIXES]
        elif keyword(entry.stem) == name and entry.suffix.lower() in READ_SUFFIXES:
            found.append(entry)
    return found


def settings_file(folder: Path) -> Path | None:
    return next((entry for entry in _entries(folder) if entry.name.strip().lower() == SETTINGS_FILE), None)


def require_folder(folder: Path) -> None:
    try:
        if not folder.is_dir():
            state = "is a file, not a case folder" if folder.exists() else "does not exist"
            raise InputError(f"{folder} {state}. `dame init DIR` makes a case to edit.")
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}") from None


def survey(folder: Path, faults: Faults) -> tuple[dict[str, list[Path]], set[str]]:
    """Each table's files, and the tables that are in doubt because a file is misnamed, doubled or missing."""
    files = {name: table_files(folder, name) for name in INPUTS}
    doubtful = set()
    for entry in _entries(folder):
        if meant := _misnamed(entry, files, faults):
            doubtful.add(meant)
    for name, paths in files.items():
        own = [path for path in paths if path.parent == folder]
        if len(own) > 1:
            faults.add(own[0].name, f"the table {name} is also in {own[1].name}; keep one, or move both into {name}/")
            files[name] = []
            doubtful.add(name)
        elif name in NEEDED_INPUTS and not paths and name not in doubtful:
            faults.add(
                f"{name}.csv", f"is missing; a case needs {name} as CSV, Parquet, xlsx or a folder of such files"
            )
            doubtful.add(name)
    return files, doubtful


def _misnamed(entry: Path, files: dict[str, list[Path]], faults: Faults) -> str | None:
    """Report an entry that looks like input and would not be read. Returns the table it was meant for."""
    suffix, stem = entry.suffix.lower(), keyword(entry.name.partition(".")[0])
    close = nearest(stem, INPUTS, 0.8)
    if entry.is_dir():
        if keyword(entry.name) in INPUTS:
            unread = [path for path in _drops(entry) if path.suffix.lower() in _OTHER_DATA_SUFFIXES]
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
        return sorted(entry for entry in folder.iterdir() if not _ASIDE.match(entry.name))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}") from None


def _drops(folder: Path) -> list[Path]:
    found = []
    for entry in _entries(folder):
        if not entry.is_dir():
            found.append(entry)
        elif entry.resolve() not in (folder.resolve(), *folder.resolve().parents):
            found += _drops(entry)
    return found
