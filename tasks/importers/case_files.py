"""Writing an imported case into a folder without harming what its user keeps there."""

import hashlib
import io
import json
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from schemas.case import Case
from schemas.errors import InputError
from schemas.inputs import INPUTS
from schemas.settings import Settings
from schemas.table import TIME, Frames
from tasks.case.files.folder import READ_SUFFIXES, SETTINGS_FILE

_RECORD_FILE = ".imported.json"
_LONGEST_CSV_ROWS = 5_000


@dataclass
class Imported:
    """What an importer made of its source, and the notes to print."""

    settings: Settings
    frames: Frames
    notes: list[str] = field(default_factory=list)
    other_files: dict[str, bytes] = field(default_factory=dict)

    def case(self) -> Case:
        return Case.from_frames(self.settings, self.frames)

    def write(self, folder: Path, force: bool = False) -> list[str]:
        """Make the folder hold this case in place of any earlier import. Returns every note."""
        files = {SETTINGS_FILE: settings_text(self.settings, self.notes), **self.other_files}
        for name, frame in self.frames.items():
            if not frame.is_empty():
                suffix = "parquet" if INPUTS[name].timed and frame.height > _LONGEST_CSV_ROWS else "csv"
                files[f"{name}.{suffix}"] = table_bytes(name, frame, suffix, self.settings.timezone)
        return [*self.notes, *write_files(folder, files, force)]


def settings_text(settings: Settings, notes: Sequence[str] = ()) -> bytes:
    """The notes go first, as comments, so that a case says where it came from and what in it is made up."""
    printable = ("".join(letter if letter.isprintable() else " " for letter in note) for note in notes)
    comments = [textwrap.fill(note, 118, initial_indent="# ", subsequent_indent="#   ") for note in printable]
    keys = [f"{key} = {json.dumps(value)}" for key, value in settings.given().items()]
    return "".join(f"{line}\n" for line in [*comments, *keys]).encode()


def table_bytes(name: str, frame: pl.DataFrame, suffix: str, timezone: str) -> bytes:
    """A table as CSV or Parquet, without the optional columns that say nothing."""
    table = INPUTS[name]
    frame = table.canonical(frame)
    frame = frame.select(c.name for c in table.columns if c.required or frame[c.name].ne_missing(c.default).any())
    buffer = io.BytesIO()
    if suffix == "parquet":
        frame.write_parquet(buffer)
    else:
        local = frame.with_columns(pl.col(TIME).dt.convert_time_zone(timezone))
        local.write_csv(buffer, datetime_format="%Y-%m-%dT%H:%M:%S%:z", float_scientific=False)
    return buffer.getvalue()


def write_files(folder: Path, files: Mapping[str, bytes], force: bool = False, whole: bool = True) -> list[str]:
    """Write files by relative path, and say what became of those already there.

    A file that an import wrote and nobody has changed may be replaced. Any other that is in the way stops the import
    before anything is written, or with `force` is kept under a new name. With `whole`, what an earlier import wrote
    and this one does not is removed; without it, an edited file stands as long as the import has nothing new for it.
    """
    try:
        record = _read_record(folder)
        ours = {name for name, digest in record.items() if _file_digest(folder / name) == digest}
        changed = [name for name, content in files.items() if _file_digest(folder / name) != _digest(content)]
        if not whole:
            changed = [n for n in changed if record.get(n) != _digest(files[n]) or not (folder / n).exists()]
        leaving = {name for name in ours if name not in files} if whole else set()
        in_the_way = {name for name in changed if (folder / name).exists()} | _other_forms(folder, files)
        foreign = sorted(in_the_way - ours)
        if foreign and not force:
            raise InputError(
                f"{folder}: importing would replace {', '.join(foreign)}, which you wrote or changed. Nothing was "
                "written. Import into another folder, or add --force to move them to .replaced/ first."
            )
        notes = [f"Moved your {name} to {_set_aside(folder, name)}." for name in foreign]
        outdated = sorted((in_the_way & ours) | leaving)
        for name in changed:
            _replace(folder / name, files[name])
        for name in set(outdated) - set(files):
            (folder / name).unlink()
        record = {name: digest for name, digest in record.items() if name not in outdated}
        record |= {name: _digest(content) for name, content in files.items()}
        _replace(folder / _RECORD_FILE, json.dumps(record, indent=1, sort_keys=True).encode())
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be written: {error.strerror}") from None
    if outdated and whole:
        notes.append(f"Replaced what an earlier import wrote: {_listed(outdated)}.")
    if not changed and not outdated:
        return [*notes, f"{folder} already holds all of this; nothing was added."]
    return [*notes, f"Wrote {folder}: {_listed(changed)}."]


def _other_forms(folder: Path, files: Mapping[str, bytes]) -> set[str]:
    """Files and folders that hold one of the same tables in another form; a case cannot have both."""
    written = {Path(name).parts[0] for name in files}
    tables = {Path(name).stem for name in written} & set(INPUTS)
    forms = {table + suffix for table in tables for suffix in ("", *READ_SUFFIXES)}
    present = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    return {name for name in present if name.lower() in forms and name not in written}


def _read_record(folder: Path) -> dict[str, str]:
    """The digest of each file that imports wrote. Without a sound record, every file counts as the user's."""
    try:
        record = json.loads((folder / _RECORD_FILE).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    entries = record.items() if isinstance(record, dict) else ()
    inside = folder.resolve()
    return {n: d for n, d in entries if isinstance(d, str) and (folder / n).resolve().is_relative_to(inside)}


def _set_aside(folder: Path, name: str) -> Path:
    target, copies = folder / ".replaced" / name, 1
    while target.exists():
        copies += 1
        target = folder / ".replaced" / f"{name}.{copies}"
    target.parent.mkdir(parents=True, exist_ok=True)
    return (folder / name).rename(target)


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    partial.write_bytes(content)
    partial.replace(path)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _file_digest(path: Path) -> str | None:
    return _digest(path.read_bytes()) if path.is_file() else None


def _listed(names: list[str]) -> str:
    return ", ".join(name for name in names if not name.startswith(".")) or "no table changed"
