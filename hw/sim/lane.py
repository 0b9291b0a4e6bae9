"""The whole simulated lane, built to match a config."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import Self

from hw.instrument import InstrumentError
from hw.platform import Platform
from hw.settings import DirectSettings, RigSettings
from hw.sim import flow_meter, mqw, nanhua, xincheng
from hw.sim.bench import Bench, Probe
from hw.sim.cable import Cable
from hw.sim.cars import Car
from hw.sim.direct import Ads1115
from hw.sim.ecu import Diagnostics, Running
from hw.sim.elm327 import Elm327
from hw.sim.gas import AIR, Weather
from hw.sim.lift import Lift
from hw.sim.panel import Panel
from hw.sim.platform import SimPlatform
from hw.sim.rollers import MOTORCYCLE, REFERENCE, Rollers
from hw.sim.vehicle import Vehicle
from hw.sim.wander import TICK_S

ANALYZERS: dict[str, tuple[type[mqw.Mqw50a | nanhua.Fla502], int]] = {
    "mqw-50a": (mqw.Mqw50a, mqw.BAUD),
    "nha-503": (nanhua.Nha503, nanhua.BAUD),
    "fla-502": (nanhua.Fla502, nanhua.BAUD),
}
LIFT_MARGIN = 0.85  # a config allows the lift a little longer than it takes
MAX_CATCH_UP_S = 1.0


class SimLane:
    """Make it inside a running event loop. Its time runs within `with lane:`.

    It starts empty and warm, with the lift up and the guards closed. With `ptys`, each port in
    the settings must be a path where a link can be made. `ideal` instruments only delay.
    """

    def __init__(
        self,
        settings: RigSettings,
        seed: int = 1,
        *,
        ptys: bool = False,
        ideal: bool = False,
        weather: Weather | None = None,
    ) -> None:
        self.settings = settings
        self._seed = seed
        self._ptys = ptys
        self._loop = asyncio.get_running_loop()
        self._timers: dict[Callable[[], None], asyncio.TimerHandle] = {}
        self._arrivals = 0
        self.weather = weather or Weather.some_day(self._chance("weather"))
        self.cables: dict[str, Cable] = {}  # by the role of their instrument
        self.vehicle: Vehicle | None = None
        self.stand_in: Vehicle | None = None  # a cheat's second vehicle, at the probe and hose
        self.obd_stand_in: Diagnostics | None = None

        dyno = settings.dyno
        plant = MOTORCYCLE if dyno.kind == "motorcycle" else REFERENCE
        plant = replace(plant, inertia_kg=dyno.inertia_kg)
        self.rollers = Rollers(plant, self._loop.time, self._chance("load cell"))
        self.rollers.fade = self._chance("fade").uniform(0.8, 1.0)
        self.lift = Lift(dyno.lift_travel_s * LIFT_MARGIN, self._loop.time)
        self.panel = Panel(settings.gpio, self.rollers, self.lift)
        self.adc: Ads1115 | None = None
        self.board: xincheng.Xincheng | None = None
        if isinstance(dyno, DirectSettings):
            self.adc = Ads1115(self.rollers, dyno)
        else:
            cable = self._cable("dyno", xincheng.BAUD)
            self.board = xincheng.Xincheng(self.rollers, self.lift, cable, self._chance("board"))
            cable.instrument = self.board.hear

        self.bench = Bench(settings.analyzer.pef, self.weather, self._chance("gas"), ideal=ideal)
        self._add_analyzer(settings.analyzer.model)
        self.flow_meter: flow_meter.FlowMeter | None = None
        if meter := settings.flow_meter:
            cable = self._cable("flow_meter", flow_meter.BAUD)
            self.flow_meter = flow_meter.FlowMeter(
                meter.nominal_flow_lps, self.weather, cable, self._chance("flow"), ideal=ideal
            )
            cable.instrument = self.flow_meter.hear
        self.obd: Elm327 | None = None
        if settings.obd:
            cable = self._cable("obd", settings.obd.baud)
            self.obd = Elm327(self._obd_socket, cable)
            cable.instrument = self.obd.hear
        self.platform: Platform = SimPlatform(self)

    def __enter__(self) -> Self:
        if self._ptys:
            from hw.sim.ptys import PtyPlatform  # only this needs pyserial

            try:
                self.platform = PtyPlatform(self)
            except BaseException:
                self.__exit__()
                raise
        self._every(TICK_S, self._tick)
        if self.board:
            self._every(xincheng.PERIOD_S, self.board.tick)
        return self

    def __exit__(self, *_: object) -> None:
        for timer in self._timers.values():
            timer.cancel()
        for cable in self.cables.values():
            cable.pull()

    def arrive(self, car: Car) -> Vehicle:
        """A vehicle stops over the rollers, warm and idling, in place of any that was there."""
        self.vehicle = self.new_vehicle(car)
        self.panel.set("vehicle_present", True)
        return self.vehicle

    def new_vehicle(self, car: Car) -> Vehicle:
        self._arrivals += 1
        return Vehicle(car, self.weather, self._chance(f"vehicle {self._arrivals}"))

    def leave(self) -> None:
        self.vehicle = None
        self.fit_probe(False)
        self.rollers.set_traction(0.0)
        self.bench.rpm, self.bench.oil_c = 0.0, self.weather.ambient_c
        self.panel.set("vehicle_present", False)

    def fit_probe(self, fitted: bool = True) -> None:
        """Put the probe in the tailpipe and the flow meter's funnel over it, or take both off."""
        if fitted or self.bench.probe is Probe.IN_TAILPIPE:  # a technician may have it by now
            self.bench.probe = Probe.IN_TAILPIPE if fitted else Probe.IN_AIR
        if self.flow_meter:
            self.flow_meter.on_tailpipe = fitted

    def _chance(self, purpose: str) -> Random:
        """A stream for each purpose, so that asking one instrument more does not change another."""
        return Random(f"{self._seed} {purpose}")

    def _cable(self, role: str, baud: int) -> Cable:
        self.cables[role] = Cable(baud, self._chance(f"{role} cable"))
        return self.cables[role]

    def _add_analyzer(self, model: str) -> None:
        if model not in ANALYZERS:
            raise InstrumentError(
                f"analyzer.model: the simulator has {', '.join(ANALYZERS)}, not {model!r}."
            )
        speaker, baud = ANALYZERS[model]
        cable = self._cable("analyzer", baud)
        cable.instrument = speaker(self.bench, cable).hear

    def _obd_socket(self) -> tuple[Diagnostics, Running] | None:
        vehicle = self.vehicle
        if vehicle is None or not (ecu := self.obd_stand_in or vehicle.car.obd):
            return None
        return ecu, Running(vehicle.rpm, vehicle.oil_c, vehicle.speed_kmh)

    def _every(self, period_s: float, work: Callable[[], None]) -> None:
        # A bare timer costs half of what a sleeping task does, and these are most of a run.
        loop = self._loop

        def fire(due_s: float) -> None:
            due_s = max(due_s + period_s, loop.time() - MAX_CATCH_UP_S)
            self._timers[work] = loop.call_at(due_s, fire, due_s)
            work()

        fire(loop.time())

    def _tick(self) -> None:
        if vehicle := self.vehicle:
            vehicle.tick(self.rollers.speed_kmh if self.lift.wheels_on_rollers else None)
            self.rollers.set_traction(vehicle.traction_n)
            if self.settings.analyzer.tachometer:
                self.bench.rpm = vehicle.rpm
            if self.settings.analyzer.oil_probe:
                self.bench.oil_c = vehicle.oil_c
        if self.stand_in:
            self.stand_in.tick(None)
        source = self.stand_in or vehicle
        self.bench.tick(source.exhaust if source else None)
        if self.flow_meter:
            self.flow_meter.tick(*((source.exhaust, source.flow_lps) if source else (AIR, 0.0)))
