"""An amplified load cell on an ADS1115 converter."""

from hw.platform import I2cBus

RESULT, CONFIG = 0, 1
SINGLE_ENDED, RANGE_4_096_V, CONTINUOUS, RATE_860, NO_COMPARATOR = 4 << 12, 1 << 9, 0, 7 << 5, 3
V_PER_COUNT = 4.096 / 32768

# The amplifier is trimmed to this scale, so no setting can scale the force. With its zero above
# 0 V, a cut wire, a dead amplifier or a converter that has reset cannot pass for no load.
ZERO_V = 0.5
N_PER_V = 2000.0
MIN_V = 0.2
RECONFIGURE_S = 0.1
# A count is a quarter of a newton, far under a load cell's noise, so a live one never stands still.
FROZEN_AFTER_READS = 50


class LoadCell:
    def __init__(self, bus: I2cBus, address: int, adc_input: int) -> None:
        self._bus = bus
        self._address = address
        mux = SINGLE_ENDED | adc_input << 12
        self._config = (mux | RANGE_4_096_V | CONTINUOUS | RATE_860 | NO_COMPARATOR).to_bytes(2)
        self._configured_s: float | None = None
        self._volts = 0.0
        self._repeats = 0

    def read_n(self, now_s: float) -> float | None:
        """`None` while the converter is away or frozen, or its input is dead."""
        try:
            if self._configured_s is not None:
                result = bytes(self._bus.read_i2c_block_data(self._address, RESULT, 2))
                volts = int.from_bytes(result, signed=True) * V_PER_COUNT
                self._repeats = self._repeats + 1 if volts == self._volts else 0
                self._volts = volts
                if volts >= MIN_V and self._repeats < FROZEN_AFTER_READS:
                    return (volts - ZERO_V) * N_PER_V
                if now_s - self._configured_s < RECONFIGURE_S:
                    return None
            self._bus.write_i2c_block_data(self._address, CONFIG, list(self._config))
            self._configured_s = now_s
        except OSError:
            self._configured_s = None
        return None
