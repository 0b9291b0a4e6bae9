"""`station verify`"""

import re
import sys
from pathlib import Path

import click

from procedures.messages import BadInput
from station.cli.options import data_dir_option, json_option, print_json
from station.records import report_code
from station.records.chain import Verification
from station.records.directory import IDENTITY
from station.records.faults import Fault, Unsound
from station.records.identity import Identity, identity_in, read_identity
from station.records.verify import verify_directory, verify_file
from station.terminal import printable, table

LISTED = 10


@click.command()
@click.argument("file", required=False, type=click.Path(path_type=Path))
@click.option("--code", metavar="TEXT", help="Check the text of a report's QR code.")
@click.option(
    "--identity",
    "--public-key",
    "given",
    metavar="FILE-OR-KEY",
    help="The output of `station identity`, or the public key. [default: the data directory's]",
)
@data_dir_option
@json_option
@click.pass_context
def command(
    ctx: click.Context,
    file: Path | None,
    code: str | None,
    given: str | None,
    data_dir: Path,
    as_json: bool,
) -> None:
    """Check the chain and signatures, and derive every verdict again.

    It checks the data directory, or FILE from `station records export --journal`, or a report's
    code. It needs only the lane's public key, and exits with 1 if anything is wrong.
    """
    if file and code is not None:
        raise BadInput("Give FILE or --code, not both.")
    if file and file.is_dir():
        data_dir = file
        file = None
    identity = _identity(given, data_dir, needed=bool(file) or code is not None)
    if code is not None:
        ctx.exit(0 if _check_code(code, identity, as_json) else 1)
    progress = _show_progress if sys.stderr.isatty() else None
    if file:
        report = verify_file(file, identity, progress)
    else:
        report = verify_directory(data_dir, identity, progress)
    if progress:
        click.echo("\r\x1b[K", nl=False, err=True)
    if as_json:
        print_json(report)
    else:
        _describe(report)
    ctx.exit(0 if report.ok else 1)


def _identity(given: str | None, data_dir: Path, *, needed: bool) -> Identity:
    if given is None:
        if needed and not (data_dir / IDENTITY).exists():
            raise BadInput("Whose key should it bear? Give --identity, or the lane's --data-dir.")
        return identity_in(data_dir)
    if re.fullmatch(r"[0-9a-f]{64}", key := given.strip().lower()):
        return Identity.of(key)
    return read_identity(Path(given))


def _check_code(code: str, identity: Identity, as_json: bool) -> bool:
    try:
        fields = report_code.check(code, identity)
    except Unsound as unsound:
        if as_json:
            print_json({"ok": False, "fault": unsound.fault, "detail": unsound.detail})
        else:
            click.echo(f"{_headline({unsound.fault})}: {unsound.detail}.")
        return False
    if as_json:
        print_json({"ok": True, "fields": fields})
    else:
        note = " It is of a SIMULATED test." if "simulated" in fields else ""
        click.echo(f"OK: lane {identity.id} signed this summary.{note}")
        click.echo(table(list(fields.items())))
    return True


def _show_progress(done: int, total: int) -> None:
    if done % 200 == 0:
        click.echo(f"\rEntry {done} of {total}", nl=False, err=True)


def _headline(faults: set[Fault]) -> str:
    return "UPGRADE NEEDED" if faults == {Fault.UPGRADE_NEEDED} else "FAILED"


def _describe(report: Verification) -> None:
    lane = f"{'simulated ' if report.simulated else ''}lane {report.lane}"
    part = f" from entry {report.first} on" if report.first > 1 else ""
    lines = [
        f"OK: {report.entries} entries of {lane}{part} are signed and in order, "
        f"and each inspection's readings give its verdict ({report.inspections} checked)."
    ]
    if not report.ok:
        headline = _headline({problem.fault for problem in report.problems})
        first, *others = report.problems[:LISTED]
        lines = [f"{headline}: {first.detail}.", *(f"  {other.detail}." for other in others)]
        if report.problem_count > LISTED:
            lines.append(f"  ... and {report.problem_count - LISTED} more.")
        lines.append(f"Read {report.entries} entries of {lane}.")
    lines += [
        f"Note: programme {used.id} ({used.sha256[:12]}) is not one built into this release."
        for used in report.programmes
        if not used.builtin
    ]
    lines += [f"Note: the journal was restored before entry {seq}." for seq in report.restores]
    if report.not_checked:
        lines.append("Note: the equipment's checks can be audited only on an unbroken journal.")
    click.echo("\n".join(map(printable, lines)))
