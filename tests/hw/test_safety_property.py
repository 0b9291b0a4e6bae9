"""Random faults and commands, judged on what is true in the simulator and not on any reading."""

import asyncio
import math

from hypothesis import example, given, settings
from hypothesis import strategies as st

from hw.instrument import InstrumentError
from hw.machinery import Demand
from hw.sim.clock import run_virtual
from tests.hw.workshop import both_dynos, workshop

LOOK_S = 0.02
# Through a working link the next tick answers. Through a broken one, the trip and the relay do.
REACTION_S, RELAY_S = 0.05, 0.55
# For a driver who pulls away at the worst moment to show on a sensor.
PULLING_AWAY_S = 0.4


class Chaos:
    """Each public method is one thing that can happen."""

    def __init__(self, shop):
        self._shop, self._rollers, self._machinery = shop, shop.rollers, shop.machinery
        self._cable = shop.lane.cables.get("dyno")
        self._loop = asyncio.get_running_loop()
        self._task = None
        self._demand = None
        self._deaf = False
        self._pressed_s = self._stalled_s = self._link_bad_s = -math.inf

    def _start(self, movement):
        async def quietly():
            try:
                await movement()
            except InstrumentError:
                return

        self.cancel()
        self._task = asyncio.create_task(quietly())
        self._loop.call_later(0.15, self.press)

    def _toggle(self, switch):
        self._shop.panel.set(switch, not self._shop.panel.is_on(switch))

    def raise_lift(self):
        self._start(self._machinery.raise_lift)

    def lower_lift(self):
        self._start(self._machinery.lower_lift)

    def spin_up(self):
        self._start(lambda: self._machinery.spin_up(30))

    def hold_speed(self):
        async def hold():
            async with self._machinery.motoring(15):
                await asyncio.sleep(60)

        self._start(hold)

    def cancel(self):
        if self._task:
            self._task.cancel()

    def load(self):
        self._demand = None if self._demand else Demand(force_n=1200, inertia_kg=1500)

    def acknowledge(self):
        self._shop.panel.set("estop_pressed", False)
        self._loop.call_later(0.1, self._machinery.acknowledge)

    def press(self):
        self._pressed_s = self._loop.time()
        self._shop.panel.press_start()

    def estop(self):
        self._toggle("estop_pressed")

    def guard(self):
        self._toggle("guard_closed")

    def vehicle(self):
        self._toggle("vehicle_present")

    def accelerate(self):
        # The Xincheng board has no command that stops its lift, so on that lane a driver must
        # heed the buzzer. On the direct drive he may pull away at any time.
        if self._shop.lift.wheels_on_rollers and not (self._cable and self._shop.lift.rising):
            self._rollers.set_traction(2000)
            self._loop.call_later(2, self._rollers.set_traction, 0)

    def brake(self):
        self._rollers.set_traction(-4000)
        self._loop.call_later(2, self._rollers.set_traction, 0)

    def speed_sensor(self):
        # Behind the board, the two sensors' failing together cannot be told from rest.
        if not self._cable or self._rollers.load_cell_stuck_n is None:
            self._rollers.speed_sensor_scale = 1 - self._rollers.speed_sensor_scale

    def load_cell(self):
        stuck = self._rollers.load_cell_stuck_n is not None
        if not self._cable or self._rollers.speed_sensor_scale:
            self._rollers.load_cell_stuck_n = None if stuck else self._rollers.load_cell_n()

    def cable(self):
        adc = self._shop.lane.adc
        self._shop.silence_dyno(adc.connected if adc else self._cable.plugged)

    def deafness(self):
        if self._cable:
            self._deaf = not self._deaf
            self._cable.instrument = (lambda _: None) if self._deaf else self._shop.lane.board.hear

    def noise(self):
        if self._cable:
            self._cable.disturb(0.5)

    def stall(self):
        self._shop.stall(0.6)
        self._stalled_s = self._loop.time()

    def repair(self):
        self._rollers.speed_sensor_scale, self._rollers.load_cell_stuck_n = 1, None
        self._shop.silence_dyno(False)
        self._shop.panel.set("guard_closed", True)
        if self._deaf:
            self.deafness()
        self.acknowledge()


EVENTS = [name for name in vars(Chaos) if not name.startswith("_")]
EVENTS += ["raise_lift", "spin_up", "accelerate", "speed_sensor", "repair", "press"] * 2
scripts = st.lists(
    st.tuples(st.sampled_from(EVENTS), st.sampled_from([0.02, 0.3, 1.0, 2.0, 4.5])),
    min_size=8,
    max_size=22,
)


class Watch:
    def __init__(self, shop, chaos):
        self.shop, self.chaos = shop, chaos
        self.seen = set()
        self._since_s = {}
        self._moving = False

    def look(self, now_s):
        shop, chaos, rollers = self.shop, self.chaos, self.shop.rollers
        if chaos._deaf or (chaos._cable and not chaos._cable.plugged):
            chaos._link_bad_s = now_s
        broken = now_s - chaos._link_bad_s < 2
        forbidden = shop.panel.is_on("vehicle_present") or not shop.panel.is_on("guard_closed")
        powered = rollers.relay_closed and (rollers.duty > 0 or rollers.motor_running)
        answer_s = RELAY_S if broken else REACTION_S
        for what, happening, at_most_s in (
            ("lift on turning rollers", shop.lift.rising and rollers.speed_kmh > 1, PULLING_AWAY_S),
            ("motor against an interlock", rollers.motor_running and forbidden, answer_s),
            ("motor with the lift up", rollers.motor_running and shop.lift.position > 0, 0),
            ("power after a trip", shop.machinery.trip and powered, answer_s),
            ("relay after a trip", shop.machinery.trip and rollers.relay_closed, RELAY_S),
        ):
            if not happening:
                self._since_s.pop(what, None)
                continue
            since_s = max(self._since_s.setdefault(what, now_s), chaos._stalled_s)
            assert now_s - since_s < at_most_s, what

        if shop.lift.rising and not self._moving:
            assert rollers.speed_kmh < 1, "the lift set off on turning rollers"
            assert now_s - chaos._pressed_s < 6, "the lift set off without a press"
        self._moving = shop.lift.rising
        facts = {"rose": shop.lift.rising, "motor": rollers.motor_running, "load": rollers.duty}
        self.seen |= {name for name, true in facts.items() if true}


async def play(dyno, script):
    loop = asyncio.get_running_loop()
    async with workshop(dyno) as shop:
        chaos = Chaos(shop)
        watch = Watch(shop, chaos)
        for event, pause_s in script:
            getattr(chaos, event)()
            for _ in range(round(pause_s / LOOK_S)):
                shop.machinery.set_load(chaos._demand)  # a caller that ignores every trip
                await asyncio.sleep(LOOK_S)
                watch.look(loop.time())
        chaos.cancel()
        return watch.seen


@both_dynos
@settings(max_examples=80)
@given(script=scripts)
@example(script=[("speed_sensor", 1), ("accelerate", 4.5), ("raise_lift", 9)])
@example(script=[("load_cell", 1), ("speed_sensor", 1), ("accelerate", 4.5), ("raise_lift", 9)])
@example(script=[("accelerate", 2), ("speed_sensor", 1), ("acknowledge", 4.5), ("raise_lift", 9)])
@example(script=[("spin_up", 3), ("deafness", 0.3), ("vehicle", 4.5), ("load", 4.5)])
def test_nothing_unsafe_ever_happens(dyno, script):
    run_virtual(play(dyno, script))


@both_dynos
def test_the_events_do_reach_every_movement(dyno):
    script = [("spin_up", 3), ("cancel", 0.3), ("load", 1), ("brake", 2), ("load", 4.5)]
    assert run_virtual(play(dyno, [*script, ("raise_lift", 6)])) == {"rose", "motor", "load"}
