"""Runs the equipment checks, and locks tests out while the equipment is not proven."""
