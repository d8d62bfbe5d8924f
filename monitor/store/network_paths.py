"""Whether a folder lies on another machine, where SQLite's log does not work."""

from __future__ import annotations

import os
import re
import sys
from pathlib import Path

ADVICE = "keep the state folder on a local disk or a block volume, and put backups on the network"
_REMOTE = frozenset(
    ("nfs", "nfs4", "cifs", "smb3", "smbfs", "afs", "ceph", "lustre", "fuse.sshfs", "fuse.glusterfs")
)


def is_network_name(folder: Path) -> bool:
    """A Windows share or an address, such as `\\\\server\\share` or `smb://server/share`."""
    text = str(folder)
    if re.match(r"(smb|cifs|nfs|afp):[/\\]|\\\\(?![?.]\\[A-Za-z]:)", text):
        return True
    # Elsewhere, two slashes also start a local path.
    return text.startswith("//") and (sys.platform == "win32" or not os.path.lexists(Path(*folder.parts[:2])))


def network_system(folder: Path, mounts: Path = Path("/proc/self/mounts")) -> str | None:
    """The kind of network file system that is mounted there, where the system tells."""
    try:
        rows = [line.split() for line in mounts.read_text(errors="replace").splitlines()]
    except OSError:
        return None
    real = Path(os.path.realpath(folder))
    above = [
        (len(row[1]), at, row[2])
        for at, row in enumerate(rows)
        if real.is_relative_to(row[1].replace(r"\040", " "))
    ]
    return kind if above and (kind := max(above)[2]) in _REMOTE else None
