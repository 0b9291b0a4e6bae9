"""The bytes of a Mingquan MQW-50A analyzer."""

from hw.sim.bench import Bench, Inlet, Job, own_lambda
from hw.sim.cable import Cable, words

BAUD = 9600
STX, ACK = 0x02, 0x06
REQUEST_BYTES = 4
READ, STATUS = 0x60, 0x61
JOBS = {0x67: Job.ZERO, 0x66: Job.LEAK_CHECK}
INLETS = {
    0x78: Inlet.STOPPED,
    0x7B: Inlet.PROBE,
    0x7C: Inlet.AMBIENT,
    0x7E: Inlet.BOTTLE,
    0x7F: Inlet.BOTTLE,
    0x80: Inlet.BACK_FLUSH,
}


class Mqw50a:
    def __init__(self, bench: Bench, cable: Cable) -> None:
        self._bench = bench
        self._cable = cable
        self._heard = bytearray()

    def hear(self, data: bytes) -> None:
        heard = self._heard
        heard += data
        while len(heard) >= REQUEST_BYTES:
            if heard[0] == STX and heard[2] == 3 and sum(heard[:REQUEST_BYTES]) & 0xFF == 0:
                self._obey(heard[1])
                del heard[:REQUEST_BYTES]
            else:
                del heard[0]

    def _obey(self, command: int) -> None:
        data = b""
        if command == READ:
            data = self._reading()
        elif command == STATUS:
            data = self._status()
        elif command in JOBS:
            self._bench.start(JOBS[command])
        elif command in INLETS:
            self._bench.inlet, self._bench.job = INLETS[command], None
            command = 0x7B if command == 0x7C else command  # some firmware answers both alike
        else:
            return
        frame = bytes([ACK, command, 3 + len(data)]) + data
        self._cable.reply(frame + bytes([-sum(frame) & 0xFF]))

    def _reading(self) -> bytes:
        bench, weather = self._bench, self._bench.weather
        gas = bench.read()
        suction_kpa = 25 if bench.low_flow else 0.8 * (bench.inlet is Inlet.PROBE)
        return words(
            gas.co2_pct * 100,
            gas.co_pct * 100,
            gas.hc_ppm,
            gas.no_ppm,
            gas.o2_pct * 100,
            weather.humidity_pct * 10,
            bench.oil_c * 10,
            weather.ambient_c * 10,
            bench.rpm,
            (weather.pressure_kpa - suction_kpa) * 10,
            own_lambda(gas) * 1000,
            weather.pressure_kpa * 10,
        )

    def _status(self) -> bytes:
        bench = self._bench
        doing = (
            0x01 * bench.warming
            | 0x02 * (bench.inlet is Inlet.BACK_FLUSH)
            | 0x10 * (bench.job is Job.LEAK_CHECK)
            | 0x40 * (bench.job is Job.ZERO)
            | 0x80 * bench.low_flow
        )
        failed = 0x01 * (Job.LEAK_CHECK in bench.failed) | 0x04 * (Job.ZERO in bench.failed)
        return bytes([doing, 0x80 * (bench.job is not None), failed, 0, 0, 0, 0])
