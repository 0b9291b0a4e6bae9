"""Where an installed lane keeps its files."""

from pathlib import Path

DEFAULT_CONFIG = Path("/etc/station/lane.toml")
DEFAULT_DATA_DIR = Path("/var/lib/station")
