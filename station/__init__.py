"""Joins the instruments and the regulations into a lane that keeps signed records."""

__version__ = "1.0.0"
