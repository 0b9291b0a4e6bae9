"""What the service pages call things."""

from hw.instrument import LinkState
from procedures.messages import Message
from station.diagnostics.finding import Status, Topic
from station.lane.wording import INSTRUMENTS

__all__ = ["INSTRUMENTS", "LINKS", "STATUSES", "TOPICS", "readings"]

TOPICS = {
    Topic.CONFIG: Message("Config"),
    Topic.CONTROLLER: Message("Controller"),
    Topic.PORTS: Message("Ports"),
    Topic.INSTRUMENTS: Message("Instruments"),
    Topic.CLOCK: Message("Clock"),
    Topic.DISK: Message("Disk"),
    Topic.DATABASE: Message("Database"),
    Topic.CHECKS_DUE: Message("Equipment checks"),
    Topic.BACKLOG: Message("Upload backlog"),
    Topic.REGULATOR: Message("Regulator"),
    Topic.TEMPERATURE: Message("Temperature"),
    Topic.POWER: Message("Power supply"),
}
# Each with the tone of its badge, the most urgent first.
STATUSES = {
    Status.FAIL: ("bad", Message("Fault")),
    Status.WARNING: ("warn", Message("Warning")),
    Status.OK: ("good", Message("In order")),
    Status.SKIPPED: ("info", Message("Skipped")),
}
LINKS = {
    LinkState.OK: STATUSES[Status.OK],
    LinkState.SILENT: ("bad", Message("Silent")),
    LinkState.UNPLUGGED: ("bad", Message("Unplugged")),
}
# By field of a reading: its name, its unit and its decimal places.
READINGS: dict[str, tuple[Message | str, str, int]] = {
    "speed_kmh": (Message("Speed"), "km/h", 1),
    "force_n": (Message("Total force"), "N", 0),
    "brake_n": (Message("Brake force"), "N", 0),
    "hc_ppm": ("HC", "ppm", 0),
    "co_pct": ("CO", "%", 2),
    "no_ppm": ("NO", "ppm", 0),
    "co2_pct": ("CO₂", "%", 1),
    "o2_pct": ("O₂", "%", 1),
    "own_lambda": ("λ", "", 2),
    "rpm": (Message("Revs"), "r/min", 0),
    "oil_c": (Message("Oil"), "°C", 0),
    "coolant_c": (Message("Coolant"), "°C", 0),
    "ambient_c": (Message("Air temperature"), "°C", 1),
    "humidity_pct": (Message("Air humidity"), "%", 0),
    "pressure_kpa": (Message("Air pressure"), "kPa", 1),
    "flow_std_lps": (Message("Flow"), "L/s", 1),
    "low_flow": (Message("Low flow"), "", 0),
    "fault": (Message("Fault"), "", 0),
    "age_s": (Message("Reading's age"), "s", 1),
}


def readings(values: dict[str, float | bool | None]) -> list[tuple[Message | str, Message | str]]:
    shown: list[tuple[Message | str, Message | str]] = []
    for key, (name, unit, places) in READINGS.items():
        value = values.get(key)
        if isinstance(value, bool):
            shown.append((name, Message("Yes") if value else Message("No")))
        elif value is not None:
            shown.append((name, f"{value:z.{places}f} {unit}"))
    return shown
