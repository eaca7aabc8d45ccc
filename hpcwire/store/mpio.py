"""Whether ranks may write to one file at once, through MPI-IO."""

import os
from pathlib import Path

import h5py
import psutil

from hpcwire.errors import InputError

SWITCH = "HPCWIRE_MPIO"
# These keep two nodes' writes to one page apart. NFS does not, and of FUSE nothing is known.
PARALLEL = {"lustre", "gpfs", "beegfs", "panfs", "pvfs2", "ceph", "wekafs"}
# Ranks that see one file on these share one kernel.
LOCAL = {"ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "tmpfs", "overlay", "apfs"}


def setting() -> str:
    value = os.environ.get(SWITCH, "").strip().lower() or "auto"
    if value not in ("auto", "on", "off"):
        raise InputError(f"{SWITCH}: must be auto, on or off, not {value!r}")
    return value


def objection(path: Path) -> str | None:
    """This rank's reason not to use MPI-IO on the path, if it has one."""
    if setting() == "off":
        return f"{SWITCH} is off"
    if not h5py.get_config().mpi:
        return "h5py is not parallel"
    if setting() == "auto" and (kind := filesystem(path)) not in PARALLEL | LOCAL:
        return f"MPI-IO may lose writes on {kind}"
    return None


def filesystem(path: Path) -> str:
    """The kind that holds the path: that of the deepest mount, and the last of several there."""
    path = path.resolve()
    kinds = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    return next((kinds[at] for at in (path, *path.parents) if at in kinds), "an unknown filesystem")
