"""The config tables that describe a lane's hardware. Every value is bounded here."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from hw.analyzers import MODELS

Port = Annotated[str, Meta(min_length=1, max_length=300, pattern=r"^[^\x00-\x1f]*\Z")]
SerialNumber = Annotated[str, Meta(min_length=1, max_length=64)]
Delay = Annotated[float, Meta(ge=0, le=30)]
# BCM numbers on the 40-pin header. 0 and 1 belong to a HAT's identity memory.
PinNumber = Annotated[int, Meta(ge=2, le=27)]

I2C_1_PINS = (2, 3)


class Table(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class AnalyzerSettings(Table, frozen=True, kw_only=True):
    model: str
    port: Port
    serial_number: SerialNumber
    pef: Annotated[float, Meta(ge=0.4, le=0.7)]  # hexane per propane, from the analyzer's label
    delays_s: dict[Literal["hc_ppm", "co_pct", "co2_pct", "o2_pct", "no_ppm"], Delay] = {}
    tachometer: bool = True
    oil_probe: bool = True

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise ValueError(f"model must be one of {', '.join(MODELS)}")


class FlowMeterSettings(Table, frozen=True, kw_only=True):
    model: Literal["flv-1000"]
    port: Port
    serial_number: SerialNumber
    nominal_flow_lps: Annotated[float, Meta(ge=10, le=300)]
    delays_s: dict[Literal["diluted_flow_std_lps", "diluted_o2_pct"], Delay] = {}


class ObdSettings(Table, frozen=True, kw_only=True):
    model: Literal["elm327"]
    port: Port
    serial_number: SerialNumber
    baud: Literal[9600, 38400, 57600, 115200, 230400, 500000] = 38400


class _Dyno(Table, frozen=True, kw_only=True, tag_field="model"):
    serial_number: SerialNumber
    kind: Literal["car", "motorcycle"] = "car"
    axles: Annotated[int, Meta(ge=1, le=2)] = 1
    max_mass_kg: Annotated[float, Meta(ge=100, le=20_000)]
    inertia_kg: Annotated[float, Meta(ge=50, le=3000)]
    trip_speed_kmh: Annotated[float, Meta(ge=60, le=130)] = 100.0
    trip_force_n: Annotated[float, Meta(ge=200, le=10_000)] = 3800.0
    lift_travel_s: Annotated[float, Meta(ge=1, le=20)] = 3.0

    @property
    def model(self) -> str:
        return str(self.__struct_config__.tag)


class XinchengSettings(_Dyno, frozen=True, kw_only=True, tag="xincheng"):
    port: Port


class DirectSettings(_Dyno, frozen=True, kw_only=True, tag="direct"):
    """A dynamometer whose pulses, load cell and coil supply are wired to the Pi itself."""

    trip_force_n: Annotated[float, Meta(ge=200, le=4800)] = 3800.0  # the load cell ends at 5 kN
    roller_diameter_mm: Annotated[float, Meta(ge=150, le=1300)] = 218.0
    pulses_per_turn: Annotated[int, Meta(ge=30, le=1024)] = 60
    pulse_pin: PinNumber = 4
    gpio_chip: Annotated[int, Meta(ge=0, le=31)] = 0
    i2c_bus: Annotated[int, Meta(ge=0, le=31)] = 1
    adc_address: Annotated[int, Meta(ge=0x48, le=0x4B)] = 0x48
    adc_input: Annotated[int, Meta(ge=0, le=3)] = 0
    pwm_chip: Annotated[int, Meta(ge=0, le=31)] = 0
    pwm_channel: Annotated[int, Meta(ge=0, le=3)] = 0
    pwm_pin: Literal[12, 13, 14, 15, 18, 19] = 12
    pwm_hz: Annotated[int, Meta(ge=200, le=50_000)] = 2000
    # These three tune the control loop. The load cell alone says what the force is.
    brake_peak_n: Annotated[float, Meta(ge=100, le=20_000)] = 4000.0
    brake_peak_kmh: Annotated[float, Meta(ge=10, le=120)] = 35.0
    coil_time_s: Annotated[float, Meta(ge=0.05, le=1.0)] = 0.25

    def pins(self) -> list[tuple[str, int]]:
        pins = [("dyno.pulse_pin", self.pulse_pin), ("dyno.pwm_pin", self.pwm_pin)]
        return pins + [("dyno.i2c_bus", pin) for pin in I2C_1_PINS if self.i2c_bus == 1]


DynoSettings = XinchengSettings | DirectSettings


class Pin(Table, frozen=True, kw_only=True):
    pin: PinNumber
    active: Literal["high", "low"]  # the level while what the key names is true, or is on


class GpioSettings(Table, frozen=True, kw_only=True):
    estop_pressed: Pin
    guard_closed: Pin
    start_pressed: Pin
    vehicle_present: Pin
    heartbeat: Pin
    fan: Pin
    # The direct drive's own; a Xincheng board switches these itself.
    lift_up: Pin | None = None
    lift_down: Pin | None = None
    motor: Pin | None = None
    start_lamp: Pin | None = None
    running_lamp: Pin | None = None
    fault_lamp: Pin | None = None
    buzzer: Pin | None = None

    def wired(self) -> dict[str, Pin]:
        return {key: pin for key, pin in msgspec.structs.asdict(self).items() if pin}


class RigSettings(Table, frozen=True, kw_only=True):
    analyzer: AnalyzerSettings
    dyno: DynoSettings
    gpio: GpioSettings
    flow_meter: FlowMeterSettings | None = None
    obd: ObdSettings | None = None

    def __post_init__(self) -> None:
        wired = self.gpio.wired()
        direct = isinstance(self.dyno, DirectSettings)
        for key in ("lift_up", "lift_down", "motor"):
            if direct and key not in wired:
                raise ValueError(f"gpio.{key} is needed by the direct-drive dynamometer")
            if key in wired and not direct:
                raise ValueError(f"gpio.{key} must go: the Xincheng board switches that itself")
        pins = [(f"gpio.{key}", pin.pin) for key, pin in wired.items()]
        if isinstance(self.dyno, DirectSettings):
            pins += self.dyno.pins()
        _refuse_sharing("pin", pins)
        _refuse_sharing("port", [(f"{role}.port", port) for role, port in self.ports().items()])

    def ports(self) -> dict[str, str]:
        """The serial ports, by the role of their instrument."""
        ports = {"analyzer": self.analyzer.port}
        if isinstance(self.dyno, XinchengSettings):
            ports["dyno"] = self.dyno.port
        if self.flow_meter:
            ports["flow_meter"] = self.flow_meter.port
        if self.obd:
            ports["obd"] = self.obd.port
        return ports


def _refuse_sharing(what: str, uses: list[tuple[str, int]] | list[tuple[str, str]]) -> None:
    owners: dict[int | str, str] = {}
    for key, value in uses:
        if owners.setdefault(value, key) != key:
            raise ValueError(f"{owners[value]} and {key} both use {what} {value}")
