"""Telling a damaged file from other faults."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from schemas.errors import RunError

RESTORE = 'See "Backup and restore" in docs/auditing.md.'

# DuckDB raises these as several classes, and Arrow and our own callers wrap them in more.
_SIGNS = re.compile(
    r"computed checksum \d+ does not match stored checksum \d+.*|Could not read enough bytes from file.*"
    r"|Failure while replaying WAL.*"
)
_HEADER_BYTES = 3 * 4096
_BLOCK_BYTES = 1 << 18
_CHECKSUM_START = 5381
_CHECKSUM_FACTOR = 0xBF58476D1CE4E5B9


class DamagedStore(RunError):
    """The file's bytes are not those that were written."""


@contextmanager
def naming_damage(db: Path) -> Iterator[None]:
    """Turn any error that comes of damage into one plain message."""
    try:
        yield
    except DamagedStore:
        raise
    except Exception as error:
        if sign := _SIGNS.search(str(error)):
            raise DamagedStore(f"The store {db} is damaged ({sign[0]}). {RESTORE}") from None
        raise


def blocks_look_sound(db: Path) -> bool:
    """Whether every block has the checksum that DuckDB gives it, which is far quicker to learn than to read every row.

    False proves nothing: the block may be unused, or a writer may be at it.
    """
    import numpy as np

    with db.open("rb") as file:
        file.seek(_HEADER_BYTES)
        while block := file.read(_BLOCK_BYTES):
            if len(block) < _BLOCK_BYTES:
                return False
            words = np.frombuffer(block, "<u8")
            checksum = int(np.bitwise_xor.reduce(words[1:] * np.uint64(_CHECKSUM_FACTOR))) ^ _CHECKSUM_START
            if checksum != int(words[0]):
                return False
    return True
