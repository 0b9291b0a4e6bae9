"""The Flask application."""

from importlib import import_module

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


def create_app(config: Config) -> Flask:
    app = Flask("web_ui")
    app.config["LANE"] = config
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    for part in (i18n, security, access, errors):
        part.install(app)
    for name in BLUEPRINTS:
        app.register_blueprint(import_module(f"web_ui.{name}").bp)
    return app
