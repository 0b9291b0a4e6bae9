"""The hardware tables of a simulated lane's config."""

from pathlib import Path
from typing import Literal

from hw.settings import (
    AnalyzerSettings,
    DirectSettings,
    DynoSettings,
    FlowMeterSettings,
    GpioSettings,
    ObdSettings,
    Pin,
    RigSettings,
    XinchengSettings,
)
from hw.sim import bench, flow_meter
from hw.sim.rollers import MOTORCYCLE, REFERENCE

Kind = Literal["car", "motorcycle"]
DYNOS = ("xincheng", "direct")

LINE_S = bench.LINE_S + bench.INSIDE_S
# What a cell's slow response counts for as a delay. Its time constant gives the least bias in
# g/km, but for NO, whose peaks are best met a little earlier.
GAS_RESPONSE_S: dict[Literal["hc_ppm", "co_pct", "co2_pct", "o2_pct", "no_ppm"], float] = {
    "hc_ppm": bench.RESPONSE_S.hc_ppm,
    "co_pct": bench.RESPONSE_S.co_pct,
    "co2_pct": bench.RESPONSE_S.co2_pct,
    "o2_pct": bench.RESPONSE_S.o2_pct,
    "no_ppm": 1.3,
}


def sim_settings(
    *,
    analyzer: str = "mqw-50a",
    dyno: str = "xincheng",
    kind: Kind = "car",
    ports: Path = Path("/simulated"),
    ideal: bool = False,
) -> RigSettings:
    """A fully equipped lane. `ports` is the directory of its serial ports' names.

    With `ideal` the delays are those of instruments that only delay.
    """
    return RigSettings(
        analyzer=AnalyzerSettings(
            model=analyzer,
            port=str(ports / "analyzer"),
            serial_number="SIM-GAS-1",
            pef=0.5,
            delays_s={gas: LINE_S + (0 if ideal else s) for gas, s in GAS_RESPONSE_S.items()},
        ),
        dyno=_dyno(dyno, kind, ports),
        gpio=_gpio(direct=dyno == "direct"),
        flow_meter=FlowMeterSettings(
            model="flv-1000",
            port=str(ports / "flow-meter"),
            serial_number="SIM-FLOW-1" if kind == "car" else "SIM-FLOW-2",
            nominal_flow_lps=120 if kind == "car" else 80,
            delays_s={
                "diluted_flow_std_lps": 0 if ideal else flow_meter.FLOW_RESPONSE_S,
                "diluted_o2_pct": flow_meter.HOSE_S + (0 if ideal else flow_meter.O2_RESPONSE_S),
            },
        ),
        obd=ObdSettings(model="elm327", port=str(ports / "obd"), serial_number="SIM-OBD-1"),
    )


def _dyno(model: str, kind: Kind, ports: Path) -> DynoSettings:
    plant, max_mass_kg = (REFERENCE, 3000) if kind == "car" else (MOTORCYCLE, 475)
    serial_number = f"SIM-{kind.upper()}-1"
    if model == "direct":
        return DirectSettings(
            serial_number=serial_number,
            kind=kind,
            max_mass_kg=max_mass_kg,
            inertia_kg=plant.inertia_kg,
            trip_force_n=0.95 * plant.peak_n,
            brake_peak_n=plant.peak_n,
        )
    return XinchengSettings(
        port=str(ports / "dyno"),
        serial_number=serial_number,
        kind=kind,
        max_mass_kg=max_mass_kg,
        inertia_kg=plant.inertia_kg,
        trip_force_n=0.95 * plant.peak_n,
    )


def _gpio(*, direct: bool) -> GpioSettings:
    def high(pin: int) -> Pin:
        return Pin(pin=pin, active="high")

    return GpioSettings(
        estop_pressed=high(17),
        guard_closed=Pin(pin=27, active="low"),
        start_pressed=Pin(pin=22, active="low"),
        vehicle_present=high(23),
        heartbeat=high(24),
        fan=high(25),
        lift_up=high(16) if direct else None,
        lift_down=high(20) if direct else None,
        motor=high(21) if direct else None,
        start_lamp=high(26),
        running_lamp=high(19),
        fault_lamp=high(13),
        buzzer=high(18),
    )
