"""A vehicle on the lane: the load on its engine, the exhaust that follows, and its true grams."""

from math import exp
from random import Random
from typing import NamedTuple

from hw.sim.cars import Car
from hw.sim.combustion import FUELS, burn
from hw.sim.driver import Driver
from hw.sim.gas import AIR, MOLAR_VOLUME_L, Gas, Weather
from hw.sim.rollers import KMH_PER_MS
from hw.sim.wander import TICK_S, Wander, share_per_tick

FULL_LOAD_KPA = 1150.0  # indicated mean effective pressure
DRIVETRAIN = 0.9
TYRE_DRAG_N_PER_KG = 0.1
OVERRUN_FILLING = 0.14  # of the swept volume, past a shut throttle
FUEL_CUT_AFTER_S = 1.0
PIPE_PER_DISPLACEMENT = 3.5  # the volume in which the exhaust mixes before it leaves
RATED_FLOW_LPS_PER_L = 6.0  # the flow at which `Car.slip` holds
TAILPIPE_AIR = 0.005  # drawn in between pulses
WARM_C = 90.0
REVS = share_per_tick(0.35)
WALL_FILM = share_per_tick(1.5)
# Grams in a litre of each gas, with NO counted as NO2.
HEXANE, CO, CO2, NO2 = (grams / MOLAR_VOLUME_L for grams in (86.18, 28.01, 44.01, 46.01))


class Count(NamedTuple):
    """What has really left the tailpipe, and over what distance."""

    hc_g: float = 0.0
    co_g: float = 0.0
    co2_g: float = 0.0
    nox_g: float = 0.0
    distance_km: float = 0.0


class Vehicle:
    def __init__(self, car: Car, weather: Weather, chance: Random) -> None:
        self.car = car
        self.driver = Driver(car, chance)
        self.running = True
        self.rpm = car.idle_rpm
        self.oil_c = WARM_C + chance.uniform(-3, 3)
        self.speed_kmh = 0.0
        self.traction_n = 0.0
        self.count = Count()
        self._fuel = FUELS[car.fuel]
        self._damp = exp(-0.03 * (weather.water_g_per_kg - 10.71))  # water cools the flame
        self._idle_error = Wander(chance, 8, 1.5)
        self._mixture_error = Wander(chance, 0.0012, 2.0)
        self._catalyst_error = Wander(chance, 0.05, 6.0)
        self._settled_load = car.friction_kpa / FULL_LOAD_KPA
        self._overrun_s = 0.0
        self.exhaust, self.flow_lps = self._fire(self._settled_load)  # at the tailpipe, standard

    def tick(self, roller_kmh: float | None) -> None:
        """`None` is off the rollers, where the driver only works the engine."""
        self.speed_kmh = roller_kmh or 0.0
        self.driver.tick(self.speed_kmh, self.traction_n)
        gear = self.driver.gear if roller_kmh is not None else 0
        if self.running:
            gas, self.flow_lps = self._run(gear)
            pipe_l = PIPE_PER_DISPLACEMENT * self.car.displacement_l
            self.exhaust = self.exhaust.blend(gas, 1 - exp(-self.flow_lps * TICK_S / pipe_l))
        else:
            self.rpm = self.flow_lps = 0.0
            self.traction_n = min(0.0, self.driver.force_n)
            self.exhaust = self.exhaust.blend(AIR, TICK_S / 10)  # the probe empties the pipe
        if roller_kmh is None:
            self.traction_n = 0.0
        self._add_to_count()

    def _run(self, gear: int) -> tuple[Gas, float]:
        car, wanted_n = self.car, self.driver.force_n
        pulling_n = wanted_n + TYRE_DRAG_N_PER_KG * car.mass_kg
        rpm = max(car.idle_rpm + self._idle_error.tick(), self.driver.revs_rpm)
        load = car.friction_kpa / FULL_LOAD_KPA
        self.traction_n = min(0.0, wanted_n)
        if gear:
            ratio = car.rpm_per_kmh[gear - 1]
            # Pulling away, the clutch slips at raised revs.
            rpm = max(rpm * (1.5 if wanted_n > 0 else 1), ratio * self.speed_kmh)
            n_per_load = FULL_LOAD_KPA * car.displacement_l * ratio * KMH_PER_MS / 120 * DRIVETRAIN
            given_n = min(pulling_n, (1 - load) * n_per_load)
            self.traction_n = wanted_n - (pulling_n - given_n)
            load += max(0.0, given_n) / n_per_load
        self.rpm += (rpm - self.rpm) * REVS
        overrun = gear and pulling_n < 0 and self.rpm > 1.5 * car.idle_rpm
        self._overrun_s = self._overrun_s + TICK_S if overrun else 0.0
        if car.cuts_fuel and self._overrun_s > FUEL_CUT_AFTER_S:
            return AIR, OVERRUN_FILLING * car.displacement_l * self.rpm / 120
        # On the overrun the wheels turn the engine, which then gets only its idling fuel.
        return self._fire(load, car.idle_rpm / self.rpm if overrun else 1.0)

    def _fire(self, load: float, fuelling: float = 1.0) -> tuple[Gas, float]:
        """What leaves the catalyst, and its flow in standard L/s."""
        car = self.car
        indicated_kw = load * fuelling * FULL_LOAD_KPA * car.displacement_l * self.rpm / 120_000
        carbon_mol_s = indicated_kw / car.efficiency / self._fuel.heat_kj
        # An opening throttle is met with extra fuel.
        self._settled_load += (load - self._settled_load) * WALL_FILM
        enrichment = 0.05 * max(0.0, load - self._settled_load - 0.05)
        air_ratio = car.air_ratio + self._mixture_error.tick() - enrichment
        # The faster the gas, the less time the catalyst has.
        haste = carbon_mol_s * 6.5 * MOLAR_VOLUME_L / (RATED_FLOW_LPS_PER_L * car.displacement_l)
        slip = min(1.0, car.slip ** (haste**-0.2) * (1 + self._catalyst_error.tick()))
        heat = min(1.4, max(0.02, (load - 0.12) / 0.44))
        gas, dry_mol = burn(
            self._fuel,
            air_ratio,
            hc_ppm=car.hc_ppm * (1.45 - 0.8 * load) * slip,
            co_pct=car.co_pct * slip,
            no_ppm=car.no_ppm * heat * self._damp * slip,
        )
        flow_lps = carbon_mol_s * dry_mol * MOLAR_VOLUME_L / (1 - TAILPIPE_AIR)
        return gas.blend(AIR, TAILPIPE_AIR), flow_lps

    def _add_to_count(self) -> None:
        hc_ppm, co_pct, co2_pct, _, no_ppm = self.exhaust
        litres, so_far = self.flow_lps * TICK_S, self.count
        self.count = Count(
            so_far.hc_g + hc_ppm * 1e-6 * litres * HEXANE,
            so_far.co_g + co_pct / 100 * litres * CO,
            so_far.co2_g + co2_pct / 100 * litres * CO2,
            so_far.nox_g + no_ppm * 1e-6 * litres * NO2,
            so_far.distance_km + self.speed_kmh * TICK_S / 3600,
        )
