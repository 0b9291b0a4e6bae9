"""Engines on a test bed: GB 17691-2005, and the ship survey rules that share its arithmetic."""
