"""Each defect is caught by its check, locks its tests and no others, and clears when repaired."""

import pytest

from hw.sim.defects import Defect, set_defect
from hw.sim.settings import sim_settings
from procedures.checks.names import Check, Part
from station.checks.api import ReportRepair
from tests.hw.workshop import virtual
from tests.station.checks.shop import ALL, DAILY, LOADED, NOON, TOMORROW, shop


@pytest.mark.parametrize(
    ("defect", "check", "locked", "part"),
    [
        (Defect.LEAK, Check.LEAK, ALL, Part.SAMPLE_LINE),
        (Defect.DRIFTED_CO, Check.LOW_GAS, ALL, Part.GAS_BENCH),
        (Defect.DRIFTED_NO, Check.LOW_GAS, LOADED, None),
        (Defect.SLOW_NO_CELL, Check.RESPONSE, LOADED, None),
        (Defect.DAMP_HYGROMETER, Check.WEATHER, LOADED, Part.WEATHER_SENSORS),
        (Defect.DRAGGING_BEARING, Check.COAST_DOWN, LOADED, None),
        (Defect.MIS_SCALED_LOAD_CELL, Check.FORCE, LOADED, Part.LOAD_CELL),
        (Defect.WORN_ROLLERS, Check.SPEED, LOADED, None),
        (Defect.BLOCKED_FLOW_METER, Check.FLOW_METER, {"transient"}, Part.FLOW_METER),
    ],
)
@virtual
async def test_a_defect_locks_until_it_is_repaired_and_checked(proven, defect, check, locked, part):
    async with shop(proven, NOON) as lane:
        assert lane.locked() == set()
        set_defect(lane.sim, defect)
        await lane.technician.check([check])
        assert lane.steps() == [(check, "failed")]
        assert lane.locked() == locked
        assert "failed" in lane.refusal("transient")

        set_defect(lane.sim, defect, present=False)
        if part:
            await lane.do(ReportRepair(part))
        assert lane.locked() == locked
        await lane.technician.check()
        assert lane.locked() == set()
        assert lane.record(check).passed


@virtual
async def test_a_leak_and_a_blocked_meter_fail_no_other_check(proven):
    async with shop(proven, TOMORROW) as lane:
        set_defect(lane.sim, Defect.LEAK)
        set_defect(lane.sim, Defect.BLOCKED_FLOW_METER)
        await lane.technician.check()
        assert dict(lane.steps()) == {
            "leak": "failed",
            "low-gas": "not_done",
            "weather": "passed",
            "coast-down": "passed",
            "flow-meter": "failed",
        }
        assert "Leak check must pass first" in lane.notes()


@pytest.mark.parametrize("analyzer", ["mqw-50a", "nha-503", "fla-502"])
@virtual
async def test_a_drifted_channel_is_spanned_and_checked_again(tmp_path, analyzer):
    async with shop(tmp_path, settings=sim_settings(analyzer=analyzer)) as lane:
        await lane.technician.register_papers()
        set_defect(lane.sim, Defect.DRIFTED_CO)
        await lane.technician.check([Check.LOW_GAS])
        assert lane.due().keys() >= {"span", "response", "low-gas"}
        await lane.technician.check([Check.LOW_GAS])
        assert lane.steps() == [("span", "passed"), ("response", "passed"), ("low-gas", "passed")]
        assert lane.sim.bench.cells["co_pct"].gain == pytest.approx(1, abs=0.005)
        assert lane.locked() == LOADED
        assert lane.sim.bench.bottle is None


@virtual
async def test_start_of_day_follows_up_each_failure_once(proven):
    async with shop(proven, TOMORROW) as lane:
        assert lane.due() == dict.fromkeys(DAILY, "overdue")
        set_defect(lane.sim, Defect.DRIFTED_NO)
        set_defect(lane.sim, Defect.DRAGGING_BEARING)
        await lane.technician.check()
        assert lane.steps() == [
            ("leak", "passed"),
            ("low-gas", "failed"),
            ("span", "passed"),
            ("response", "passed"),
            ("low-gas", "passed"),
            ("weather", "passed"),
            ("coast-down", "failed"),
            ("parasitic", "failed"),  # The new curve must not swallow the bearing's drag.
            ("coast-down", "not_done"),
            ("flow-meter", "passed"),
        ]
        assert lane.locked() == LOADED
        assert "bearings" in lane.refusal()


@pytest.mark.parametrize(
    ("dyno", "kind", "programme"),
    [
        ("xincheng", "car", "gb18285-2018-a"),
        ("direct", "car", "gb18285-2005"),
        ("direct", "motorcycle", "motorcycle"),
    ],
)
@virtual
async def test_the_calibrations_recover_the_truth(tmp_path, dyno, kind, programme):
    def wear(sim):
        sim.rollers.load_cell_scale, sim.rollers.speed_sensor_scale = 1.012, 0.9985
        sim.rollers.drag_n = 0.04 * sim.rollers.plant.inertia_kg

    settings = sim_settings(dyno=dyno, kind=kind)
    async with shop(tmp_path, settings=settings, programme=programme, prepare=wear) as lane:
        await lane.technician.check([Check.COAST_DOWN])
        assert [state for _, state in lane.steps()] == ["passed"] * 4
        found = lane.rig.machinery.calibration
        assert found.force_gain == pytest.approx(1 / 1.012, abs=0.002)
        assert found.speed_gain == pytest.approx(1 / 0.9985, abs=0.0004)
        a, b, c = lane.sim.rollers.loss_n
        for kmh in range(15, 61):
            true_kw = (a + b * kmh + c * kmh**2) * kmh / 3600
            assert found.loss_n(kmh) * kmh / 3600 == pytest.approx(true_kw, abs=0.05)

    async with shop(tmp_path, NOON, settings=settings, programme=programme) as restarted:
        assert restarted.rig.machinery.calibration == found
