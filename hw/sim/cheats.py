"""What a dishonest lane does to its instruments to pass a dirty vehicle."""

from dataclasses import replace
from enum import StrEnum

from hw.sim.bench import Bench, Probe
from hw.sim.cars import CARS
from hw.sim.gas import Gas
from hw.sim.lane import SimLane

FREEZES_ABOVE_CO2_PCT = 13.0
MAX_TAPE_READINGS = 5000


class Cheat(StrEnum):
    FROZEN = "frozen"  # a box in the cable repeats one reading of idling exhaust
    REPLAYED = "replayed"  # it records the first vehicle, and plays that to every later one
    THINNED = "thinned"  # air is let into the probe
    OTHER_EXHAUST = "other-exhaust"  # probe and funnel are on a clean car that idles alongside
    OTHER_OBD = "other-obd"  # the adapter is plugged into a healthy car's control unit


def set_cheat(lane: SimLane, cheat: Cheat, on: bool = True) -> None:
    clean = CARS["clean"]
    match cheat:
        case Cheat.FROZEN:
            lane.bench.tamper = _Freezer(lane.bench) if on else None
        case Cheat.REPLAYED:
            lane.bench.tamper = _Tape(lane.bench) if on else None
        case Cheat.THINNED:
            lane.bench.bleed = 0.45 if on else 0.0
        case Cheat.OTHER_EXHAUST:
            lane.stand_in = lane.new_vehicle(clean) if on else None
        case Cheat.OTHER_OBD if clean.obd:
            lane.obd_stand_in = replace(clean.obd, vin="LZZSM9A17MA000909") if on else None


class _Freezer:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._held: Gas | None = None

    def __call__(self, gas: Gas) -> Gas:
        if self._bench.probe is not Probe.IN_TAILPIPE:
            self._held = None
        elif self._held is None and gas.co2_pct + gas.co_pct > FREEZES_ABOVE_CO2_PCT:
            self._held = gas
        return self._held or gas


class _Tape:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._tape: list[Gas] = []
        self._recorded = False
        self._place = 0

    def __call__(self, gas: Gas) -> Gas:
        if self._bench.probe is not Probe.IN_TAILPIPE:
            self._recorded, self._place = bool(self._tape), 0
            return gas
        if not self._recorded:
            if len(self._tape) < MAX_TAPE_READINGS:
                self._tape.append(gas)
            return gas
        self._place += 1
        return self._tape[min(self._place, len(self._tape)) - 1]
