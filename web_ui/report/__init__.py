"""The report of an inspection: one description, shown on the screen, in print and as a PDF."""

from web_ui.report.views import bp

__all__ = ["bp"]
