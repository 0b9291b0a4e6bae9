"""Words the state of the ports and instruments, whether a controller or a probe found it."""

import os
import stat
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path

from hw.instrument import Health, LinkState
from hw.pi.serial_ports import BY_ID
from hw.settings import DirectSettings, RigSettings
from procedures.messages import Message
from station.diagnostics.finding import Finding, Status, Topic
from station.lane.wording import INSTRUMENTS

# More reconnections than this since the controller started point to a cable or a power fault.
FEW_RECONNECTS = 10

PORTS_IN_ORDER = Finding(Topic.PORTS, Status.OK, Message("Every port is there."))


def port_fault(role: str, port: str, by_id: Path = BY_ID) -> Finding | None:
    """What can be told of a port without opening it."""
    if "://" in port:
        return None
    facts: dict[str, str | int | float | Message] = {"key": f"{role}.port", "port": port}
    remedy = Message(
        "Plug the adapter in, or set %(key)s to its name under /dev/serial/by-id. Now there: "
        "%(found)s.",
        {
            "key": f"{role}.port",
            "found": ", ".join(sorted(p.name for p in by_id.glob("*"))) or Message("nothing"),
        },
    )
    try:
        is_device = stat.S_ISCHR(Path(port).stat().st_mode)
    except OSError:
        missing = Message("Wrong port: %(key)s is %(port)s, which does not exist.", facts)
        return Finding(Topic.PORTS, Status.FAIL, missing, remedy)
    if not is_device:
        plain = Message("Wrong port: %(key)s is %(port)s, which is not a serial port.", facts)
        return Finding(Topic.PORTS, Status.FAIL, plain, remedy)
    return None


def access_fault(role: str, port: str) -> Finding | None:
    if "://" in port or os.access(port, os.R_OK | os.W_OK):
        return None
    return Finding(
        Topic.PORTS,
        Status.FAIL,
        Message(
            "This user may not open %(port)s (%(key)s).", {"port": port, "key": f"{role}.port"}
        ),
        Message("Run this as the lane's user, and keep that user in the group dialout."),
    )


def taken(role: str, port: str, pid: int) -> Finding:
    return Finding(
        Topic.PORTS,
        Status.WARNING,
        Message(
            "Process %(pid)s holds %(port)s (%(key)s), so it was left alone.",
            {"pid": pid, "port": port, "key": f"{role}.port"},
        ),
        Message("If that is not this lane's controller, stop it."),
    )


def wiring_faults(settings: RigSettings, root: Path = Path("/")) -> Iterator[Finding]:
    """The Pi's own interfaces. They are only looked for: opening one could switch an output."""
    if not (find_spec("RPi") and find_spec("RPi.GPIO")):
        yield Finding(
            Topic.PORTS,
            Status.FAIL,
            Message("No GPIO library is installed."),
            Message("On the Raspberry Pi, install im-station[lgpio]."),
        )
    dyno = settings.dyno
    if not isinstance(dyno, DirectSettings):
        return
    for key, path in (
        ("dyno.gpio_chip", f"dev/gpiochip{dyno.gpio_chip}"),
        ("dyno.i2c_bus", f"dev/i2c-{dyno.i2c_bus}"),
        ("dyno.pwm_chip", f"sys/class/pwm/pwmchip{dyno.pwm_chip}"),
    ):
        if not (root / path).exists():
            yield Finding(
                Topic.PORTS,
                Status.FAIL,
                Message(
                    "%(key)s needs %(path)s, which is missing.", {"key": key, "path": f"/{path}"}
                ),
                Message(
                    "Enable I2C and PWM in the Pi's config.txt and reboot, or correct the key."
                ),
            )


def check_running(healths: Mapping[str, Health], ports: Mapping[str, str]) -> Iterator[Finding]:
    """From a controller's own word. It holds the ports, so nobody else may open them.

    `ports` are the config's, which may have been edited since the controller read it.
    """
    lost = {role: one.port for role, one in healths.items() if one.state is LinkState.UNPLUGGED}
    used = {role: one.port for role, one in healths.items()}
    edited = {role: port for role, port in ports.items() if port != used.get(role)}
    faults = [fault for role, port in (lost | edited).items() if (fault := port_fault(role, port))]
    if edited and not faults:
        differs = Message("The config names other ports than the running controller uses.")
        remedy = Message("Restart the controller between two vehicles.")
        faults.append(Finding(Topic.PORTS, Status.WARNING, differs, remedy))
    yield from faults or [PORTS_IN_ORDER]
    yield from (check_link(role, health) for role, health in healths.items())


def check_link(role: str, health: Health) -> Finding:
    facts: dict[str, str | int | float | Message] = {"name": INSTRUMENTS[role], "port": health.port}
    key: dict[str, str | int | float | Message] = {"role": role}
    if health.state is LinkState.UNPLUGGED:
        return Finding(
            Topic.INSTRUMENTS,
            Status.FAIL,
            Message("%(name)s: its port %(port)s cannot be opened.", facts),
            Message(
                "Plug its adapter in, check %(role)s.port, and close whatever else uses it.", key
            ),
        )
    if health.state is LinkState.SILENT:
        return Finding(
            Topic.INSTRUMENTS,
            Status.FAIL,
            Message("%(name)s is silent: no valid data comes from %(port)s.", facts),
            Message(
                "Bytes do arrive, so this may be a wrong port or model: check %(role)s.port and "
                "%(role)s.model, then the cable.",
                key,
            )
            if health.noise_bytes
            else Message("Switch it on, and check its cable and %(role)s.port.", key),
        )
    if health.reconnects > FEW_RECONNECTS:
        return Finding(
            Topic.INSTRUMENTS,
            Status.WARNING,
            Message(
                "%(name)s answers, but %(port)s has been lost %(count)s times.",
                {**facts, "count": health.reconnects},
            ),
            Message("Secure its cable, and keep it away from the brake's and the motor's."),
        )
    if role == "obd":  # powered by the vehicle, so its silence says nothing
        return Finding(Topic.INSTRUMENTS, Status.OK, Message("%(name)s: %(port)s is open.", facts))
    return Finding(Topic.INSTRUMENTS, Status.OK, Message("%(name)s answers on %(port)s.", facts))
