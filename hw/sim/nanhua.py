"""The bytes of the Nanhua NHA-503 analyzer, and of the Fuli FLA-502 that shares most of them."""

from struct import unpack

from hw.sim.bench import Bench, Inlet, Job, own_lambda
from hw.sim.cable import Cable, with_sum, words
from hw.sim.gas import Bottle

BAUD = 9600
ACK, RUNNING, GOOD, FAILED = b"\x06", b"\x05", b"\x00", b"\x01"
READ, AMBIENT = 0x01, 0x02
INLETS = {0x03: Inlet.AMBIENT, 0x04: Inlet.PROBE, 0x05: Inlet.BACK_FLUSH, 0x06: Inlet.STOPPED}
JOBS = {0x07: Job.LEAK_CHECK, 0x08: Job.ZERO}
LOW_FLOW = 8888
SPAN_VALUES, SPAN, PEF, OPEN_GAS, CLOSE_GAS = 0x09, 0x0A, 0x0D, 0x20, 0x21
SPAN_VALUES_BYTES = 9


class Fla502:
    co_counts_per_pct = 1000

    def __init__(self, bench: Bench, cable: Cable) -> None:
        self._bench = bench
        self._cable = cable
        self._polled: Job | None = None

    def hear(self, data: bytes) -> None:
        for byte in data:
            if answer := self._answer(byte):
                self._cable.reply(answer)

    def _answer(self, command: int) -> bytes | None:
        bench, weather = self._bench, self._bench.weather
        if command == READ:
            return self._reading()
        if command == AMBIENT:
            tenths = (weather.ambient_c * 10, weather.pressure_kpa * 10, weather.humidity_pct * 10)
            return with_sum(ACK + words(*tenths))
        if command in INLETS:
            bench.inlet, bench.job, self._polled = INLETS[command], None, None
            return ACK
        return self._poll(JOBS[command]) if command in JOBS else None

    def _poll(self, job: Job) -> bytes:
        if self._polled is not job:
            self._polled = job
            self._bench.start(job)
        if self._bench.job:
            return RUNNING
        self._polled = None
        return FAILED if job in self._bench.failed else GOOD

    def _reading(self) -> bytes:
        bench = self._bench
        gas = bench.read(1 / self.co_counts_per_pct)
        values = words(
            gas.hc_ppm,
            gas.co_pct * self.co_counts_per_pct,
            gas.co2_pct * 100,
            gas.o2_pct * 100,
            gas.no_ppm,
            bench.rpm,
            bench.oil_c * 10,
            LOW_FLOW if bench.low_flow else 0,
        )
        return with_sum(ACK + values + b"\0" + words(own_lambda(gas) * 100))


class Nha503(Fla502):
    co_counts_per_pct = 100

    def __init__(self, bench: Bench, cable: Cable) -> None:
        super().__init__(bench, cable)
        self._span_values: bytearray | None = None  # while they come in
        self._certificate: Bottle | None = None

    def _answer(self, command: int) -> bytes | None:
        if self._span_values is not None:
            return self._take_span_byte(self._span_values, command)
        if command == SPAN_VALUES:
            self._span_values = bytearray()
            return ACK
        if command == SPAN:
            return GOOD if self._certificate and self._bench.span(self._certificate) else FAILED
        if command == PEF:
            return words(self._bench.pef * 1000)
        if command in (OPEN_GAS, CLOSE_GAS):
            self._bench.inlet = Inlet.BOTTLE if command == OPEN_GAS else Inlet.STOPPED
            return ACK
        return super()._answer(command)

    def _take_span_byte(self, values: bytearray, byte: int) -> bytes | None:
        values.append(byte)
        if len(values) < SPAN_VALUES_BYTES:
            return None
        self._span_values = self._certificate = None
        if with_sum(bytes(values[:-1])) != values:
            return FAILED
        propane, co, co2, no = unpack(">4h", values[:-1])
        self._certificate = Bottle(
            propane_ppm=propane, co_pct=co / 100, co2_pct=co2 / 100, no_ppm=no
        )
        return GOOD
