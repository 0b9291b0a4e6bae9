from math import exp, pi
from random import Random
from statistics import fmean, pstdev

import pytest
from pytest import approx

from hw.settings import DirectSettings
from hw.sim.direct import Ads1115, CoilPwm, RollerPulses
from hw.sim.lift import Lift
from hw.sim.rollers import REFERENCE, Rollers

DIRECT = DirectSettings(serial_number="1", max_mass_kg=3000, inertia_kg=911)


class Bed:
    """Rollers on a clock that the test moves."""

    def __init__(self):
        self.now_s = 0.0
        self.rollers = Rollers(REFERENCE, self.now, Random(1))

    def now(self):
        return self.now_s

    def run(self, seconds, step_s=0.01):
        for _ in range(round(seconds / step_s)):
            self.rollers.heartbeat()
            self.now_s += step_s

    def coast_s(self, from_kmh, to_kmh):
        self.rollers.hold(from_kmh)
        self.rollers.hold(None)
        began_s = self.now_s
        while self.rollers.speed_kmh > to_kmh:
            self.now_s += 0.01
        return self.now_s - began_s


@pytest.fixture
def bed():
    return Bed()


@pytest.mark.parametrize(
    ("from_kmh", "to_kmh", "real_s"),
    [(54, 46, 15.955), (48, 32, 36.085), (40, 24, 38.875), (33, 17, 40.695), (19, 13, 15.850)],
)
def test_it_coasts_down_like_a_real_lane(bed, from_kmh, to_kmh, real_s):
    assert bed.coast_s(from_kmh, to_kmh) == approx(real_s, rel=0.025)


@pytest.mark.parametrize(
    ("speed_kmh", "duty", "fade", "force_n"),
    [(35, 1.0, 1.0, 4000), (35, 0.5, 0.8, 800), (70, 1.0, 1.0, 3200), (0, 1.0, 1.0, 0)],
)
def test_the_brake_is_the_reference_plants(bed, speed_kmh, duty, fade, force_n):
    bed.rollers.fade = fade
    bed.rollers.hold(speed_kmh)
    bed.rollers.set_duty(duty)
    bed.run(4)
    assert bed.rollers.brake_n == approx(force_n, abs=0.01)


def test_the_coil_follows_the_pwm_one_tick_late_with_its_time_constant(bed):
    CoilPwm(bed.rollers).set_duty(1.0)
    bed.run(0.01)
    assert bed.rollers.current == 0
    bed.run(0.25)
    assert bed.rollers.current == approx(1 - exp(-1))


def test_the_outcome_does_not_depend_on_how_often_anyone_looks():
    speeds = []
    for step_s in (0.001, 0.4):
        bed = Bed()
        bed.rollers.set_traction(1500)
        bed.rollers.set_duty(0.5)
        bed.run(8, step_s)
        speeds.append(bed.rollers.speed_kmh)
    assert speeds[0] > 20
    assert speeds[1] == approx(speeds[0], abs=0.02)


def test_the_relay_drops_brake_and_motor_half_a_second_after_the_last_edge(bed):
    bed.rollers.set_motor(True)
    bed.rollers.set_duty(0.3)
    assert not bed.rollers.motor_running
    bed.run(5)
    bed.now_s += 0.48
    assert (bed.rollers.motor_running, bed.rollers.current) == (True, approx(0.3))
    bed.now_s += 0.26
    assert (bed.rollers.motor_running, bed.rollers.current) == (False, approx(0.3 * exp(-1)))
    assert bed.rollers.duty == 0.3


def test_the_emergency_stop_takes_the_power_whatever_the_heartbeat_does(bed):
    bed.rollers.set_motor(True)
    bed.rollers.set_duty(0.3)
    bed.run(5)
    bed.rollers.set_estop(True)
    bed.run(2)
    assert not bed.rollers.motor_running
    assert bed.rollers.brake_n < 0.01


def test_a_vehicles_brakes_stop_the_rollers_and_do_not_turn_them_back(bed):
    bed.rollers.set_traction(-2000)
    assert bed.coast_s(36, 0) == approx(911 * 10 / 2098, rel=0.01)
    bed.run(1)
    assert bed.rollers.speed_kmh == 0


def test_the_load_cell_has_its_filter_and_its_noise(bed):
    bed.rollers.hold(35)
    bed.rollers.set_duty(1.0)
    bed.run(0.2)
    true_n = 4000 * (1 - exp(-0.2 / 0.25)) ** 2
    slope_n_s = 2 * 4000 * (1 - exp(-0.8)) * exp(-0.8) / 0.25
    readings = [bed.rollers.load_cell_n() for _ in range(2000)]
    assert fmean(readings) == approx(true_n - 0.01 * slope_n_s, abs=2)
    assert pstdev(readings) == approx(3, rel=0.1)


def test_sixty_pulses_a_turn_come_at_608_hz_at_25_kmh(bed):
    pulses = RollerPulses(bed.rollers, DIRECT, bed.now)
    bed.rollers.hold(25)
    bed.run(1)
    count, edge_s = pulses.read()
    assert count == 608
    assert edge_s == approx(608 * pi * 0.218 / 60 / (25 / 3.6), abs=1e-6)

    bed.rollers.speed_sensor_scale = 0
    bed.run(1)
    assert pulses.read() == (count, edge_s)


def test_the_converter_gives_the_amplifiers_volts_at_the_gain_that_is_set(bed):
    adc = Ads1115(bed.rollers, DIRECT)
    bed.rollers.load_cell_stuck_n = 1000  # 1.0 V
    assert adc.read_i2c_block_data(0x48, 1, 2) == [0x85, 0x83]
    assert adc.read_i2c_block_data(0x48, 0, 2) == [0, 0]  # asleep since power-on
    for config, counts in ((0x42E3, 8000), (0x44E3, 16000), (0x48E3, 32767), (0x52E3, 0)):
        adc.write_i2c_block_data(0x48, 1, list(config.to_bytes(2)))
        assert adc.read_i2c_block_data(0x48, 0, 2) == list(counts.to_bytes(2))


def test_a_converter_that_was_away_has_forgotten_its_config(bed):
    adc = Ads1115(bed.rollers, DIRECT)
    adc.write_i2c_block_data(0x48, 1, [0x42, 0xE3])
    with pytest.raises(OSError):
        adc.read_i2c_block_data(0x49, 0, 2)
    adc.connected = False
    with pytest.raises(OSError):
        adc.read_i2c_block_data(0x48, 0, 2)
    adc.connected = True
    assert adc.read_i2c_block_data(0x48, 1, 2) == [0x85, 0x83]


def test_the_lift_moves_only_while_one_valve_is_open(bed):
    lift = Lift(2.0, bed.now)
    lift.set_valves(up=False, down=True)
    bed.now_s += 1
    lift.set_valves(up=False, down=False)
    bed.now_s += 9
    assert (lift.position, lift.rising, lift.wheels_on_rollers) == (0.5, False, False)
    lift.set_valves(up=True, down=False)
    assert lift.rising
    bed.now_s += 9
    assert (lift.position, lift.rising) == (1, False)
