"""The steps around the tailpipe test: the vehicle's data, the proposal and the one verdict."""

from datetime import date

import pytest
from msgspec.structs import replace

from procedures.findings import Lamp, ObdFindings, VisualDefect
from procedures.messages import BadInput
from procedures.overall import ended_early, obd_applies, obd_verdict, overall
from procedures.programme import DEFAULT
from procedures.proposal import check_vehicle, propose
from procedures.vehicle import Category, Drive, Fuel, Vehicle
from station.files.programmes import load_programme
from tests.procedures.traces import BIKE_ROLLERS, ROLLERS, edited, judged, setup_for, steady

PROGRAMME = load_programme(DEFAULT)
TODAY = date(2026, 6, 1)
CAR = Vehicle(reference_mass_kg=1480, built=date(2011, 7, 1))
BIKE = Vehicle(category=Category.MOTORCYCLE, reference_mass_kg=180, built=TODAY, strokes=4)
SETUP = setup_for("asm", built=CAR.built)
SOUND = ObdFindings(lamp=Lamp.NORMAL, responded=True, ecu_lamp_on=False)


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        *[({"reference_mass_kg": kg}, "Reference mass") for kg in (399, 6001, -1, float("nan"))],
        ({"gross_mass_kg": 1379}, "less than the empty"),
        ({"gross_mass_kg": float("inf")}, "Gross mass"),
        ({"seats": 0}, "Seats"),
        ({"strokes": 3}, "2 or 4"),
        ({"rated_rpm": 55}, "Rated"),
        ({"built": date(2026, 6, 2)}, "build date"),
        ({"lambda_range": (1.03, 0.97)}, "lower end"),
        ({"lambda_range": (0.1, 9)}, "lambda range"),
    ],
)
def test_impossible_data_is_named(facts, cause):
    check_vehicle(replace(CAR, built=TODAY, gross_mass_kg=1380), TODAY)
    with pytest.raises(BadInput, match=cause):
        check_vehicle(replace(CAR, **facts), TODAY)


@pytest.mark.parametrize(
    ("facts", "rollers", "defects", "procedure", "why"),
    [
        ({"reference_mass_kg": 3000}, ROLLERS, (), "asm", "standard"),
        ({"reference_mass_kg": 3001}, ROLLERS, (), "idle", "3000 kg"),
        ({"drive": Drive.PERMANENT_ALL}, ROLLERS, (), "idle", "all-wheel"),
        ({"drive": Drive.PERMANENT_ALL}, replace(ROLLERS, axles=2), (), "asm", "standard"),
        ({}, ROLLERS, (VisualDefect.UNFIT_FOR_ROLLERS,), "idle", "visual"),
        ({}, BIKE_ROLLERS, (), "idle", "motorcycles only"),
    ],
)
def test_a_car_beyond_the_rollers_gets_the_idle_test(facts, rollers, defects, procedure, why):
    proposal = propose(PROGRAMME, replace(CAR, **facts), rollers, defects)
    assert proposal.procedure == procedure and why in str(proposal.why)


def test_a_motorcycle_needs_its_own_rollers():
    programme = load_programme("motorcycle")
    assert propose(programme, BIKE, BIKE_ROLLERS).procedure == "transient"
    assert propose(programme, BIKE, ROLLERS).procedure == "idle"
    with pytest.raises(BadInput, match="strokes"):
        propose(programme, replace(BIKE, strokes=None), ROLLERS)


@pytest.mark.parametrize(
    ("vehicle", "cause"),
    [
        (replace(CAR, fuel=Fuel.DIESEL), "diesel"),
        (BIKE, "does not cover this: Motorcycle"),
        (replace(CAR, reference_mass_kg=None), "Reference mass"),
        (replace(CAR, built=None), "Build date"),
    ],
)
def test_a_vehicle_that_can_take_no_test_is_refused(vehicle, cause):
    with pytest.raises(BadInput, match=cause):
        propose(PROGRAMME, vehicle, ROLLERS)


@pytest.mark.parametrize(
    ("facts", "applies"),
    [
        ({"gross_mass_kg": 3500}, True),
        ({"gross_mass_kg": 3501}, False),
        ({"built": date(2011, 6, 30)}, False),
        ({"fuel": Fuel.CNG, "built": None}, False),
    ],
)
def test_obd_applies_to_light_petrol_vehicles_from_july_2011(facts, applies):
    assert obd_applies(PROGRAMME, replace(CAR, **facts)) == applies


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ({"stored_codes": ("P0420",)}, "pass no_fault_found"),
        ({"lamp": Lamp.DEAD}, "fail obd_lamp_dead"),
        ({"lamp": Lamp.ON, "ecu_lamp_on": True}, "fail obd_lamp_on"),
        ({"lamp": Lamp.ON}, "fail obd_lamp_mismatch"),
        ({"ecu_lamp_on": True}, "fail obd_lamp_mismatch"),
        ({"responded": False, "ecu_lamp_on": None}, "fail obd_no_communication"),
        ({"responded": False, "adapter_ok": False}, "aborted obd_adapter"),
        ({"readiness": {"a": False, "b": False, "c": True}}, "pass no_fault_found"),
        ({"readiness": dict.fromkeys("abc", False)}, "invalid obd_not_ready"),
        ({"readiness": dict.fromkeys("abc", False), "lamp": Lamp.DEAD}, "fail obd_lamp_dead"),
    ],
)
def test_the_obd_verdict(found, expected):
    assert " ".join(obd_verdict(PROGRAMME, replace(SOUND, **found))) == expected


def test_a_programme_may_fail_a_stored_code():
    strict = edited(("stored_code_fails = false", "stored_code_fails = true"))
    assert obd_verdict(strict, replace(SOUND, stored_codes=("P0420",)))[1] == "obd_stored_code"


@pytest.mark.parametrize(
    ("defects", "procedure", "verdict"),
    [
        *[([veto], "asm", "fail") for veto in ("emission_controls", "smoke", "evaporative_system")],
        *[([other], "asm", "invalid") for other in ("leaks", "tyres", "accessories_on")],
        (["leaks", "smoke"], "idle", "fail"),
        (["leaks"], "idle", "invalid"),
        (["tyres"], "idle", None),
        (["tyres", "unfit_for_rollers"], "asm", None),
        ([], "asm", None),
    ],
)
def test_the_visual_check_may_end_an_inspection(defects, procedure, verdict):
    ended = ended_early(PROGRAMME, setup_for(procedure), [*map(VisualDefect, defects)], None)
    assert (ended and ended[0]) == verdict


def test_the_first_step_that_does_not_pass_gives_the_verdict():
    passed, failed = judged("asm", steady(95)), judged("asm", steady(25, hc_ppm=900))
    dead = replace(SOUND, lamp=Lamp.DEAD)
    for visual, obd, result, expected in [
        ((), SOUND, passed, "pass within_limits"),
        ((), SOUND, failed, "fail fast_fail"),
        ((), dead, passed, "fail obd_lamp_dead"),
        ((VisualDefect.SMOKE,), dead, passed, "fail visual_defect"),
        ((), SOUND, None, "aborted stopped"),
        ((), None, passed, "invalid incomplete"),
        (None, SOUND, passed, "invalid incomplete"),
    ]:
        assert " ".join(overall(PROGRAMME, SETUP, visual, obd, result)) == expected
    assert (
        overall(PROGRAMME, setup_for("asm", built=date(2005, 1, 1)), (), None, passed)[0] == "pass"
    )
