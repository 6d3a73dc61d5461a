"""Finished results waiting on disk for the store to take them, each under the hash of what it was worked out from."""

import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from schemas.table import Frames
from tasks.store.connection import work_folder
from tasks.store.hashing import content_hash
from tasks.store.parts import Part


def keep(db: Path, input_hash: str, parts: Sequence[Part]) -> bool:
    """Whether there was room. The folder appears whole or not at all."""
    folder = _folder(db, input_hash)
    draft = folder.with_suffix(".draft")
    try:
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir(parents=True)
        for part in parts:
            part.rows.write_parquet(draft / f"{part.name}.{part.content_hash}.parquet")
        discard(db, input_hash)
        draft.replace(folder)
    except (OSError, pl.exceptions.PolarsError):
        shutil.rmtree(draft, ignore_errors=True)
        return False
    return True


def kept(db: Path, input_hash: str) -> Frames | None:
    """The result, unless there is none or it has been damaged."""
    try:
        files = {file: pl.read_parquet(file, glob=False) for file in _folder(db, input_hash).iterdir()}
    except (OSError, pl.exceptions.PolarsError):
        return None
    if any(file.name.split(".")[1] != content_hash(frame) for file, frame in files.items()):
        return None
    return {file.name.split(".")[0]: frame for file, frame in files.items()}


def discard(db: Path, input_hash: str) -> None:
    folder = _folder(db, input_hash)
    with suppress(FileNotFoundError):
        # Renamed first, so that a kill cannot leave a result with some of its tables gone.
        shutil.rmtree(folder.with_suffix(".spent"), ignore_errors=True)
        shutil.rmtree(folder.replace(folder.with_suffix(".spent")))


def _folder(db: Path, input_hash: str) -> Path:
    return work_folder(db) / "kept" / input_hash
