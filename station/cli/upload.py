"""`station upload`"""

import re
from pathlib import Path

import click

from procedures.messages import BadInput
from station.cli.options import FILE, config_option, data_dir_option, given, json_option, print_json
from station.config import UploadSettings, load_config
from station.terminal import printable
from station.uplink.by_hand import take_receipt
from station.uplink.http import TIMEOUT_S, HttpTransport
from station.uplink.upload import RETRIES, upload


@click.command()
@click.option("--url", help="The regulator's address. [default: the config's upload.url]")
@click.option("--ca-file", type=FILE, help="Trust this authority in place of the system's.")
@click.option("--regulator-key", metavar="KEY", help="From now on, count only this key's receipts.")
@click.option("--receipt", type=FILE, help="Send nothing: take a receipt that came by hand.")
@click.option(
    "--retries",
    type=click.IntRange(0, 1000),
    default=RETRIES,
    show_default=True,
    help="Failures in a row to sit out.",
)
@click.option(
    "--timeout",
    "timeout_s",
    type=click.IntRange(1, 3600),
    default=int(TIMEOUT_S),
    show_default=True,
    help="Seconds of silence that count as a failure.",
)
@config_option
@data_dir_option
@json_option
@click.pass_context
def command(
    ctx: click.Context,
    url: str | None,
    ca_file: Path | None,
    regulator_key: str | None,
    receipt: Path | None,
    retries: int,
    timeout_s: int,
    config_path: Path,
    data_dir: Path,
    as_json: bool,
) -> None:
    """Send the regulator the entries that it lacks.

    It is safe beside a running lane, and safe to stop or repeat. It exits with 1 if entries are
    left undelivered, or the regulator holds a history other than the lane's.
    """
    key = regulator_key.strip().lower() if regulator_key is not None else None
    if key is not None and not re.fullmatch(r"[0-9a-f]{64}", key):
        raise BadInput("--regulator-key takes the 64 hexadecimal digits of `regulator status`.")
    settings = UploadSettings()
    if given("config_path") or (config_path.exists() and not (url and given("data_dir"))):
        config = load_config(config_path)
        data_dir = data_dir if given("data_dir") else config.data_dir
        # The machine's own config says nothing of where some other directory should go.
        if given("config_path") or data_dir.resolve() == config.data_dir.resolve():
            settings = config.upload
    if receipt:
        outcome = take_receipt(data_dir, receipt, key)
    elif url := url or settings.url:
        transport = HttpTransport(url, ca_file or settings.ca_file, timeout_s)
        outcome = upload(data_dir, transport, regulator_key=key, retries=retries)
    else:
        raise BadInput("There is no regulator to send to: give --url, or set upload.url.")
    if as_json:
        print_json(outcome)
    else:
        click.echo(f"Sent {outcome.sent} entries; {outcome.pending} pending.")
    if outcome.error:
        click.echo(f"station: {printable(outcome.error)}", err=True)
        ctx.exit(1)
