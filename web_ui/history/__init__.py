"""Past inspections: search, a day's summary, and export to a spreadsheet."""

from web_ui.history.views import bp

__all__ = ["bp"]
