"""The report's fields: the vehicle, the conditions, the instruments and the record itself."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from flask_babel import gettext as _

from procedures.checks.names import Check
from procedures.checks.wording import CHECKS
from procedures.explain import deciding_window
from procedures.findings import ObdFindings
from procedures.labels import FACTS, label, mode_label, quantity_label, shown, unit_of
from procedures.messages import Message
from procedures.programme import Programme
from procedures.results import ModeResult, ProcedureName
from procedures.vehicle import Category
from station.lane.wording import INSTRUMENTS
from station.records.entries import Correction
from station.records.inspection import Inspection
from station.records.reader import Reader, Record
from web_ui.i18n import say
from web_ui.report.document import Pair, Section
from web_ui.report.run import Run
from web_ui.wording import PLATE_COLOURS

UNKNOWN = "–"
MONITORS = {
    "misfire": Message("Misfire"),
    "fuel_system": Message("Fuel system"),
    "components": Message("Components"),
    "catalyst": Message("Catalyst"),
    "heated_catalyst": Message("Heated catalyst"),
    "evaporative_system": Message("Evaporative system"),
    "secondary_air": Message("Secondary air"),
    "particulate_filter": Message("Particulate filter"),
    "oxygen_sensor": Message("Oxygen sensor"),
    "oxygen_sensor_heater": Message("Oxygen sensor heater"),
    "egr": Message("Exhaust gas recirculation"),
}


def minute(moment: datetime) -> str:
    """In the time zone that the lane had then."""
    return f"{moment:%Y-%m-%d %H:%M}"


def _text(value: object) -> str:
    if value is None or value == "":
        return UNKNOWN
    if isinstance(value, float):
        return f"{value:.10g}"
    return say(value) if isinstance(value, Message) else str(value)


def _fields(*fields: tuple[Message | str, object]) -> tuple[Pair, ...]:
    return tuple((say(name), _text(value)) for name, value in fields)


def _joined(parts: Iterable[str]) -> str:
    return " · ".join(parts)


def vehicle(record: Record) -> Section:
    papers, facts = record.inspection.registration, record.inspection.setup.vehicle
    fields = _fields(
        (_("Plate"), record.plate),
        (_("Plate colour"), PLATE_COLOURS[papers.plate_colour]),
        (_("VIN"), papers.vin),
        (_("Make"), papers.make),
        (_("Model"), papers.model),
        (FACTS["category"], label(facts.category)),
        (FACTS["built"], facts.built),
        (_("Registered"), papers.registered),
        (Message("Odometer (km)"), papers.odometer_km),
        (FACTS["reference_mass_kg"], facts.reference_mass_kg),
        (FACTS["gross_mass_kg"], facts.gross_mass_kg),
        (FACTS["seats"], facts.seats),
        (_("Engine"), papers.engine),
        (Message("Displacement (L)"), papers.displacement_l),
        (Message("Cylinders"), papers.cylinders),
        (FACTS["fuel"], label(facts.fuel)),
        (FACTS["drive"], facts.drive and label(facts.drive)),
        (FACTS["gearbox"], facts.gearbox and label(facts.gearbox)),
        (_("Owner"), papers.owner),
        *([(FACTS["strokes"], facts.strokes)] if facts.category is Category.MOTORCYCLE else []),
    )
    return Section(_("Vehicle"), fields, tuple(corrections(record)))


def corrections(record: Record) -> Iterator[str]:
    was = record.inspection.registration.plate
    for entry in record.corrections:
        correction = entry.body_as(Correction)
        yield _(
            "Plate corrected from %(was)s to %(plate)s by %(name)s, %(time)s: %(reason)s",
            was=was,
            plate=correction.plate,
            name=correction.supervisor,
            time=minute(entry.at),
            reason=correction.reason,
        )
        was = correction.plate


def _figure(value: float | None, places: int, unit: str) -> str | None:
    return None if value is None else f"{round(value, places):z.{max(places, 0)}f} {unit}"


def conditions(inspection: Inspection, run: Run) -> Iterator[Section]:
    """The weather, then each mode's process figures."""
    if inspection.result is None:
        return
    weather = _fields(
        (Message("Air temperature"), _figure(run.mean("ambient_c"), 1, "°C")),
        (Message("Air humidity"), _figure(run.mean("humidity_pct"), 0, "%")),
        (Message("Air pressure"), _figure(run.mean("pressure_kpa"), 1, "kPa")),
    )
    notes = []
    if zero := inspection.zero:
        found = say(zero.failure or Message("passed before the test"))
        notes.append(_("%(name)s: %(facts)s", name=say(CHECKS[Check.ZERO]), facts=found))
    if run.rows or notes:
        yield Section(_("Test conditions"), weather if run.rows else (), tuple(notes))
    for mode in inspection.result.modes:
        if fields := _fields(*_process_figures(inspection.setup.procedure, mode, run)):
            window = deciding_window(mode)
            yield Section(say(mode_label(mode.name)), fields, (say(window),) if window else ())


def _process_figures(
    procedure: ProcedureName, mode: ModeResult, run: Run
) -> Iterator[tuple[Message | str, str | None]]:
    """Means over the deciding window, at the display resolutions of GB 18285."""
    if procedure is not ProcedureName.TRANSIENT and (span := run.window(mode)):
        speed_kmh, force_n = run.mean("speed_kmh", span), run.mean("force_n", span)
        if procedure is ProcedureName.ASM and speed_kmh and force_n:
            yield _("Speed"), _figure(speed_kmh, 1, "km/h")
            yield _("Power absorbed"), _figure(force_n * speed_kmh / 3600, 1, "kW")
        yield _("Engine speed"), _figure(run.mean("rpm", span), -1, "r/min")
        yield "CO₂", _figure(run.mean("co2_pct", span), 1, "%")
        yield "O₂", _figure(run.mean("o2_pct", span), 1, "%")
        yield _("Oil"), _figure(run.mean("oil_c", span), 0, "°C")
    for key, value in mode.details.items():
        yield quantity_label(key), f"{shown(key, value)} {unit_of(key)}".rstrip()


def obd(found: ObdFindings | None) -> Section | None:
    if found is None or not found.adapter_ok:
        return None
    fields: list[tuple[Message | str, object]] = [(_("Malfunction lamp"), label(found.lamp))]
    if found.responded:
        none = say(Message("none"))
        lamp = {True: _("Lamp on"), False: _("Lamp off"), None: None}[found.ecu_lamp_on]
        unready = [say(MONITORS.get(name, name)) for name, ok in found.readiness.items() if not ok]
        fields += [
            (_("The ECU reports"), lamp),
            (_("Lamp on for (km)"), found.lamp_on_km),
            (_("Stored codes"), ", ".join(found.stored_codes) or none),
            (_("Pending codes"), ", ".join(found.pending_codes) or none),
            (_("Permanent codes"), ", ".join(found.permanent_codes) or none),
            (
                _("Monitors ready"),
                f"{len(found.readiness) - len(unready)} / {len(found.readiness)}",
            ),
            (_("Not ready"), ", ".join(unready) or none),
            (_("VIN"), found.vin),
            ("CALID", ", ".join(found.calids)),
            ("CVN", ", ".join(found.cvns)),
            (_("Protocol"), found.protocol),
        ]
    return Section(_("OBD check"), _fields(*fields))


def equipment(inspection: Inspection, reader: Reader) -> Section:
    notes = []
    for used in inspection.instruments:
        facts = [used.model.upper(), _("serial number %(number)s", number=used.serial_number)]
        if used.verified_on:
            facts.append(_("verified %(date)s", date=used.verified_on))
        notes.append(
            _("%(name)s: %(facts)s", name=say(INSTRUMENTS[used.role]), facts=_joined(facts))
        )
    by_day: dict[str, list[str]] = {}
    for name, seq in inspection.checks.items():
        entry = reader.sound(seq)
        day = f"{entry.at:%Y-%m-%d}" if entry else UNKNOWN
        by_day.setdefault(day, []).append(say(CHECKS[Check(name)]))
    notes += [
        _("Checked on %(date)s: %(checks)s", date=day, checks=_joined(names))
        for day, names in sorted(by_day.items(), reverse=True)
    ]
    return Section(_("Equipment"), notes=tuple(notes))


def provenance(record: Record, programme: Programme, reader: Reader) -> Section:
    inspection = record.inspection
    notes = list(remarks(inspection, reader))
    notes.append(
        _(
            "Lane %(lane)s · entry %(seq)s · software %(version)s · programme %(id)s (%(hash)s)",
            lane=record.entry.lane,
            seq=record.seq,
            version=inspection.software,
            id=programme.id,
            hash=programme.sha256[:12],
        )
    )
    notes.append(
        _(
            "The lane has signed the QR code. With its public key, anyone can check it offline: "
            "station verify --code TEXT"
        )
    )
    return Section(_("Record"), notes=tuple(notes))


def remarks(inspection: Inspection, reader: Reader) -> Iterator[str]:
    if inspection.retest_of and (earlier := reader.sound(inspection.retest_of)):
        yield _("A retest after report %(number)s.", number=earlier.key)
    if override := inspection.override:
        yield _(
            "%(name)s changed the proposed test (%(test)s) or its lambda range: %(reason)s",
            name=override.supervisor,
            test=say(label(override.proposed)),
            reason=override.reason,
        )
