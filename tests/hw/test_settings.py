from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "systemd" / "examples"


@pytest.mark.parametrize(
    ("example", "old", "new", "named"),
    [
        ("direct", "pin = 25", "pin = 17", "gpio.estop_pressed and gpio.fan both use pin 17"),
        ("direct", "pin = 25", "pin = 4", "gpio.fan and dyno.pulse_pin"),
        ("direct", "pin = 25", "pin = 12", "gpio.fan and dyno.pwm_pin"),
        ("direct", "pin = 25", "pin = 3", "gpio.fan and dyno.i2c_bus"),
        ("direct", "pin = 25", "pin = 40", "gpio.fan.pin"),
        ("direct", '25, active = "high"', "25", "active"),
        ("direct", "\nmotor =", "\n# ", "gpio.motor is needed"),
        ("xincheng", "\nbuzzer =", "\nmotor =", "gpio.motor must go"),
        ("xincheng", "OBD-ADAPTER", "DYNO-ADAPTER", "dyno.port and obd.port both use port"),
        ("xincheng", "mqw-50a", "mqw-50", "fla-502, mqw-50a, nha-503"),
        ("xincheng", '"xincheng"', '"other"', "dyno.model"),
        ("xincheng", "pef = 0.5", "pef = nan", "analyzer.pef"),
        ("xincheng", "inertia_kg = 911", "inertia_kg = inf", "dyno.inertia_kg"),
        ("xincheng", "inertia_kg = 911", "inertia_kg = 911\nforce_gain = 0.9", "force_gain"),
        ("xincheng", "hc_ppm = 6.0", "hc_ppm = -1", "analyzer.delays_s"),
    ],
)
def test_a_mistake_is_named(cli, tmp_path, example, old, new, named):
    text = (EXAMPLES / f"{example}.toml").read_text()
    assert old in text
    (tmp_path / "lane.toml").write_text(text.replace(old, new))
    assert named in cli("safe-state", "--config", tmp_path / "lane.toml").refusal
