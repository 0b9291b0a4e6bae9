"""Who may do what. The controller enforces it; the pages only mirror it."""

from enum import StrEnum
from typing import ClassVar

import msgspec


class Role(StrEnum):
    OPERATOR = "operator"
    SUPERVISOR = "supervisor"
    SERVICE = "service"


INSPECTORS = frozenset({Role.OPERATOR, Role.SUPERVISOR})
SUPERVISORS = frozenset({Role.SUPERVISOR})
MAINTAINERS = frozenset({Role.SUPERVISOR, Role.SERVICE})
STAFF = frozenset(Role)


class User(msgspec.Struct, frozen=True):
    name: str
    role: Role


# Whoever can open the data directory as its owner. They could read the signing key anyway.
CONSOLE = User("console", Role.SUPERVISOR)


class Command(msgspec.Struct, frozen=True, tag=True, tag_field="do", forbid_unknown_fields=True):
    """A request to the controller. `roles` may send it; `None` needs no log-in."""

    roles: ClassVar[frozenset[Role] | None] = STAFF
