import asyncio

import pytest

from hw.sim.defects import Defect, set_defect
from hw.sim.faults import Fault
from station.api.commands import Acknowledge
from station.api.state import Phase
from station.simulated.config import simulated_config
from station.simulated.station import running_station
from tests.hw.sim.terminal import virtual
from tests.station.end_to_end.runs import inspect

# By fault: the verdict, and the reason in ASM, transient and idle. None: it does not apply.
STATED = {
    "probe-out": ("invalid", "dilution", "dilution", "dilution"),
    "stall": ("invalid", "stall", "stall", "stall"),
    "off-speed": ("invalid", "timeout", "off_trace", "timeout"),
    "low-flow": ("invalid", "low_flow", "low_flow", "low_flow"),
    "estop": ("aborted", "estop", "estop", "estop"),
    "analyzer-silent": ("aborted", "analyzer_silent", "analyzer_silent", "analyzer_silent"),
    "dyno-silent": ("aborted", "dyno_silent", "dyno_silent", None),
    "flow-meter-silent": ("aborted", None, "flow_meter_silent", None),
}
CASES = [
    (procedure, "xincheng", fault, verdict, reason)
    for fault, (verdict, *reasons) in STATED.items()
    for procedure, reason in zip(("asm", "transient", "idle"), reasons, strict=True)
    if reason
] + [("asm", "direct", fault, *STATED[fault][:2]) for fault in ("stall", "estop", "dyno-silent")]


def test_every_fault_is_stated():
    assert {*STATED, "line-noise"} == set(Fault)


@pytest.mark.parametrize(("procedure", "dyno", "fault", "verdict", "reason"), CASES)
@virtual
async def test_a_fault_gives_its_verdict_and_leaves_the_brake_released(
    procedure, dyno, fault, verdict, reason
):
    async with running_station(simulated_config(dyno=dyno)) as station:
        await station.begin("clean", procedure)
        await station.start([(fault, 5)])
        inspection = (await station.result()).body
        assert (inspection.verdict, inspection.reason) == (verdict, reason)
        await asyncio.sleep(1.5)
        rollers = station.lane.rollers
        assert (rollers.duty, rollers.relay_closed) == (0, False)
        assert rollers.brake_n < 1


@pytest.mark.parametrize("procedure", ["asm", "transient", "idle"])
def test_after_line_noise_the_test_goes_on_and_its_verdict_stands(procedure):
    assert inspect("clean", procedure, faults=[("line-noise", 5)]).verdict == "pass"


@pytest.mark.parametrize(
    ("seed", "analyzer", "at_s"), [(2, "mqw-50a", 13), (3, "nha-503", 13), (53, "fla-502", 11.1)]
)
def test_line_noise_in_the_deciding_window_moves_no_value(seed, analyzer, at_s):
    quiet, noisy = (
        inspect("clean", seed=seed, analyzer=analyzer, faults=faults).result.modes[0]
        for faults in ([], [("line-noise", at_s)])
    )
    assert noisy.window == quiet.window
    for gas, measure in quiet.results.items():
        last_digit = 0.0101 if gas == "co_pct" else 1
        assert noisy.results[gas].value == pytest.approx(measure.value, rel=0.02, abs=last_digit)


def test_a_driver_who_revs_through_the_idle_mode_voids_it():
    assert inspect("clean", "idle", faults=[("off-speed", 55)]).verdict == "invalid"


def test_a_faults_seconds_count_from_the_first_modes_clock():
    samples = inspect("clean", "transient", faults=[("low-flow", 7.3)]).samples
    assert [sample.t_s for sample in samples if sample.low_flow] in ([40 + 8], [40 + 9])


@pytest.mark.parametrize("fault", ["stall", "estop", "analyzer-silent"])
@virtual
async def test_a_fault_ends_with_its_test_which_can_then_be_repeated(fault):
    async with running_station() as station:
        await station.begin("clean")
        await station.start([(fault, 2)])
        assert (await station.result()).body.verdict == STATED[fault][0]
        await asyncio.sleep(1)
        await station.send(Acknowledge())
        await station.until(lambda state: state.phase is Phase.AT_REST)
        await station.start()
        assert (await station.result()).body.verdict == "pass"


@virtual
async def test_a_dirty_line_stops_every_test_at_its_zero_until_it_is_repaired():
    async with running_station() as station:
        set_defect(station.lane, Defect.DIRTY_LINE)
        inspection = (await station.inspect("clean")).body
        assert (inspection.reason, inspection.zero.passed) == ("analyzer_not_ready", False)
        set_defect(station.lane, Defect.DIRTY_LINE, present=False)
        assert (await station.inspect("clean")).body.verdict == "pass"
