"""Each procedure from log-in to PDF, in real Chromium and by touch alone."""

import pypdfium2
from msgspec.structs import replace
from playwright.sync_api import expect

from station.api.state import Phase, Stage
from station.records.reader import Reader
from tests.web_ui import journeys

MARKUP = "<b>x</b><img src=/x>&lt;\"'"


def verdict_of(screen):
    screen.at("result")
    screen.demo.speed(1)  # an idle lane at full speed takes the processor from the browser
    return screen.page.locator("#outcome").get_attribute("data-verdict")


def pdf_text(screen):
    with screen.page.expect_download() as download:
        screen.tap("#pdf")
    with pypdfium2.PdfDocument(download.value.path()) as pdf:
        return "".join(page.get_textpage().get_text_range() for page in pdf)


def stored(demo):
    with Reader.open(demo.data_dir) as reader:
        return reader.record(demo.state().visit.seq).inspection


def test_a_clean_car_passes_asm_and_every_screen_on_the_way_is_accessible(screen, demo):
    page = screen.page
    screen.open("/")
    screen.at("log-in")
    screen.audit()
    screen.log_in()
    screen.audit()
    screen.tap("#car-clean")
    for name in ("vehicle", "visual", "obd"):
        screen.at(name)
        screen.audit()
        screen.tap("#go")
    screen.at("confirm")
    screen.audit()
    expect(page.locator("#limits")).to_contain_text("700")  # GB 18285-2018 limit a, NO at 5025

    screen.tap("#go")
    expect(page.locator("#refusal")).to_contain_text("chocks")
    journeys.start(screen)
    screen.tap("#speeds button:last-child")
    assert verdict_of(screen) == "pass"
    screen.audit()
    inspection = stored(demo)
    assert (inspection.reason, inspection.inspector) == ("fast_pass", "operator")
    assert inspection.report_number in pdf_text(screen)

    screen.tap("#go")
    screen.at("ready")
    expect(page.locator("#latest a").first).to_contain_text("京AS0001")


def test_a_worn_catalyst_fails_asm_in_chinese(open_screen, demo):
    screen = open_screen(demo, language="zh")
    screen.log_in()
    journeys.to_confirm(screen, "worn-catalyst")
    assert screen.layout_faults() == []
    journeys.start(screen)
    screen.tap("#speeds button:last-child")
    assert verdict_of(screen) == "fail"
    expect(screen.page.locator("#outcome h2").first).to_have_text("不合格")
    assert screen.layout_faults() == []
    demo.speed()
    demo.wait(lambda lane: lane.phase is Phase.AT_REST)
    demo.speed(1)
    expect(screen.page.locator("#hints")).to_be_in_viewport(ratio=1)
    assert "不合格" in pdf_text(screen)


def test_an_all_wheel_drive_takes_the_idle_test(screen, demo):
    screen.log_in()
    journeys.to_confirm(screen, "all-wheel-drive")
    expect(screen.page.locator("main h2").first).to_have_text("Two-speed idle")
    journeys.start(screen)
    screen.tap("#speeds button:last-child")
    assert verdict_of(screen) == "pass"
    assert "High idle" in pdf_text(screen)


def test_a_supervisor_changes_the_test_to_transient(screen, demo):
    screen.log_in()
    journeys.to_confirm(screen, "clean")
    journeys.change_to(screen, "transient")
    expect(screen.page.locator("main")).to_contain_text("Changed by supervisor")
    journeys.start(screen)
    screen.tap("#speeds button:last-child")
    assert verdict_of(screen) == "pass"
    assert stored(demo).override.reason == "Ordered by the authority"
    assert "g/km" in pdf_text(screen)


def test_a_returning_vehicle_takes_six_taps_from_its_plate_to_a_running_test(screen, demo):
    journeys.turn_away(demo, plate="粤BD12345", make="Returning")
    screen.resume()
    screen.tap("#go")
    screen.at("plate")
    screen.audit()
    screen.key_in("粤BD12345")
    assert screen.layout_faults() == []

    for target, name in (("#go", "vehicle"), ("#go", "visual"), ("#go", "obd"), ("#go", "confirm")):
        screen.tap(target)
        screen.at(name)
    screen.tap(".restraint")
    screen.tap("#go")
    screen.at("test")
    visit = demo.state().visit
    assert (visit.registration.make, visit.registration.odometer_km) == ("Returning", None)
    assert visit.vehicle == replace(demo.state().simulation.cars["clean"][1], strokes=None)
    assert visit.retest_of is not None


def test_a_new_vehicle_is_entered_on_the_keypads_and_a_refusal_loses_nothing(screen, demo):
    page = screen.page
    screen.resume("/plate")
    screen.key_in("沪AF9876X")
    screen.tap("[data-does=delete]")
    screen.key_in("5")
    screen.tap("#go")
    screen.at("vehicle")
    expect(page.locator("[name=plate_colour]:checked")).to_have_value("green")

    screen.key_in("14200", "#reference_mass_kg")
    assert screen.layout_faults() == []
    screen.key_in("20090315", "#built")
    screen.tap("[name=drive][value=front]")
    screen.key_in("1M8GDM9A1KP042788", "#vin")  # the usual worked example has X, not 1
    expect(page.locator("#vin-hint")).to_contain_text("check digit")
    assert screen.layout_faults() == []
    screen.tap("#go")
    expect(page.locator("#refusal")).to_contain_text("Reference mass")
    expect(page.locator("#reference_mass_kg")).to_have_attribute("aria-invalid", "true")
    expect(page.locator("#built")).to_have_value("2009-03-15")

    screen.key_in("1420", "#reference_mass_kg")
    screen.tap("#go")
    screen.at("visual")
    visit = demo.state().visit
    assert (visit.registration.plate, visit.vehicle.reference_mass_kg) == ("沪AF98765", 1420)

    screen.tap("#give-up")
    screen.tap("#give-up-yes")
    screen.at("ready")


def test_a_scanner_types_in_any_width_and_case_and_markup_stays_text(screen, demo):
    page = screen.page
    journeys.turn_away(demo, plate="京N0MARK", make=MARKUP, model=MARKUP, owner=MARKUP)
    screen.resume("/plate")
    page.keyboard.type("京ｎ·0mark")
    expect(page.locator("#plate")).to_have_value("京N0MARK")
    page.keyboard.press("Enter")
    screen.at("vehicle")
    expect(page.locator("#owner")).to_have_value(MARKUP)
    page.fill("#engine", MARKUP)
    screen.tap("#go")
    screen.at("visual")
    screen.tap("[value=smoke]")
    screen.tap("#record-defects")
    assert verdict_of(screen) == "fail"
    assert stored(demo).registration.engine == MARKUP
    assert "".join(pdf_text(screen).split()).count(MARKUP.replace(" ", "")) == 4
    screen.tap("#sheet")
    expect(page.locator("main")).to_contain_text(MARKUP)
    assert page.locator("img[src='/x']").count() == 0


def test_a_double_tap_does_nothing_twice(screen, demo):
    screen.resume()
    screen.tap("#car-clean")
    screen.at("vehicle")
    step = demo.state().step
    screen.page.locator("#go").dblclick()
    screen.at("visual")
    assert demo.state().step == step + 1

    stale_tap = {"step": step + 1}
    for _ in range(2):
        assert demo.web("operator").post("/visual", data=stale_tap).status_code == 303
    state = demo.state()
    assert (state.step, state.stage, state.phase) == (step + 2, Stage.OBD, Phase.AT_REST)
    screen.at("obd")


def test_a_supervisor_ends_the_day_and_sets_the_clock(open_screen, start_demo):
    demo = start_demo("--locked")  # of its own, since a new date makes every check due
    screen = open_screen(demo)
    for path in ("/menu", "/accounts", "/accounts/edit?name=service", "/missing", "/end-of-day"):
        screen.resume(path, "supervisor")
        screen.audit()
    screen.tap("#go")
    screen.at("closing")
    demo.speed()
    expect(screen.page.locator("main")).to_contain_text("The analyzer is purged.")

    demo.speed(1)
    screen.open("/clock")
    screen.audit()
    for field, digits in (("#date", "20400102"), ("#time", "0830")):
        screen.key_in(digits, field)
    screen.tap("#go")
    expect(screen.page.locator(".alerts")).to_contain_text("The clock is set.")
    expect(screen.page.locator("#clock")).to_contain_text("08:3")
