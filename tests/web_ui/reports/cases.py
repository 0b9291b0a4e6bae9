"""Inspections of every kind, judged from made-up traces whose results are plain arithmetic."""

from contextlib import contextmanager
from datetime import date, datetime, timedelta, timezone

from flask_babel import force_locale
from msgspec.structs import replace

from procedures.findings import Lamp, ObdFindings, VisualDefect
from procedures.judge import judge
from procedures.overall import overall
from procedures.samples import Sample
from procedures.vehicle import Category, Drive, Gearbox
from station.files.programmes import load_programme
from station.records.inspection import Inspection, InstrumentUsed, Registration, Site
from station.simulated.config import simulated_config
from tests.procedures.traces import AIR, CLEAN, driving, revving, setup_for, steady, timed
from web_ui.app import create_app
from web_ui.report.describe import describe

AT = datetime(2026, 5, 4, 9, 30, tzinfo=timezone(timedelta(hours=8)))
PAPERS = Registration(
    plate="京A12345",
    vin="LSVAA4182E2123456",
    make="示例汽车",
    model="EX-1600",
    registered=date(2015, 4, 1),
    engine="E16-0042",
    displacement_l=1.6,
    cylinders=4,
    odometer_km=123_456,
    owner="示例运输有限公司",
)
CAR = {
    "gross_mass_kg": 1850,
    "seats": 5,
    "built": date(2015, 3, 1),
    "drive": Drive.FRONT,
    "gearbox": Gearbox.AUTOMATIC,
}
SOUND_OBD = ObdFindings(
    lamp=Lamp.NORMAL,
    responded=True,
    protocol="ISO 15765-4 (CAN 11/500)",
    ecu_lamp_on=False,
    readiness={"misfire": True, "catalyst": True, "egr": False},
    lamp_on_km=0,
    vin=PAPERS.vin,
    calids=("CAL0042",),
    cvns=("1A2B3C4D",),
)
MARKUP = '<img src=x onerror="alert(1)">'
DIRTY = {"hc_ppm": 180, "no_ppm": 1400}
THIN = {"hc_ppm": 80, "co_pct": 0.1, "co2_pct": 10.0, "no_ppm": 100}
IDLING = driving([0.0] * 40)

# By name: the procedure, its samples, and what else differs.
CASES = {
    "fast-pass": ("asm", steady(25, **CLEAN), {}),
    "second-mode-pass": ("asm", steady(95, hc_ppm=120) + steady(95, "2540"), {}),
    "fail": ("asm", steady(95, **DIRTY) + steady(95, "2540", **DIRTY), {}),
    "fast-fail": ("asm", steady(25, hc_ppm=900, co_pct=4.0, co2_pct=12.0, o2_pct=2.0), {}),
    "diluted-fail": ("asm", steady(95, **THIN) + steady(95, "2540", **THIN), {}),
    "restarted": ("asm", steady(18) + steady(2, speed_kmh=30.0) + steady(25, **CLEAN), {}),
    "invalid": ("asm", steady(15) + steady(1, **AIR), {}),
    "aborted": ("asm", [*steady(12), Sample(t_s=0, event="estop")], {}),
    "aborted-at-once": ("asm", [Sample(t_s=0, event="analyzer_not_ready")], {}),
    "idle-pass": ("idle", revving(45, 2500) + revving(45, 800), {}),
    "idle-lean": ("idle", revving(45, 2500, o2_pct=2.5) + revving(45, 800), {}),
    "transient-pass": ("transient", IDLING + driving(co_pct=0.1, hc_ppm=20, no_ppm=100), {}),
    "transient-fail": ("transient", IDLING + driving(co_pct=0.9), {}),
    "unjudged": (
        "transient",
        IDLING + driving(),
        {
            "programme": "motorcycle",
            "obd": None,
            "facts": {"category": Category.MOTORCYCLE, "reference_mass_kg": 190, "strokes": 4},
        },
    ),
    "visual-fail": ("asm", [], {"visual": (VisualDefect.SMOKE, VisualDefect.LEAKS), "obd": None}),
    "obd-fail": (
        "asm",
        [],
        {"obd": replace(SOUND_OBD, lamp=Lamp.ON, ecu_lamp_on=True, stored_codes=("P0420",))},
    ),
    "given-up": ("asm", [], {"visual": None, "obd": None}),
}


def store(journal, case, at=AT, **fields):
    """Appends the case, with any `fields` of its `Inspection` changed, and returns its seq."""
    procedure, samples, more = CASES[case]
    programme = load_programme(more.get("programme", "gb18285-2018-a"))
    setup, samples = setup_for(procedure, **more.get("facts", CAR)), tuple(timed(samples))
    visual, obd = more.get("visual", ()), more.get("obd", SOUND_OBD)
    result = judge(programme, setup, samples) if samples else None
    verdict, reason = overall(programme, setup, visual, obd, result)
    inspection = Inspection(
        report_number=f"11010801{at:%y%m%d%H%M%S}{journal.reader.last_seq() + 1:04}",
        started=at,
        site=Site(name="示例检验站 Example station", certificate="CMA-000123"),
        inspector="operator",
        registration=PAPERS,
        setup=setup,
        programme=programme.id,
        programme_sha256=programme.sha256,
        software="1.0.0",
        instruments=(
            InstrumentUsed(
                role="analyzer", model="mqw-50a", serial_number="A-77", verified_on=date(2026, 1, 9)
            ),
        ),
        visual=visual,
        obd=obd,
        samples=samples,
        result=result,
        verdict=verdict,
        reason=reason,
    )
    journal.keep_programme(programme)
    return journal.append(replace(inspection, **fields), at=at).seq


@contextmanager
def speaking(language):
    with create_app(simulated_config()).test_request_context(), force_locale(language):
        yield


def report_of(journal, seq):
    return describe(journal.reader.record(seq), journal.reader, journal.report_code(seq))
