"""The Flask application."""

import zlib
from importlib import import_module
from pathlib import Path

from flask import Flask

from station.config import Config
from web_ui import access, errors, i18n, security

# Each is a module of this package that defines `bp`.
BLUEPRINTS = (
    "stream",
    "accounts",
    "lane",
    "inspection",
    "office",
    "checks",
    "report",
    "history",
    "service",
)
STATIC = Path(__file__).parent / "static"
STATIC_KEPT_S = 365 * 86_400


def _static_url() -> str:
    """It changes with the files, so a browser can keep them and still sees an upgrade at once."""
    files = sorted(path for path in STATIC.rglob("*") if path.is_file())
    return f"/static/{zlib.crc32(b''.join(path.read_bytes() for path in files)):08x}"


def create_app(config: Config) -> Flask:
    app = Flask("web_ui", static_url_path=_static_url())
    app.config.update(LANE=config, SEND_FILE_MAX_AGE_DEFAULT=STATIC_KEPT_S)
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    for part in (i18n, security, access, errors):
        part.install(app)
    for name in BLUEPRINTS:
        app.register_blueprint(import_module(f"web_ui.{name}").bp)
    return app
