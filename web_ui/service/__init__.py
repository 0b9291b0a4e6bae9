"""Diagnostics: pages for staff at the lane, and read-only routes for the holder of a token."""

from flask import Blueprint

from web_ui.service import remote
from web_ui.service.views import bp as pages

bp: Blueprint = pages
bp.record_once(lambda state: state.app.register_blueprint(remote.bp))
