"""The journal's way to the regulator: over HTTPS, or in a file."""

from station.uplink.state import Backlog, backlog

__all__ = ["Backlog", "backlog"]
