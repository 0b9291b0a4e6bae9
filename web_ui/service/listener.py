"""A port of its own for remote access, so that a tunnel never reaches the touchscreen."""

import logging
import socket
import threading
import time
from itertools import count

from flask import Flask
from msgspec.structs import replace
from waitress.server import create_server

from station.config import Config
from web_ui import i18n, security
from web_ui.service import remote

log = logging.getLogger(__name__)

THREADS = 2
RETRY_S = 10.0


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
    if config.web.remote_port is not None:
        threading.Thread(target=_serve, args=(config,), daemon=True).start()


def _serve(config: Config) -> None:
    """A tunnel's address may come up late, and the touchscreen must never wait for it."""
    app, host, port = create_remote_app(config), config.web.remote_host, config.web.remote_port
    for attempt in count():
        try:
            family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
            bound = socket.create_server(address, family=family)
            break
        except (OSError, ValueError) as error:
            if not attempt:
                log.warning(
                    "cannot listen on web.remote_host %s, port %s yet: %s", host, port, error
                )
            time.sleep(RETRY_S)
    create_server(app, sockets=[bound], threads=THREADS, max_request_body_size=1024, ident="").run()
