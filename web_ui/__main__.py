"""`python -m web_ui --config FILE` serves the touchscreen, in a process of its own."""

import logging
import sys
from pathlib import Path

import click
from waitress.server import create_server

from procedures.messages import BadInput
from station.cli.options import config_option
from station.config import load_config
from web_ui.app import create_app
from web_ui.security import MAX_FORM_BYTES
from web_ui.service import listener
from web_ui.stream import MAX_STREAMS

PAGE_THREADS = 6


def serve(config_path: Path) -> None:
    config = load_config(config_path)
    host, port = config.web.host, config.web.port
    app = create_app(config)
    try:
        server = create_server(
            app,
            host=host,
            port=port,
            threads=MAX_STREAMS + PAGE_THREADS,
            max_request_body_size=2 * MAX_FORM_BYTES,
            outbuf_high_watermark=256 * 1024,
            ident="",
        )
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "no such address"
        raise BadInput(f"cannot listen on web.host {host}, web.port {port}: {cause}") from error
    listener.start(config)
    name = f"[{host}]" if ":" in host else host
    click.echo(f"Serving http://{name}:{getattr(server, 'effective_port', port)}/")
    server.run()


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@config_option
def main(config_path: Path) -> None:
    """Serve the lane's touchscreen page."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        serve(config_path)
    except (BadInput, OSError) as error:
        click.echo(f"web_ui: {' '.join(str(error).split())}", err=True)
        sys.exit(2)


if __name__ == "__main__":
    main()
