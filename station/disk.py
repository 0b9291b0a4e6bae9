"""The room on a disk, counted one way for the lane that stops and the doctor that says why."""

import shutil
from pathlib import Path

DEFAULT_MIN_FREE_MB = 100


def free_bytes(directory: Path) -> int:
    """What a user other than root may still write."""
    return shutil.disk_usage(directory).free


def free_mb(directory: Path) -> int:
    return free_bytes(directory) // 1_000_000
