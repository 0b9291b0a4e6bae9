"""Gases of a steady-state cycle: GB 17691 BA.4, and 7.3 of the ship rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal

from msgspec import Meta

from procedures.lab.dilution import air_share, dilution_factor, less_background
from procedures.lab.engines import air, filters
from procedures.lab.inputs import (
    AirKelvin,
    Amount,
    Co2Percent,
    Humidity,
    Input,
    Percent,
    Positive,
    Ppm,
    excess,
    located,
    need,
)
from procedures.lab.sheet import Sheet
from procedures.messages import BadInput

Gas = Literal["co", "hc", "nox"]
Analysed = Literal["co", "hc", "nox", "co2"]
GASES: tuple[Gas, ...] = ("co", "hc", "nox")
HydrogenRatio = Annotated[float, Meta(ge=1, le=4)]

# Grams in a kilogram of exhaust for each ppm, or for each per cent of CO2.
GRAMS_PER_KG = {"co": 0.000966, "hc": 0.000479, "nox": 0.001587, "co2": 15.19}
READING = {"co": "co_ppm", "hc": "hc_ppm", "nox": "nox_ppm", "co2": "co2_pct"}
WET = {"co": "co_wet_ppm", "hc": "hc_wet_ppmc", "nox": "nox_wet_ppm", "co2": "co2_wet_pct"}
# No engine runs this rich; a greater ratio is two flows mixed up.
RICHEST_FUEL_TO_AIR = 0.15
MOST_KWH_PER_KG = 14  # all the heat in methane


@dataclass(frozen=True)
class Code:
    """Where the two standards differ: a few constants, and the numbers of their clauses."""

    clauses: Mapping[str, str]
    filter_clauses: filters.Clauses
    grams_per_kg: Mapping[str, float]
    stoichiometric: float
    carbon_balance: float
    mixes_humidities: bool


class Point(air.Humid, frozen=True, kw_only=True):
    """One steady operating point. A gas is a concentration, or a mass flow already worked out."""

    power_kw: Amount
    intake_k: AirKelvin | None = None
    air_kg_h: Positive | None = None
    fuel_kg_h: Positive | None = None
    exhaust_kg_h: Positive | None = None
    diluted_kg_h: Positive | None = None
    co_ppm: Ppm | None = None
    hc_ppm: Ppm | None = None
    nox_ppm: Ppm | None = None
    co2_pct: Co2Percent | None = None
    co_g_h: Amount | None = None
    hc_g_h: Amount | None = None
    nox_g_h: Amount | None = None


class Tunnel(Input, frozen=True, kw_only=True):
    """The dilution air, where gases are sampled from a full-flow tunnel."""

    humidity_g_kg: Humidity
    co_ppm: Ppm
    hc_ppm: Ppm
    nox_ppm: Ppm
    co2_pct: Percent = 0.0
    fuel_hydrogen_ratio: HydrogenRatio = 1.85


class Analysers(Input, frozen=True, kw_only=True):
    dry: list[Analysed]
    hc_carbon_number: Literal[1, 3, 6]


@dataclass(frozen=True)
class Bench:
    """What turns one point's readings into mass flows, and writes them on the sheet."""

    sheet: Sheet
    code: Code
    analysers: Analysers
    tunnel: Tunnel | None
    wet_from_carbon: bool = False  # for raw exhaust; the ship rules alone allow it

    def mass_flows_g_h(self, table: str, row: int, point: Point) -> dict[str, float]:
        readings = self._readings(point)
        flows: dict[str, float] = {
            gas: flow for gas in GASES if (flow := getattr(point, f"{gas}_g_h")) is not None
        }
        if twice := sorted(flows.keys() & readings.keys()):
            raise BadInput(f"{twice[0]}_ppm and {twice[0]}_g_h are alternatives: give only one")
        measured = self._measure(table, row, point, readings) if readings else {}
        every = flows | measured
        for gas, flow_g_h in every.items():
            self.sheet.cell(table, row, f"{gas}_g_h", flow_g_h, self.code.clauses["mass"])
        return every

    def _readings(self, source: Point | Tunnel) -> dict[str, float]:
        """Concentrations, with HC as single carbon atoms."""
        return {
            gas: reading * (self.analysers.hc_carbon_number if gas == "hc" else 1)
            for gas, key in READING.items()
            if (reading := getattr(source, key)) is not None
        }

    def _measure(
        self, table: str, row: int, point: Point, readings: dict[str, float]
    ) -> dict[str, float]:
        def put(key: str, value: float, step: str) -> float:
            return self.sheet.cell(table, row, key, value, self.code.clauses[step])

        why = "concentrations need it"
        air_kg_h = need(point.air_kg_h, "air_kg_h", why)
        fuel_kg_h = need(point.fuel_kg_h, "fuel_kg_h", why)
        if fuel_kg_h > RICHEST_FUEL_TO_AIR * air_kg_h:
            raise BadInput(f"fuel_kg_h ({fuel_kg_h:g}) cannot burn in air_kg_h ({air_kg_h:g})")
        if point.power_kw > MOST_KWH_PER_KG * fuel_kg_h:
            raise BadInput(f"fuel_kg_h ({fuel_kg_h:g}) cannot give power_kw ({point.power_kw:g})")
        if point.exhaust_kg_h and not 0.8 < point.exhaust_kg_h / (air_kg_h + fuel_kg_h) < 1.25:
            raise BadInput(f"exhaust_kg_h ({point.exhaust_kg_h:g}) is far from air plus fuel")
        humidity = put("humidity_g_kg", point.water_g_kg(), "wet")
        ratio = fuel_kg_h / put("dry_air_kg_h", air.dry_air_kg_h(air_kg_h, humidity), "wet")
        if self.tunnel is None:
            if point.diluted_kg_h is not None:
                raise BadInput("diluted_kg_h needs a [tunnel] table for the dilution air")
            flow_kg_h = put("exhaust_kg_h", point.exhaust_kg_h or air_kg_h + fuel_kg_h, "mass")
            if self.wet_from_carbon:
                k_w = air.carbon_wet_factor(self._dry_carbon_pct(readings), humidity)
            else:
                f_fh = put("fuel_factor", air.fuel_factor(fuel_kg_h, air_kg_h), "wet")
                k_w = air.raw_wet_factor(f_fh, ratio, humidity)
            wet = self._wet(readings, put("wet_factor", k_w, "wet"))
        else:
            flow_kg_h = need(point.diluted_kg_h, "diluted_kg_h", "[tunnel] needs it")
            k_w, dilution, wet = self._undilute(self.tunnel, readings, humidity)
            put("wet_factor", k_w, "wet")
            put("dilution_factor", dilution, "mass")
            wet = {
                gas: self.sheet.not_negative(f"{gas} less its background in {table} {row}", net)
                for gas, net in wet.items()
            }
        for gas, concentration in wet.items():
            put(WET[gas], concentration, "wet")
        if "nox" in wet:
            intake_k = need(point.intake_k, "intake_k", "the NOx correction needs it")
            wet["nox"] *= put("nox_factor", air.modal_nox_factor(ratio, humidity, intake_k), "nox")
        return {gas: self.code.grams_per_kg[gas] * wet[gas] * flow_kg_h for gas in wet}

    def _dry_carbon_pct(self, readings: dict[str, float]) -> float:
        if not {"co", "co2"} <= readings.keys() & set(self.analysers.dry):
            raise BadInput("wet_from_carbon needs co_ppm and co2_pct, both in analysers.dry")
        return readings["co"] * 1e-4 + readings["co2"]

    def _wet(self, readings: dict[str, float], k_w: float) -> dict[str, float]:
        return {g: c * (k_w if g in self.analysers.dry else 1) for g, c in readings.items()}

    def _undilute(
        self, tunnel: Tunnel, readings: dict[str, float], intake_g_kg: float
    ) -> tuple[float, float, dict[str, float]]:
        """The wet factor, the dilution factor, and wet concentrations less their background."""

        def dilution_of(gases: dict[str, float]) -> float:
            co2, hc, co = (
                need(gases.get(gas), READING[gas], "the dilution factor needs it")
                for gas in ("co2", "hc", "co")
            )
            return dilution_factor(self.code.stoichiometric, co2, hc, co)

        # The wet factor and the dilution factor depend on each other; the readings start it off.
        share = air_share(dilution_of(readings))
        humidity = tunnel.humidity_g_kg
        if self.code.mixes_humidities:
            humidity = humidity * share + intake_g_kg * (1 - share)
        k_w = air.diluted_wet_factor(
            readings["co2"], "co2" in self.analysers.dry, tunnel.fuel_hydrogen_ratio, humidity
        )
        wet = self._wet(readings, k_w)
        dilution = dilution_of(wet)
        background = self._wet(self._readings(tunnel), 1 - air.water_share(humidity))
        return k_w, dilution, {g: less_background(wet[g], background[g], dilution) for g in wet}


@dataclass(frozen=True)
class Cycle:
    power_kw: float
    specific_g_kwh: dict[str, float]
    flows_g_h: list[dict[str, float]]  # of each mode


def weighted(values: Sequence[float], weights: Sequence[float]) -> float:
    return sum(value * weight for value, weight in zip(values, weights, strict=True))


def require_modes(modes: Sequence[object], weights: Sequence[float], key: str) -> None:
    if len(modes) != len(weights):
        raise BadInput(f"{key}: the cycle has {len(weights)} modes, not {len(modes)}")


def require_order(modes: Sequence[Point], rising_loads: Sequence[Sequence[int]]) -> None:
    """Modes out of order would get each other's weights. Each run of numbers rises in load."""
    for numbers in rising_loads:
        for lighter, heavier in pairwise(numbers):
            if modes[lighter - 1].power_kw > modes[heavier - 1].power_kw:
                raise BadInput(
                    f"mode {lighter} has more power_kw than mode {heavier}, whose load is "
                    "greater: list the modes in the cycle's order"
                )


def weigh_cycle(
    bench: Bench, modes: Sequence[Point], weights: Sequence[float], gases: Sequence[Gas]
) -> Cycle:
    """BA.4.5: weighted mass flows over weighted power, for `gases` and any other in every mode."""
    require_modes(modes, weights, "modes")
    sheet, clause = bench.sheet, bench.code.clauses["specific"]
    sheet.column("modes", "weight", dict(enumerate(weights, 1)), bench.code.clauses["cycle"])
    flows = []
    for number, mode in enumerate(modes, 1):
        sheet.cell("modes", number, "power_kw", mode.power_kw, clause)
        with located(f"mode {number}"):
            flows.append(bench.mass_flows_g_h("modes", number, mode))
            for due in gases:
                need(flows[-1].get(due), f"{due}_ppm or {due}_g_h", "every mode needs it")
    power_kw = weighted([mode.power_kw for mode in modes], weights)
    sheet.value("power_kw", excess(power_kw, 0, "the weighted power_kw", "zero"), clause)
    specific = {}
    for gas in READING:
        if all(gas in flow for flow in flows):
            flow_g_h = weighted([flow[gas] for flow in flows], weights)
            specific[gas] = sheet.value(f"{gas}_g_h", flow_g_h, clause) / power_kw
    return Cycle(power_kw, specific, flows)
