"""The lane in Prometheus's text format. No gas reading is ever among the metrics."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.metrics_core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from hw.instrument import LinkState
from procedures.messages import BadInput
from station.api.state import Stage
from station.api.vitals import Vitals
from station.diagnostics import host
from station.diagnostics.doctor import Patient
from station.diagnostics.finding import Finding, Status
from station.disk import free_bytes
from station.uplink import backlog

SEVERITY = {Status.OK: 0, Status.WARNING: 1, Status.FAIL: 2}


def exposition(lane: Patient, vitals: Vitals, findings: Sequence[Finding]) -> bytes:
    class Snapshot(Collector):
        def collect(self) -> Iterable[Metric]:
            yield from _controller(vitals)
            yield from _surroundings(lane, vitals, findings)

    registry = CollectorRegistry()
    registry.register(Snapshot())
    return generate_latest(registry)


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"station_{name}", meaning, value)


def _labelled(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"station_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([str(key)], value)
    return family


def _controller(vitals: Vitals) -> Iterator[Metric]:
    links, equipment = vitals.instruments, vitals.equipment
    yield _labelled("info", "The software's version.", "version", {vitals.version: 1})
    yield _gauge("uptime_seconds", "Since the controller started.", vitals.uptime_s)
    yield _labelled("stage", "Where the lane is.", "stage", {s: s is vitals.stage for s in Stage})
    yield _gauge("tripped", "A safety trip is latched.", vitals.trip is not None)
    lateness_s = {name: ms / 1000 for name, ms in vitals.loop_lateness_ms.items()}
    yield _labelled("loop_lateness_seconds", "Of the control loop.", "statistic", lateness_s)
    up = {role: link.state is LinkState.OK for role, link in links.items()}
    yield _labelled("instrument_up", "The instrument answers.", "instrument", up)
    for count, meaning in (
        ("timeouts", "Requests without a reply."),
        ("noise_bytes", "Bytes outside any sound frame."),
        ("reconnects", "Times that the port was lost."),
    ):
        values = {role: getattr(link, count) for role, link in links.items()}
        yield _labelled(f"link_{count}_total", meaning, "instrument", values)
    due: dict[str, float] = {status.check: bool(status.due) for status in equipment.checks}
    yield _labelled("check_due", "The equipment check is due.", "check", due)
    locked: dict[str, float] = {test: test in equipment.locks for test in equipment.offered}
    yield _labelled("test_locked", "The test cannot start.", "procedure", locked)


def _surroundings(lane: Patient, vitals: Vitals, findings: Sequence[Finding]) -> Iterator[Metric]:
    worst: dict[str, float] = {}
    for finding in findings:
        if finding.status in SEVERITY:
            worst[finding.topic] = max(worst.get(finding.topic, 0), SEVERITY[finding.status])
    yield _labelled("doctor_status", "0 is in order, 1 a warning, 2 a failure.", "check", worst)
    yield _gauge("disk_free_bytes", "On the records' disk.", free_bytes(lane.data_dir))
    if (degrees_c := host.temperature_c()) is not None:
        yield _gauge("cpu_temperature_celsius", "Of the processor.", degrees_c)
    with suppress(BadInput, OSError):  # the database's status says so
        waiting = backlog(lane.data_dir)
        age_s = max(0.0, (vitals.now - (waiting.oldest or vitals.now)).total_seconds())
        yield _gauge("upload_pending_entries", "Entries without a receipt.", waiting.pending)
        yield _gauge("upload_oldest_seconds", "The age of the oldest of them.", age_s)
