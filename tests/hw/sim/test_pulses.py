from random import Random

import pytest

from hw.dynos.pulses import PulseSpeed
from hw.sim.direct import RollerPulses
from hw.sim.rollers import REFERENCE, Rollers
from hw.sim.settings import sim_settings


def test_pauses_of_the_simulators_process_do_not_show_as_speed():
    chance, now_s = Random(1), 0.0

    def clock():
        nonlocal now_s
        now_s += chance.choice((0.0001, 0.02))
        return now_s

    dyno = sim_settings(dyno="direct").dyno
    rollers = Rollers(REFERENCE, clock, chance)
    rollers.hold(25)
    pulses = RollerPulses(rollers, dyno, clock)
    speed = PulseSpeed(dyno.roller_diameter_mm, dyno.pulses_per_turn)
    speeds_kmh = [speed.update(now_s, *pulses.read()) for _ in range(200)]
    assert speeds_kmh[20:] == pytest.approx([25] * 180, abs=0.1)
