"""Runs the laboratory reference methods on users' files."""
