"""The people at a simulated lane: they bring the vehicle, fit the probe, press and drive.

They know only what the screens and lamps show them.
"""

import asyncio

from hw.sim.driver import Cue
from hw.sim.faults import Fault, set_fault
from hw.sim.lane import SimLane
from procedures.machine import Guidance
from procedures.results import PRECONDITIONING
from station.api.state import LaneState, Live, Phase, Stage, Update, Visit
from station.simulated.papers import car_for, name_of

REACTION_S = 0.6
HELD_ESTOP_S = 2.0  # when there is no test whose end would release it
IDLING_UP_TO_RPM = 1200


class Attendant:
    """Give `see` every update of the controller."""

    def __init__(self, lane: SimLane) -> None:
        self.presses_start = True
        self.planned: list[tuple[Fault, float]] = []  # seconds into the first mode's clock
        self._lane = lane
        self._loop = asyncio.get_running_loop()
        self._state: LaneState | None = None
        self._next_car: str | None = None
        self._brought = False
        self._course: list[Cue] = []
        self._faults: set[Fault] = set()
        self._timers: list[asyncio.TimerHandle] = []
        self._clock_started = False
        self._unlit_s = self._loop.time()

    @property
    def testing(self) -> bool:
        return self._state is not None and self._state.stage is Stage.TEST

    def bring(self, car: str) -> None:
        """Name the next vehicle. Otherwise its plate does, and an unknown plate is a clean one."""
        self._next_car = car

    def inject(self, fault: Fault) -> None:
        """It lasts until the test ends."""
        self._faults.add(fault)
        set_fault(self._lane, fault)
        if not self.testing:
            self._timers.append(self._loop.call_later(HELD_ESTOP_S, self._end_faults))

    def see(self, update: Update) -> None:
        if update.state:
            self._see_state(update.state)
        if update.live and self._state:
            self._watch_lamp()
            self._drive(update.live)
            self._let_go(self._state)

    def lose_sight(self) -> None:
        """The screens have gone dark: the driver brakes to a stop."""
        if self._lane.vehicle:
            self._lane.vehicle.driver.rest()

    def _see_state(self, state: LaneState) -> None:
        was, self._state = self._state, state
        visit, lane = state.visit, self._lane
        if was and was.stage is Stage.TEST and state.stage is not Stage.TEST:
            self._end_faults()
        if visit and (was is None or was.visit is None or _is_new(was, state)):
            self._fetch(visit)
        if visit and state.phase is Phase.DRIVE and not (was and was.phase is Phase.DRIVE):
            self._course = [Cue(point.t_s, point.speed_kmh, point.gear) for point in visit.course]
            self._clock_started = False
        if state.phase is Phase.PROBE:
            if Fault.PROBE_OUT not in self._faults:
                lane.fit_probe()
        elif state.phase is not Phase.DRIVE and self._brought:
            self.lose_sight()
            lane.fit_probe(False)

    def _fetch(self, visit: Visit) -> None:
        by_kind = "motorcycle" if self._lane.settings.dyno.kind == "motorcycle" else "clean"
        name = self._next_car or name_of(visit.registration) or by_kind
        self._lane.arrive(car_for(name, visit.registration, visit.vehicle))
        self._next_car, self._brought = None, True

    def _let_go(self, state: LaneState) -> None:
        done = state.visit is None and state.phase in (Phase.PURGE, Phase.AT_REST)
        if done and self._brought and not self._lane.rollers.speed_kmh:
            self._lane.leave()
            self._brought = False

    def _watch_lamp(self) -> None:
        """Where no lamp is wired, the button is simply tried now and then."""
        panel, now_s = self._lane.panel, self._loop.time()
        lit = panel.is_on("start_lamp") or self._lane.settings.gpio.start_lamp is None
        if not (lit and self.presses_start) or panel.is_on("start_pressed"):
            self._unlit_s = now_s
        elif now_s - self._unlit_s >= REACTION_S:
            self._unlit_s = now_s
            panel.press_start()

    def _drive(self, live: Live) -> None:
        guidance, vehicle = live.guidance, self._lane.vehicle
        if guidance is None or vehicle is None:
            return
        if self._course and live.course_t_s is not None:
            vehicle.driver.follow(self._course, live.course_t_s)
        elif guidance.speed_kmh:
            vehicle.driver.hold_speed(guidance.speed_kmh.nominal)
        elif guidance.rpm:
            idling = guidance.rpm.nominal <= IDLING_UP_TO_RPM
            vehicle.driver.hold_revs(0 if idling else guidance.rpm.nominal)
        else:
            vehicle.driver.rest()
        if not self._clock_started:
            self._time_faults(guidance)

    def _time_faults(self, guidance: Guidance) -> None:
        """A mode's clock is first seen when it has done one second."""
        if guidance.mode != PRECONDITIONING and (done_s := guidance.clock_s or 0) > 0:
            self._clock_started = True
            for fault, at_s in self.planned:
                self._timers.append(self._loop.call_later(at_s - done_s, self._strike, fault, at_s))

    def _strike(self, fault: Fault, at_s: float) -> None:
        self.planned.remove((fault, at_s))
        self.inject(fault)

    def _end_faults(self) -> None:
        for timer in self._timers:
            timer.cancel()
        self._timers.clear()
        while self._faults:
            set_fault(self._lane, self._faults.pop(), on=False)


def _is_new(was: LaneState, state: LaneState) -> bool:
    """One inspection may end and the next begin between two updates."""
    return state.stage is Stage.VISUAL and state.step != was.step
