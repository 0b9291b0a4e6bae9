"""A dynamometer run by the Chengdu Xincheng controller board.

The board acknowledges nothing and has no time-out. So commands are repeated until its stream
shows them, and the watchdog relay feeds it only while it is known to be listening.
"""

import asyncio
import math

from hw.dynos.dyno import Brake, Lift, Orders, RawRollers
from hw.dynos.xincheng_frames import Frame, Stream, command
from hw.instrument import Health, InstrumentError
from hw.link import SerialLink
from hw.pins import Pins
from hw.platform import Platform
from hw.settings import XinchengSettings

BAUD = 38400
RELEASE, MOTOR_ON, MOTOR_OFF = command(b"BQ"), command(b"EB"), command(b"ES")
LIFT = {Lift.UP: command(b"JU"), Lift.DOWN: command(b"JD")}
LOADED_MODES = (b"BS", b"BF", b"BP", b"BM")

SET_BEFORE_START_S = 0.1
REPEAT_S = 0.25
REMIND_S = 1.0
MUST_OBEY_S = 2.5
# From this duty and speed on, a brake gives at least this share of the trip force, times the
# square of its duty.
JUDGED_FROM_DUTY, JUDGED_FROM_KMH, WEAKEST_SHARE = 0.4, 15.0, 0.25
MAY_BE_WEAK_S = 1.0


class Xincheng:
    stale_s = 2.0  # outlasts a burst of noise
    brake_test_s = 3.0

    def __init__(self, settings: XinchengSettings, platform: Platform) -> None:
        self.wants_power = False
        self.disobeys = False
        self._settings = settings
        self._link = SerialLink(platform, "dynamometer", settings.port, BAUD)
        self._link.on_bytes = self._receive
        self._stream = Stream()
        self._frame = Frame(b"II", 0.0, 0.0, 0.0)
        self._frame_s: float | None = None
        self._frame_is_new = False
        self._mode: bytes | None = None  # that was asked for; None is released
        self._let_go = False  # since the last release, it has been seen without a load
        self._set_point = 0.0
        self._motor = False
        self._lift = Lift.STAY
        self._obeyed_s = self._strong_s = 0.0
        self._set_s = self._start_s = self._release_s = -math.inf
        self._motor_s = self._motor_changed_s = self._lift_s = -math.inf

    def open(self, pins: Pins) -> None:
        """The board switches the lift and the motor itself, and `run` opens its port."""

    def close(self) -> None:
        self._link.send(RELEASE)
        self._link.send(MOTOR_OFF)

    def health(self) -> Health:
        return self._link.health()

    async def run(self) -> None:
        await self._link.run()

    async def release_from_cold(self) -> None:
        link = asyncio.create_task(self._link.run())
        try:
            for _ in range(8):
                self._frame_is_new = False
                sent = self._link.send(RELEASE) and self._link.send(MOTOR_OFF)
                await asyncio.sleep(REPEAT_S)
                if sent and self._frame_is_new and self._frame.mode not in LOADED_MODES:
                    return
        finally:
            link.cancel()
            await asyncio.wait([link])
        raise InstrumentError(
            f"the dynamometer on {self._settings.port} has not confirmed the release: "
            "check its power and its cable"
        )

    def read(self, now_s: float) -> RawRollers | None:
        if self._frame_s is None:
            self._frame_s = now_s
        if not self._frame_is_new:
            if now_s - self._frame_s > REPEAT_S:
                self._link.missed(self._frame_s, now_s)
            return None
        self._frame_is_new = False
        # Rollers that turn backwards still turn.
        return RawRollers(self._frame_s, abs(self._frame.speed_kmh), self._frame.brake_n)

    def drive(self, now_s: float, orders: Orders) -> None:
        if orders.brake is Brake.RELEASED:
            self._release(now_s)
        else:
            self._load(now_s, orders)
        self._switch_motor(now_s, orders.motor)
        if orders.lift is not Lift.STAY and (
            orders.lift is not self._lift or now_s - self._lift_s >= REPEAT_S
        ):
            self._link.send(LIFT[orders.lift])
            self._lift_s = now_s
        self._lift = orders.lift
        # A board that has missed a motor stop must not get power for a load under a vehicle. One
        # that has just taken up the load has heard the stop that went before it.
        self.wants_power = orders.motor or self._has_started()

    def _has_started(self) -> bool:
        return self._let_go and self._frame.mode == self._mode

    def _receive(self, data: bytes) -> None:
        frames, useless = self._stream.feed(data)
        if useless:
            self._link.discard(useless)
        if frames:
            self._frame, sent = frames[-1]
            self._frame_s = asyncio.get_running_loop().time()
            self._frame_is_new = True
            self._let_go |= self._frame.mode not in LOADED_MODES
            self._link.heard(sent)

    def _release(self, now_s: float) -> None:
        wait_s = REPEAT_S if self._frame.mode in LOADED_MODES else REMIND_S
        due = self._mode or (now_s - self._release_s >= wait_s and not self._motor)
        if due and self._link.send(RELEASE):
            self._release_s = now_s
        if self._mode:
            self._mode, self._let_go, self.disobeys = None, False, False

    def _load(self, now_s: float, orders: Orders) -> None:
        if orders.brake is Brake.POWER:
            mode, setter = b"BP", b"SP"
            set_point = round(orders.brake_n * abs(self._frame.speed_kmh) / 3600, 3)
        else:
            mode, setter, set_point = b"BF", b"SF", round(orders.brake_n, 1)
        set_point = max(0.0, set_point)
        if mode != self._mode:
            self._mode, self._set_s = mode, -math.inf
            self._start_s = now_s + SET_BEFORE_START_S
            self._obeyed_s = self._strong_s = now_s

        if self._has_started():
            self._obeyed_s = now_s
        elif now_s >= self._start_s and now_s - self._set_s >= SET_BEFORE_START_S:
            if not orders.motor:
                self._link.send(MOTOR_OFF)
            self._link.send(command(mode) if self._let_go else RELEASE)
            self._start_s = now_s + REPEAT_S
        wait_s = REMIND_S if set_point == self._set_point else SET_BEFORE_START_S
        if now_s - self._set_s >= wait_s:
            self._link.send(command(setter, set_point))
            self._set_point, self._set_s = set_point, now_s

        if not self._is_weak(orders.brake_n):
            self._strong_s = now_s
        self.disobeys = (
            now_s - self._obeyed_s > MUST_OBEY_S or now_s - self._strong_s > MAY_BE_WEAK_S
        )

    def _is_weak(self, wanted_n: float) -> bool:
        """With a dead load cell the board drives the brake ever harder, and no overload shows."""
        frame, duty = self._frame, self._frame.duty_pct / 100
        least_n = WEAKEST_SHARE * self._settings.trip_force_n * duty * duty
        judged = duty >= JUDGED_FROM_DUTY and frame.speed_kmh >= JUDGED_FROM_KMH
        return judged and frame.brake_n < min(least_n, wanted_n / 2)

    def _switch_motor(self, now_s: float, on: bool) -> None:
        if on != self._motor:
            self._motor, self._motor_changed_s, self._motor_s = on, now_s, -math.inf
        if now_s - self._motor_changed_s <= REMIND_S:
            wait_s = REPEAT_S
        elif self._mode is None:
            wait_s = REMIND_S
        else:
            return
        if now_s - self._motor_s >= wait_s and self._link.send(MOTOR_ON if on else MOTOR_OFF):
            self._motor_s = now_s
