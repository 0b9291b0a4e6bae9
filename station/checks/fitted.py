"""The measuring instruments that the config describes, as the journal keeps them."""

from hw.settings import DirectSettings, RigSettings
from procedures.checks.names import Device
from station.records.equipment import Installed

# With these the controller turns signals into speed and force, or checks them.
DIRECT_CONSTANTS = ("roller_diameter_mm", "pulses_per_turn", "adc_address", "adc_input")


def fitted(settings: RigSettings) -> dict[Device, Installed]:
    """No constant can be changed without the checks that rest on it falling due."""
    analyzer, dyno, meter = settings.analyzer, settings.dyno, settings.flow_meter
    dyno_constants = {"inertia_kg": dyno.inertia_kg}
    if isinstance(dyno, DirectSettings):
        dyno_constants |= {name: float(getattr(dyno, name)) for name in DIRECT_CONSTANTS}
    tables = [
        (Device.ANALYZER, analyzer.model, analyzer.serial_number, {"pef": analyzer.pef}),
        (Device.DYNO, dyno.model, dyno.serial_number, dyno_constants),
    ]
    if meter:
        constants = {"nominal_flow_lps": meter.nominal_flow_lps}
        tables.append((Device.FLOW_METER, meter.model, meter.serial_number, constants))
    return {
        device: Installed(device=device, model=model, serial_number=serial, constants=constants)
        for device, model, serial, constants in tables
    }
