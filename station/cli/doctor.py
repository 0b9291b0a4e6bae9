"""`station doctor`: what is wrong with this lane, and what to do about it."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from procedures.messages import BadInput, Message
from station.api.commands import Diagnose
from station.api.console import Console
from station.api.vitals import Vitals
from station.cli.options import FILE, config_option, data_dir_option, given, json_option, print_json
from station.config import Config, load_config
from station.diagnostics.bundle import make_bundle
from station.diagnostics.doctor import Patient, bad_config, check_config, examine
from station.diagnostics.finding import Finding, Status, Topic, healthy, summary
from station.records.directory import refuse_inside, write_atomically
from station.terminal import printable

COLOURS = {Status.FAIL: "red", Status.WARNING: "yellow", Status.OK: "green"}
NO_CONFIG = Finding(Topic.CONFIG, Status.SKIPPED, Message("Not checked: no --config was given."))


@click.command("doctor")
@config_option
@data_dir_option
@json_option
@click.option(
    "--bundle",
    type=FILE,
    help="Also write a zip file for support. It holds no key, PIN or owner's details.",
)
@click.pass_context
def command(
    ctx: click.Context, config_path: Path, data_dir: Path, as_json: bool, bundle: Path | None
) -> None:
    """Check the lane, and say how to mend what is wrong.

    It works whether or not the controller runs, and moves nothing. The data directory is the
    config's unless --data-dir is given. It exits with 1 if a check fails.
    """
    config_given, dir_given = given("config_path"), given("data_dir")
    config, config_finding = _read(config_path)
    its_own = config is not None and config.data_dir.resolve() == data_dir.resolve()
    if dir_given and not config_given and not its_own:
        config, config_finding = None, NO_CONFIG
    elif config and not dir_given:
        data_dir = config.data_dir

    if bundle:
        refuse_inside(data_dir, bundle)
    lane = _visit(data_dir, config)
    findings = [config_finding, *examine(lane, thorough=True)]
    if bundle:
        write_atomically(bundle, make_bundle(lane, findings))
    if as_json:
        print_json(summary(findings))
    else:
        _print(findings)
        if bundle:
            click.echo(f"The support bundle is {printable(str(bundle))}.")
    ctx.exit(0 if healthy(findings) else 1)


def _read(path: Path) -> tuple[Config | None, Finding]:
    try:
        config = load_config(path)
    except (BadInput, OSError) as error:
        return None, bad_config(error)
    return config, check_config(config)


def _visit(data_dir: Path, config: Config | None) -> Patient:
    try:
        return Patient(data_dir, config, Console(data_dir).call(Diagnose(), reply=Vitals))
    except BadInput as error:
        return Patient(data_dir, config, None, hung=isinstance(error.__cause__, TimeoutError))


def _print(findings: Sequence[Finding]) -> None:
    for finding in findings:
        status = click.style(f"{finding.status.upper():<9}", fg=COLOURS.get(finding.status))
        click.echo(f"{status}{finding.topic:<13}{printable(str(finding.detail))}")
        if finding.remedy:
            click.echo(f"{'':<22}-> {printable(str(finding.remedy))}")
    counts = Counter(finding.status for finding in findings)
    click.echo(f"\nFailures: {counts[Status.FAIL]}. Warnings: {counts[Status.WARNING]}.")
