"""Giving the store's copy the same owner, group, mode and access control list as the store."""

import logging
import os
import shutil
from contextlib import suppress
from pathlib import Path

_ACL = "system.posix_acl_access"


def copy_access(original: Path, copy: Path) -> None:
    """Only root may give a file away, and others only to a group they are in. What cannot be kept is warned of."""
    wanted = original.stat()
    for owner, group in ((-1, wanted.st_gid), (wanted.st_uid, -1)):
        with suppress(OSError):
            os.chown(copy, owner, group)
    shutil.copymode(original, copy)
    lost = _copy_attributes(original, copy)
    got = copy.stat()
    if got.st_uid != wanted.st_uid:
        lost.append(f"owner ({wanted.st_uid})")
    if got.st_gid != wanted.st_gid:
        lost.append(f"group ({wanted.st_gid})")
    if lost:
        logging.getLogger("dame").warning(
            f"{original} is being replaced by a copy, which this user cannot give the same {' or '.join(lost)}. "
            "Run the market as the file's owner and as a member of its group."
        )


def _copy_attributes(original: Path, copy: Path) -> list[str]:
    """Linux keeps access control lists and security labels as extended attributes. Returns those not copied."""
    if not hasattr(os, "listxattr"):
        return []
    try:
        names = os.listxattr(original)
    except OSError:
        return []
    # The copy may have inherited a list from its folder.
    with suppress(OSError):
        os.removexattr(copy, _ACL)
    lost = []
    for name in names:
        try:
            os.setxattr(copy, name, os.getxattr(original, name))
        except OSError:
            lost.append(f"attribute {name}")
    return lost
