"""A Chengdu Xincheng dynamometer board: its bytes, and its own slow control loop.

It has no time-out: a load stays on until it is released, whatever becomes of the host.
"""

from math import exp, isfinite, sqrt
from random import Random
from struct import Struct

from hw.sim.cable import Cable
from hw.sim.lift import Lift
from hw.sim.rollers import Rollers

BAUD = 38400
PERIOD_S = 0.03
COMMAND = Struct("<c2sfBc")
FRAME = Struct("<c2sfffBc")
IDLE, SPEED, FORCE, POWER = b"II", b"BS", b"BF", b"BP"
SETTINGS = {b"SS": SPEED, b"SF": FORCE, b"SP": POWER}
SET_BEFORE_START_S = 0.09  # a start that follows its setting sooner finds the old one
EASING = 1 - exp(-PERIOD_S / 0.6)  # of a new setting: within 2 % after 2.4 s
LEARNING = 1 - exp(-PERIOD_S / 0.4)  # of how strong the brake is today
CURRENT_GAIN = 6.0
SPEED_NOISE_KMH = 0.015


class Xincheng:
    def __init__(self, rollers: Rollers, lift: Lift, cable: Cable, chance: Random) -> None:
        self.mode = IDLE
        self._rollers = rollers
        self._lift = lift
        self._cable = cable
        self._gauss = chance.gauss
        self._curve = rollers.plant.full_brake_n  # as entered at commissioning
        self._settings = dict.fromkeys(SETTINGS.values(), 0.0)
        self._stale: tuple[bytes, float] | None = None  # a setting not yet taken up, and its old
        self._since_setting_s = 0.0
        self._eased = 0.0
        self._strength = 1.0
        self._tare_n = 0.0
        self._heard = bytearray()

    def hear(self, data: bytes) -> None:
        heard = self._heard
        heard += data
        while len(heard) >= COMMAND.size:
            head, name, value, total, tail = COMMAND.unpack_from(heard)
            if (head, tail, total) == (b"X", b"C", sum(heard[:7]) & 0xFF) and isfinite(value):
                self._obey(name, value)
                del heard[: COMMAND.size]
            else:
                del heard[0]

    def _obey(self, name: bytes, value: float) -> None:
        if name in SETTINGS:
            self._stale = SETTINGS[name], self._settings[SETTINGS[name]]
            self._settings[SETTINGS[name]] = max(0.0, value)
            self._since_setting_s = 0.0
        elif name in self._settings and name != self.mode:
            if self._stale and self._stale[0] == name:
                self._settings[name] = self._stale[1]
            self.mode, self._eased = name, 0.0
        elif name == b"BQ":
            self.mode = IDLE
            self._rollers.set_duty(0.0)
        elif name in (b"JU", b"JD"):
            self._lift.set_valves(up=name == b"JU", down=name == b"JD")
            self._cable.reply(b"DLIFT UPC" if name == b"JU" else b"DLIFT DOWNC")
        elif name in (b"EB", b"ES"):
            self._rollers.set_motor(name == b"EB")
        elif name == b"SZ":
            self._tare_n = sum(self._rollers.load_cell_n() for _ in range(100)) / 100
            self._cable.reply(b"DADC ZEROC")

    def tick(self) -> None:
        speed_kmh = self._rollers.sensed_kmh()
        force_n = self._rollers.load_cell_n() - self._tare_n
        if self._stale:
            self._since_setting_s += PERIOD_S
            if self._since_setting_s >= SET_BEFORE_START_S - 1e-9:
                self._stale = None
        duty = 0.0
        if self.mode != IDLE:
            duty = self._regulate(speed_kmh, force_n)
            self._rollers.set_duty(duty)
        if speed_kmh:
            speed_kmh = max(0.0, self._gauss(speed_kmh, SPEED_NOISE_KMH))
        self._cable.send(FRAME.pack(b"A", self.mode, speed_kmh, force_n, duty * 100, 0, b"C"))

    def _regulate(self, speed_kmh: float, force_n: float) -> float:
        """Sets the coil current from the brake's curve, trimmed by the load cell."""
        full_n, current = self._curve(max(speed_kmh, 1.0)), self._rollers.current
        expected_n = full_n * current * current
        if speed_kmh > 2 and expected_n > 10:
            strength = min(2.0, max(0.4, force_n / expected_n))
            self._strength += (strength - self._strength) * LEARNING
        wanted_n = self._wanted_n(speed_kmh)
        wanted = min(1.0, sqrt(wanted_n / (full_n * self._strength)))
        return min(1.0, max(0.0, current + (wanted - current) * CURRENT_GAIN))

    def _wanted_n(self, speed_kmh: float) -> float:
        setting = self._settings[self.mode]
        if self.mode == SPEED:
            push_n = (speed_kmh - setting) * self._rollers.plant.inertia_kg / 3.6
            self._eased = min(self._curve(speed_kmh), max(0.0, self._eased + push_n * PERIOD_S))
            return max(0.0, self._eased + 2 * push_n)
        self._eased += (setting - self._eased) * EASING
        return self._eased if self.mode == FORCE else 3600 * self._eased / max(speed_kmh, 5.0)
