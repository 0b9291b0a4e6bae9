"""A port of its own for remote access, so that a tunnel never reaches the touchscreen."""

import threading

from flask import Flask
from msgspec.structs import replace
from waitress.server import create_server

from procedures.messages import BadInput
from station.config import Config
from web_ui import i18n, security
from web_ui.service import remote

THREADS = 2


def create_remote_app(config: Config) -> Flask:
    """It has the token's routes and no others: no log-in, no Stop and no records."""
    app = Flask("web_ui")
    app.config["LANE"] = replace(config, web=replace(config.web, host=config.web.remote_host))
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    i18n.install(app)
    security.install(app)
    app.register_blueprint(remote.bp)
    return app


def start(config: Config) -> None:
    """Serves until the process ends, if `web.remote_port` is set."""
    host, port = config.web.remote_host, config.web.remote_port
    if port is None:
        return
    app = create_remote_app(config)
    try:
        server = create_server(
            app, host=host, port=port, threads=THREADS, max_request_body_size=1024, ident=""
        )
    except (OSError, ValueError) as error:
        raise BadInput(
            f"cannot listen on web.remote_host {host}, web.remote_port {port}: {error}"
        ) from error
    threading.Thread(target=server.run, daemon=True).start()
