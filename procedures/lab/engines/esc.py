"""The 13-mode steady-state cycle: GB 17691 BA.1, BA.2, BA.4 and BA.5."""

from dataclasses import asdict
from typing import Annotated

from msgspec import Meta

from procedures.lab.engines import esc_control, filters, limits, modal, modal_particulate
from procedures.lab.engines.air import Atmosphere, check_atmosphere
from procedures.lab.engines.esc_control import GRID, ControlPoint, Measured
from procedures.lab.engines.modal import GASES, Analysers, Gas, Tunnel
from procedures.lab.engines.modal_particulate import Particulate
from procedures.lab.inputs import Amount, Input, Percent, Positive, Rpm, excess, located, need
from procedures.lab.sheet import Evaluation, Sheet

WEIGHTS = (0.15, 0.08, 0.10, 0.10, 0.05, 0.05, 0.05, 0.09, 0.10, 0.08, 0.05, 0.05, 0.05)
CONTROL_POINTS = 3
CODE = modal.Code(
    clauses={
        "cycle": "BA.2.7.1",
        "wet": "BA.4.2",
        "nox": "BA.4.3",
        "mass": "BA.4.4",
        "specific": "BA.4.5",
        "partial_flow": "BA.5.2",
        "full_flow": "BA.5.3",
        "pm": "BA.5.4",
        "pm_specific": "BA.5.5",
        "weight": "BA.5.6",
    },
    filter_clauses=filters.Clauses("BA.2.5", "BA.5.1", "BD.4.2.2"),
    grams_per_kg=modal.GRAMS_PER_KG,
    stoichiometric=13.4,
    carbon_balance=206.5,
    mixes_humidities=False,
)
ForEachSpeed = Annotated[list[Positive], Meta(min_length=3, max_length=3)]


class Mode(modal.Point, frozen=True, kw_only=True):
    speed_rpm: Rpm | None = None
    torque_nm: Amount | None = None


class Engine(Input, frozen=True, kw_only=True):
    idle_rpm: Rpm
    low_rpm: Rpm
    high_rpm: Rpm
    full_load_nm: ForEachSpeed
    declared_rpm: ForEachSpeed | None = None


class EscLimits(limits.Limits, frozen=True, kw_only=True):
    control_excess_pct: Percent | None = None


class Esc(Input, frozen=True, kw_only=True):
    stage: limits.Stage
    analysers: Analysers
    modes: list[Mode]
    gases: Annotated[tuple[Gas, ...], Meta(min_length=1)] = GASES
    analyser_drift_pct: Percent | None = None
    limits: EscLimits = EscLimits()
    atmosphere: Atmosphere | None = None
    engine: Engine | None = None
    tunnel: Tunnel | None = None
    control_points: Annotated[tuple[ControlPoint, ...], Meta(max_length=CONTROL_POINTS)] = ()
    particulate: Particulate | None = None


def evaluate(test: Esc) -> Evaluation:
    sheet = Sheet(limits.STANDARD)
    in_force = limits.in_force(sheet, limits.ESC_G_KWH[test.stage], test.limits)
    bench = modal.Bench(sheet, CODE, test.analysers, test.tunnel)
    cycle = modal.weigh_cycle(bench, test.modes, WEIGHTS, test.gases)
    modal.require_order(test.modes, [(1, *numbers) for numbers in GRID])
    for gas, specific in cycle.specific_g_kwh.items():
        sheet.result(f"{gas}_g_kwh", specific, "BA.4.5", in_force.get(gas))
    if missing := [gas for gas in GASES if gas not in cycle.specific_g_kwh]:
        sheet.incomplete(f"A pass needs {' and '.join(missing)} in every mode.")
    check_atmosphere(sheet, test.atmosphere)
    sheet.rule("analyser_drift_pct", test.analyser_drift_pct, "BA.2.7.7", None, 2, strict=True)
    _check_set_points(sheet, test)
    _judge_control_points(bench, test, cycle)
    if test.particulate is None:
        sheet.incomplete("A pass needs [particulate].")
    else:
        pm_g_kwh = _particulate_g_kwh(sheet, test.particulate, cycle.power_kw)
        sheet.result("pm_g_kwh", pm_g_kwh, "BA.5.5", in_force["pm"])
    return sheet.finish()


def speeds_rpm(engine: Engine) -> list[float]:
    """A, B and C of BA.1.1. The declared ones stand if all three are within 3 % of the measured."""
    span_rpm = excess(engine.high_rpm, engine.low_rpm, "engine.high_rpm", "engine.low_rpm")
    measured = [engine.low_rpm + share * span_rpm for share in (0.25, 0.5, 0.75)]
    declared = engine.declared_rpm or measured
    close = all(abs(m - d) <= 0.03 * d for m, d in zip(measured, declared, strict=True))
    return declared if close else measured


def _check_set_points(sheet: Sheet, test: Esc) -> None:
    """BA.2.7.2."""
    speed_errors: list[float | None] = []
    torque_errors: list[float | None] = []
    if engine := test.engine:
        idle_rpm = test.modes[0].speed_rpm
        speed_errors.append(None if idle_rpm is None else idle_rpm - engine.idle_rpm)
        targets = zip("abc", GRID, speeds_rpm(engine), engine.full_load_nm, strict=True)
        for name, numbers, target_rpm, full_nm in targets:
            sheet.value(f"speed_{name}_rpm", target_rpm, "BA.1.1")
            for load_pct, number in zip((25, 50, 75, 100), numbers, strict=True):
                rpm, nm = test.modes[number - 1].speed_rpm, test.modes[number - 1].torque_nm
                speed_errors.append(None if rpm is None else rpm - target_rpm)
                torque_errors.append(None if nm is None else 100 * nm / full_nm - load_pct)
    sheet.worst("mode_speed_error_rpm", speed_errors, "BA.2.7.2", 50)
    sheet.worst("mode_torque_error_pct", torque_errors, "BA.2.7.2", 2)


def _measured_modes(test: Esc, cycle: modal.Cycle) -> dict[int, Measured]:
    why = "a control point without an envelope needs it"
    measured = {}
    for number, mode in enumerate(test.modes[1:], 2):
        with located(f"mode {number}"):
            nox_g_h = need(cycle.flows_g_h[number - 1].get("nox"), "nox_ppm or nox_g_h", why)
            measured[number] = Measured(
                need(mode.speed_rpm, "speed_rpm", why),
                need(mode.torque_nm, "torque_nm", why),
                excess(nox_g_h, 0, "NOx", "zero") / excess(mode.power_kw, 0, "power_kw", "zero"),
            )
    return measured


def _judge_control_points(bench: modal.Bench, test: Esc, cycle: modal.Cycle) -> None:
    sheet, table = bench.sheet, "control_points"
    limit_pct = test.limits.control_excess_pct
    if len(test.control_points) < CONTROL_POINTS or limit_pct is None:
        sheet.incomplete("A pass needs three control points and limits.control_excess_pct.")
    for row, point in enumerate(test.control_points, 1):
        if point.envelope:
            cells = [point.envelope]
        else:
            cells = esc_control.envelopes(_measured_modes(test, cycle))
        with located(f"control point {row}"):
            flows = bench.mass_flows_g_h(table, row, point)
            nox_g_h = need(flows.get("nox"), "nox_ppm or nox_g_h", "it is what is checked")
            specific = nox_g_h / excess(point.power_kw, 0, "power_kw", "zero")
            found = esc_control.locate(point, cells)
        sheet.cell(table, row, "nox_g_kwh", specific, "BA.4.6.1")
        for key, value in asdict(found).items():
            sheet.cell(table, row, key, value, "BA.4.6.2")
        excess_pct = 100 * (specific / found.nox_interpolated_g_kwh - 1)
        sheet.result(f"control_{row}_excess_pct", excess_pct, "BA.4.6.3", limit_pct)


def _particulate_g_kwh(sheet: Sheet, given: Particulate, power_kw: float) -> float:
    need(given.filter_mg, "particulate.filter_mg", "the ESC uses one filter pair (BA.2.7.4)")
    collected = modal_particulate.collect(sheet, CODE, given, WEIGHTS, [1.0])
    sheet.worst("idle_weight_error", collected.weight_errors[:1], "BA.5.6", 0.005)
    sheet.worst("effective_weight_error", collected.weight_errors[1:], "BA.5.6", 0.003)
    # Each mode is sampled for at least 4 s for every 0.01 of its weight.
    times = [
        None if mode.sample_s is None else mode.sample_s / (100 * weight)
        for mode, weight in zip(given.modes, WEIGHTS, strict=True)
    ]
    sheet.least("sampling_per_hundredth_s", times, "BA.2.7.4", 4)
    sheet.least("dilution_ratio", collected.dilution_ratios, "BA.2.5", 4)
    return modal_particulate.specific_g_kwh(sheet, CODE, collected, power_kw)
