"""The inside of a five-gas analyzer: probe, sample line, valves and cells. Any make has one."""

from collections import deque
from collections.abc import Callable
from enum import Enum, auto
from random import Random

from hw.sim.gas import AIR, Bottle, Gas, Weather
from hw.sim.sensor import Sensor
from hw.sim.wander import TICK_S, share_per_tick

LINE_S = 4.5  # from the probe to the valves
INSIDE_S = 0.5  # from the valves to the cells
# Infrared for the first three; O2 and NO are electrochemical, and slower.
RESPONSE_S = Gas(hc_ppm=1.2, co_pct=1.2, co2_pct=1.2, o2_pct=2.2, no_ppm=1.9)
NOISE = Gas(hc_ppm=0.7, co_pct=0.003, co2_pct=0.015, o2_pct=0.012, no_ppm=2.0)
DRIFT_SINCE_ZERO = Gas(hc_ppm=1.0, co_pct=0.002, co2_pct=0.01, o2_pct=0.01, no_ppm=2.0)
ZERO_S = 15.0
LEAK_CHECK_S = 10.0
WARM_UP_S = 480.0
FILM_SHARE = 0.03  # of the HC clings to the line, and comes off later: the hang-up
FILM_DRAWN = share_per_tick(20.0)
FILM_FLUSHED = share_per_tick(6.0)
SPAN_REACH = 0.3


class Inlet(Enum):
    STOPPED = auto()
    PROBE = auto()
    AMBIENT = auto()
    BACK_FLUSH = auto()
    BOTTLE = auto()  # the span or the check gas valve


class Probe(Enum):
    """Where the probe's tip is."""

    IN_AIR = auto()
    IN_TAILPIPE = auto()
    CAPPED = auto()
    ON_BOTTLE = auto()


class Job(Enum):
    ZERO = auto()
    LEAK_CHECK = auto()


class Bench:
    def __init__(self, pef: float, weather: Weather, chance: Random, *, ideal: bool) -> None:
        self.pef = pef
        self.weather = weather  # as its own sensors have it
        self.inlet = Inlet.STOPPED
        self.probe = Probe.IN_AIR
        self.bottle: Bottle | None = None  # the one that is connected and open
        self.air = AIR  # at the lane
        self.leak = 0.0  # the share of air that the line lets in
        self.bleed = 0.0  # the same, let in on purpose at the tailpipe
        self.blocked = False
        self.soot_ppm = 0.0  # HC from a dirty line, which no flushing removes
        self.tamper: Callable[[Gas], Gas] | None = None  # a box in the data cable
        self.rpm = 0.0
        self.oil_c = weather.ambient_c
        self.job: Job | None = None
        self.failed: set[Job] = set()  # each job's last outcome
        self.cells = {
            name: Sensor(AIR[at], RESPONSE_S[at], NOISE[at], chance, ideal=ideal)
            for at, name in enumerate(Gas._fields)
        }
        if not ideal:
            for cell, drift in zip(self.cells.values(), DRIFT_SINCE_ZERO, strict=True):
                cell.offset = chance.gauss(0, drift)
        self._line = deque([AIR] * round(LINE_S / TICK_S))
        self._inside = deque([AIR] * round(INSIDE_S / TICK_S))
        self._film_share = 0.0 if ideal else FILM_SHARE
        self._film_ppm = 0.0
        self._job_left_s = 0.0
        self._cold_s = 0.0

    @property
    def warming(self) -> bool:
        return self._cold_s > 0

    @property
    def low_flow(self) -> bool:
        return self.inlet is Inlet.PROBE and (self.blocked or self.probe is Probe.CAPPED)

    def switch_on(self, warm_up_s: float = WARM_UP_S) -> None:
        """Start from cold. A new bench is warm already."""
        self._cold_s = warm_up_s

    def start(self, job: Job) -> None:
        self.job = job
        self.failed.discard(job)
        self._job_left_s = ZERO_S if job is Job.ZERO else LEAK_CHECK_S

    def span(self, certificate: Bottle) -> bool:
        """Scale the cells so that the gas now in them reads as `certificate`, if that is near."""
        target = certificate.seen_with(self.pef)
        cells = zip(self.cells.values(), target, strict=True)
        spanned = [(cell, value) for cell, value in cells if value > 0]
        if self.warming or any(abs(cell.value / v - 1) > SPAN_REACH for cell, v in spanned):
            return False
        for cell, value in spanned:
            cell.gain = (value - cell.offset) / cell.value
        return True

    def read(self, co_resolution_pct: float = 0.01) -> Gas:
        hc, co, co2, o2, no = self.cells.values()
        gas = Gas(hc.read(1), co.read(co_resolution_pct), co2.read(0.01), o2.read(0.01), no.read(1))
        return self.tamper(gas) if self.tamper else gas

    def tick(self, tailpipe: Gas | None) -> None:
        if self._cold_s > 0:
            self._cold_s -= TICK_S
        drawn = self._draw(tailpipe)
        if drawn is not None:
            self._inside.append(drawn)
            for cell, true in zip(self.cells.values(), self._inside.popleft(), strict=True):
                cell.tick(true)
        if self.job:
            self._job_left_s -= TICK_S
            if self._job_left_s <= 0:
                self._finish(self.job)

    def _draw(self, tailpipe: Gas | None) -> Gas | None:
        """What passes the valves, if anything flows."""
        if self.job:
            return AIR if self.job is Job.ZERO else None  # zero air comes through a carbon filter
        if self.inlet is Inlet.PROBE:
            return None if self.probe is Probe.CAPPED else self._through_line(tailpipe)
        if self.inlet is Inlet.BACK_FLUSH:
            self._line.pop()
            self._line.appendleft(self.air)
            self._film_ppm -= self._film_ppm * FILM_FLUSHED
            return self.air
        if self.inlet is Inlet.BOTTLE:
            return self.bottle.seen_with(self.pef) if self.bottle else None
        return self.air if self.inlet is Inlet.AMBIENT else None

    def _through_line(self, tailpipe: Gas | None) -> Gas:
        gas = self.air
        if self.probe is Probe.IN_TAILPIPE and tailpipe:
            gas = tailpipe.blend(self.air, self.bleed) if self.bleed else tailpipe
        elif self.probe is Probe.ON_BOTTLE and self.bottle:
            gas = self.bottle.seen_with(self.pef)
        self._line.append(gas.blend(self.air, self.leak) if self.leak else gas)
        gas = self._line.popleft()
        # Propane does not cling as fuel does.
        clinging_ppm = 0.0 if self.probe is Probe.ON_BOTTLE else gas.hc_ppm * self._film_share
        self._film_ppm += (clinging_ppm - self._film_ppm) * FILM_DRAWN
        return Gas(gas.hc_ppm - clinging_ppm + self._film_ppm + self.soot_ppm, *gas[1:])

    def _finish(self, job: Job) -> None:
        self.job = None
        if self.warming or (job is Job.LEAK_CHECK and (self.leak or self.probe != Probe.CAPPED)):
            self.failed.add(job)
        elif job is Job.ZERO:
            for cell, air in zip(self.cells.values(), AIR, strict=True):
                cell.offset = air * (1 - cell.gain)


def own_lambda(gas: Gas) -> float:
    """What an analyzer set for petrol displays (Brettschneider); 0 when it sees no exhaust."""
    hc_ppm, co, co2, o2, _ = gas
    if co2 < 1:
        return 0.0
    hydrogen, oxygen = 1.7261 / 4, 0.0176 / 2
    water = (hydrogen * 3.5 / (3.5 + co / co2) - oxygen) * (co2 + co)
    carbon = co2 + co + 6e-4 * hc_ppm
    return min(9.99, (co2 + co / 2 + o2 + water) / ((1 + hydrogen - oxygen) * carbon))
