"""The commands of an inspection and of the lane's office. Those of checks: `station.checks.api`.

A command that moves an inspection on names the `step` that the screen showed. The controller
ignores it when the lane has moved on, so a double tap does nothing twice.
"""

from datetime import datetime

from procedures.findings import Lamp, VisualDefect
from procedures.results import ProcedureName
from procedures.vehicle import Vehicle
from station.api.roles import INSPECTORS, MAINTAINERS, SUPERVISORS, Command, Role
from station.records.inspection import Registration


class ListUsers(Command, frozen=True):
    """Replies with `list[User]`, for the log-in page."""

    roles = None


class Watch(Command, frozen=True):
    """Turns the connection into a stream of `Update`s, or gives only the first."""

    roles = None
    once: bool = False


class LogIn(Command, frozen=True):
    """Replies with the session's token, a `str`."""

    roles = None
    name: str
    pin: str


class WhoAmI(Command, frozen=True):
    """Replies with the `User`. Like every command, it keeps the session from idling out."""


class LogOut(Command, frozen=True):
    pass


class SetUser(Command, frozen=True):
    """Makes an account, or resets its PIN and role."""

    roles = SUPERVISORS
    name: str
    role: Role
    pin: str


class RemoveUser(Command, frozen=True):
    roles = SUPERVISORS
    name: str


class Approval(Command, frozen=True):
    """A supervisor's command. At an operator's screen the supervisor gives name and PIN."""

    roles = SUPERVISORS
    supervisor: LogIn | None


class Step(Command, frozen=True):
    roles = INSPECTORS
    step: int


class Begin(Step, frozen=True):
    registration: Registration
    vehicle: Vehicle
    simulated_car: str | None = None  # on a simulated lane: one of `Simulation.cars`


class ReportVisual(Step, frozen=True):
    defects: tuple[VisualDefect, ...]


class ReadObd(Step, frozen=True):
    lamp: Lamp


class ChangeTest(Approval, frozen=True):
    step: int
    procedure: ProcedureName
    lambda_range: tuple[float, float] | None
    reason: str


class StartTest(Step, frozen=True):
    """At a result whose visit is `repeatable`, it runs the tailpipe test again."""

    restrained: bool  # the operator confirms chocks and restraints


class Finish(Step, frozen=True):
    """Leaves the result for the next vehicle, or gives up an inspection before its test."""


class Stop(Command, frozen=True):
    """Ends whatever runs, test or check, and releases the brake."""

    roles = None


class Acknowledge(Command, frozen=True):
    """Clears a safety trip whose cause has gone."""


class RaiseLift(Command, frozen=True):
    """Lets a vehicle off after a restart. The lift still waits for the start button."""


class SignOff(Approval, frozen=True):
    seq: int


class CorrectPlate(Approval, frozen=True):
    seq: int
    plate: str
    reason: str


class ReportCode(Command, frozen=True):
    """Replies with the signed summary for a report's QR code, a `str`."""

    seq: int


class SetClock(Command, frozen=True):
    roles = SUPERVISORS
    now: datetime


class EndDay(Command, frozen=True):
    """Purges the analyzer, then shuts the lane down."""


class Diagnose(Command, frozen=True):
    """Replies with the `Vitals`."""

    roles = MAINTAINERS


class IssueToken(Command, frozen=True):
    """Replies with the secret of a new remote-access token, a `str`. It is shown only once."""

    roles = SUPERVISORS
    name: str
    hours: int


class RevokeToken(Command, frozen=True):
    roles = SUPERVISORS
    name: str


class ListTokens(Command, frozen=True):
    """Replies with `list[TokenInfo]`."""

    roles = MAINTAINERS


class DiagnoseRemotely(Command, frozen=True):
    """Replies with the `Vitals`. This is all that a token can do."""

    roles = None
    token: str
    address: str  # the caller's, for the journal


class Simulate(Command, frozen=True):
    """On a simulated lane: sets its speed, or injects one of `Simulation.faults`."""

    speed: int | None = None
    fault: str | None = None


COMMANDS: tuple[type[Command], ...] = (
    ListUsers,
    Watch,
    LogIn,
    WhoAmI,
    LogOut,
    SetUser,
    RemoveUser,
    Begin,
    ReportVisual,
    ReadObd,
    ChangeTest,
    StartTest,
    Finish,
    Stop,
    Acknowledge,
    RaiseLift,
    SignOff,
    CorrectPlate,
    ReportCode,
    SetClock,
    EndDay,
    Diagnose,
    IssueToken,
    RevokeToken,
    ListTokens,
    DiagnoseRemotely,
    Simulate,
)
