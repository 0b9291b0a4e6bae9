"""A Fuli FLV-1000: a blower draws exhaust and air through a hose, past flow and O2 sensors."""

from collections import deque
from random import Random

from hw.sim.cable import Cable, with_sum, words
from hw.sim.gas import AIR, Gas, Weather
from hw.sim.sensor import Sensor
from hw.sim.wander import TICK_S, Wander

BAUD = 9600
HOSE_S = 1.0  # from the funnel to the O2 cell
O2_RESPONSE_S = 2.0
FLOW_RESPONSE_S = 0.4
RANGE_LPS = (70, 180)
EXHAUST_C = 220.0
STANDARD_K, STANDARD_KPA = 273.15, 101.325
SUCTION_KPA = 1.2
READ_ACTUAL, READ_STANDARD, STATUS = 0x86, 0x87, 0x88
REQUEST_BYTES = 4
REFUSAL = b"\x15"


class FlowMeter:
    def __init__(
        self, nominal_lps: float, weather: Weather, cable: Cable, chance: Random, *, ideal: bool
    ) -> None:
        self.on_tailpipe = False
        self.open_share = 1.0  # of the hose; less when it is blocked
        self.warming = False
        self.flow = Sensor(nominal_lps, FLOW_RESPONSE_S, 0.3, chance, ideal=ideal)  # standard
        self.o2 = Sensor(AIR.o2_pct, O2_RESPONSE_S, 0.008, chance, ideal=ideal)
        self._nominal_lps = nominal_lps
        self._weather = weather
        self._cable = cable
        self._blower_error = Wander(chance, 0.004, 8.0)
        self._hose = deque([AIR.o2_pct] * round(HOSE_S / TICK_S))
        self._mixed_c = weather.ambient_c
        self._heard = bytearray()

    def tick(self, exhaust: Gas, exhaust_lps: float) -> None:
        ambient_c = self._weather.ambient_c
        # The blower moves a fixed volume, and so less of a warm mixture.
        thinning = (STANDARD_K + ambient_c) / (STANDARD_K + self._mixed_c)
        flow_lps = self._nominal_lps * self.open_share * thinning * (1 + self._blower_error.tick())
        share = min(1.0, exhaust_lps / flow_lps) if self.on_tailpipe else 0.0
        self._mixed_c += (ambient_c + (EXHAUST_C - ambient_c) * share - self._mixed_c) * TICK_S / 8
        self._hose.append(AIR.o2_pct + (exhaust.o2_pct - AIR.o2_pct) * share)
        self.o2.tick(self._hose.popleft())
        self.flow.tick(flow_lps)

    def hear(self, data: bytes) -> None:
        heard = self._heard
        heard += data
        while len(heard) >= REQUEST_BYTES:
            if heard[1] == 0x02 and heard[3] == 0 and sum(heard[:REQUEST_BYTES]) & 0xFF == 0:
                self._cable.reply(self._answer(heard[0]))
                del heard[:REQUEST_BYTES]
            else:
                del heard[0]

    def _answer(self, command: int) -> bytes:
        if command == STATUS:
            outside = not RANGE_LPS[0] <= self.flow.shown <= RANGE_LPS[1]
            flags = 0x01 * outside | 0x10 * self.warming
            return bytes([0x06, command, 0x06]) + with_sum(bytes([flags, 0, 0]))
        if command not in (READ_ACTUAL, READ_STANDARD):
            return REFUSAL
        pressure_kpa = self._weather.pressure_kpa - SUCTION_KPA
        flow_lps = self.flow.read(0.1)
        if command == READ_ACTUAL:
            flow_lps *= (STANDARD_K + self._mixed_c) / STANDARD_K * STANDARD_KPA / pressure_kpa
        data = words(self.o2.read(0.01) * 100, pressure_kpa * 10, self._mixed_c * 10, flow_lps * 10)
        return bytes([0x06, command, 0x0B]) + with_sum(data)
