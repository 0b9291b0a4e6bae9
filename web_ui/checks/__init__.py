"""The equipment checks' pages."""

from web_ui.checks import papers, running
from web_ui.checks.blueprint import bp

__all__ = ["bp", "papers", "running"]
