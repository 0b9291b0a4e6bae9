"""Flags on a lane's history. Those on one record are a `Fault` or a plausibility `Flag`."""

from enum import StrEnum


class LaneFlag(StrEnum):
    FORKED = "forked"
    SHRANK = "shrank"
    RESTORED = "restored"
    NEW_KEY = "new_key"
    RETIRED_KEY = "retired_key"
    UNAPPROVED_PROGRAMME = "unapproved_programme"
