"""`station records`"""

import io
import shlex
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path

import click
import msgspec

from procedures.judge import exported
from procedures.machine import Setup
from procedures.messages import BadInput, quoted
from procedures.results import ProcedureName, Verdict
from procedures.vehicle import Vehicle
from station.cli.options import FILE, data_dir_option, json_option, print_json
from station.cli.record_text import entry_text, record_text
from station.cli.vehicle_options import FLAGS
from station.files.traces import write_trace
from station.records.directory import refuse_inside
from station.records.entries import MAX_SEQ, Entry
from station.records.examiner import is_builtin
from station.records.faults import Unsound
from station.records.index import Query, Summary
from station.records.inspection import Inspection
from station.records.reader import Reader
from station.terminal import printable, table
from station.uplink.by_hand import export_journal

DAY = click.DateTime(["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d"])
LISTED = 20
LINE = ("seq", "at", "kind", "key", "user")

which_argument = click.argument("which", metavar="[SEQ-OR-REPORT-NUMBER]", required=False)


@click.group()
def command() -> None:
    """List, show and export what the journal holds."""


@command.command("list")
@click.argument("text", default="")
@click.option("--verdict", type=click.Choice([v.value for v in Verdict], case_sensitive=False))
@click.option("--from", "first", type=DAY, metavar="YYYY-MM-DD", help="The first day.")
@click.option("--to", "last", type=DAY, metavar="YYYY-MM-DD", help="The last day.")
@click.option("--all", "every_kind", is_flag=True, help="Checks and events too.")
@click.option(
    "--limit",
    type=click.IntRange(1, MAX_SEQ),
    metavar="N",
    help=f"How many. [default: {LISTED}; with --json, all]",
)
@data_dir_option
@json_option
def list_(
    text: str,
    verdict: str | None,
    first: datetime | None,
    last: datetime | None,
    every_kind: bool,
    limit: int | None,
    data_dir: Path,
    as_json: bool,
) -> None:
    """List inspections, newest first.

    TEXT is part of a plate, a VIN or its last six characters, or a report number.
    """
    query = Query(
        text=text,
        verdict=Verdict(verdict) if verdict else None,
        first_day=first.date() if first else None,
        last_day=last.date() if last else None,
    )
    if every_kind and query != Query():
        raise BadInput("--all lists the journal as it is: it takes no search.")
    if first and last and first > last:
        raise BadInput("--from is after --to.")
    with Reader.open(data_dir) as reader:
        if as_json:
            rows = _lines(reader) if every_kind else reader.matching(query)
            _print_json_list(islice(rows, limit))
            return
        most = limit or LISTED
        if every_kind:
            heading = ["seq", "time", "kind", "key", "user"]
            lines = [_line_cells(line) for line in islice(_lines(reader), most + 1)]
        else:
            heading = ["seq", "time", "report", "plate", "test", "verdict", "reason", "flags"]
            lines = [_cells(reader, row) for row in reader.search(query, most + 1)]
        click.echo(table([heading, *lines[:most]]) if lines else "Nothing found.")
        if len(lines) > most:
            click.echo("There are more: raise --limit.")
        if lines and reader.simulated:
            click.echo("These records are simulated.")


def _lines(reader: Reader) -> Iterator[dict[str, object]]:
    for seq in reader.seqs_newest_first():
        try:
            entry = reader.entry(seq)
            yield {name: getattr(entry, name, None) for name in LINE}
        except Unsound as unsound:
            yield dict.fromkeys(LINE) | {"seq": seq, "kind": unsound.fault.upper()}


def _line_cells(line: dict[str, object]) -> list[object]:
    return [
        f"{cell:%Y-%m-%d %H:%M:%S}" if isinstance(cell, datetime) else cell
        for cell in line.values()
    ]


def _cells(reader: Reader, row: Summary) -> list[object]:
    try:
        record = reader.record(row.seq)
        flags = " ".join(reader.flags(record)) if record else "REMOVED"
    except Unsound as unsound:
        flags = unsound.fault.upper()
    when = f"{row.at:%Y-%m-%d %H:%M}"
    test = (row.procedure, row.verdict, row.reason)
    return [row.seq, when, row.report_number, row.plate, *test, flags]


def _print_json_list(rows: Iterable[object]) -> None:
    """There may be hundreds of thousands, and a damaged one must not leave half a list."""
    with tempfile.SpooledTemporaryFile(2**20) as held:
        for index, row in enumerate(rows):
            held.write(b"%s\n  %s" % (b"," if index else b"", msgspec.json.encode(row)))
        held.seek(0)
        click.echo("[", nl=False)
        for line in held:
            click.echo(line, nl=False)
    click.echo("\n]")


@command.command()
@which_argument
@data_dir_option
@json_option
def show(which: str | None, data_dir: Path, as_json: bool) -> None:
    """Show one entry: the newest inspection, unless another is named."""
    with Reader.open(data_dir) as reader:
        entry = _find(reader, which)
        record = reader.record(entry.seq)
        flags = reader.flags(record) if record else ()
    if not as_json:
        click.echo(record_text(record, flags) if record else entry_text(entry))
    elif record is None:
        print_json(entry)
    else:
        print_json(
            msgspec.structs.asdict(entry)
            | {"plate": record.plate, "verdict": record.inspection.verdict, "flags": flags}
            | {"corrections": record.corrections, "sign_off": record.sign_off}
        )


def _find(reader: Reader, which: str | None) -> Entry:
    if which is None:
        newest = reader.search(limit=1)
        if not newest:
            raise BadInput("The journal holds no inspection yet.")
        which = str(newest[0].seq)
    number = "".join(unicodedata.normalize("NFKC", which).split())
    entry = reader.latest(Inspection, printable(number))
    if entry is None and number.isascii() and number.isdigit() and len(number) < 20:
        entry = reader.entry(int(number))
    if entry is None:
        raise BadInput(f"No entry has the sequence number or report number {quoted(which)}.")
    return entry


@command.command()
@which_argument
@click.option("-o", "--output", type=FILE, help="Write the trace here, not to standard output.")
@click.option("--programme-file", type=FILE, help="Also write the programme that judged it.")
@click.option(
    "--journal",
    type=FILE,
    help="Instead write the signed journal to this file, for `verify` and `regulator import`. "
    "A name that ends in .gz is compressed.",
)
@click.option(
    "--after", type=click.IntRange(0), metavar="SEQ", help="With --journal: only later entries."
)
@data_dir_option
@json_option
def export(
    which: str | None,
    output: Path | None,
    programme_file: Path | None,
    journal: Path | None,
    after: int | None,
    data_dir: Path,
    as_json: bool,
) -> None:
    """Write an inspection's trace file, and say how to judge it.

    It takes the newest inspection, unless another is named.
    """
    if journal and (which or output or programme_file):
        raise BadInput("--journal writes the journal, not one inspection: give it by itself.")
    if journal:
        count = export_journal(data_dir, journal, after or 0)
        if as_json:
            print_json({"file": str(journal), "entries": count})
        else:
            click.echo(f"Wrote {count} entries to {journal}.")
    elif after is not None:
        raise BadInput("--after goes with --journal.")
    else:
        _export_trace(data_dir, which, output, programme_file, as_json)


def _export_trace(
    data_dir: Path, which: str | None, output: Path | None, rules: Path | None, as_json: bool
) -> None:
    with Reader.open(data_dir) as reader:
        entry = _find(reader, which)
        if not isinstance(inspection := entry.body, Inspection):
            raise BadInput(f"Entry {entry.seq} is not an inspection, but of kind {entry.kind}.")
        programme = reader.programme(inspection.programme_sha256)
    if not inspection.samples:
        raise BadInput(f"Entry {entry.seq} has no trace: it ended before its tailpipe test.")
    trace = io.StringIO()
    write_trace(exported(programme, inspection.setup, inspection.samples), trace)
    for path, text in ((output, trace.getvalue()), (rules, programme.text)):
        if path:
            refuse_inside(data_dir, path)
            path.write_bytes(text.encode())
    builtin = is_builtin(programme.id, programme.sha256)
    named = str(rules) if rules else programme.id if builtin else "PROGRAMME-FILE"
    flags = ["--programme", named, *_judge_flags(inspection.setup)]
    if as_json:
        content = {"file": str(output)} if output else {"csv": trace.getvalue()}
        print_json({"seq": entry.seq, "judge_flags": flags} | content)
        return
    if not output:
        click.echo(trace.getvalue(), nl=False)
    judge = shlex.join(["station", "judge", str(output or "FILE"), *flags])
    click.echo(f"To judge the trace of entry {entry.seq}:\n  {printable(judge)}", err=not output)
    if not rules and not builtin:
        click.echo("Its programme is not built in: write it with --programme-file.", err=not output)


def _judge_flags(setup: Setup) -> list[str]:
    flags = ["--procedure", setup.procedure.value]
    for fact, (flag, _) in FLAGS.items():
        value = getattr(setup.vehicle, fact)
        if value != getattr(Vehicle(), fact):
            parts = value if isinstance(value, tuple) else (value,)
            flags += [flag, *(str(part).removesuffix(".0") for part in parts)]
    if setup.rollers and setup.procedure is ProcedureName.TRANSIENT:
        flags += ["--base-inertia", str(setup.rollers.inertia_kg).removesuffix(".0")]
    return flags
