"""Writes inputs as TOML."""

import json

from station.lab.methods import METHODS

CASES = [
    f"{name}-{variant}".rstrip("-") for name, m in METHODS.items() for variant in ("", *m.variants)
]


def literal(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {literal(v)}' for key, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(literal, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def write(folder, data):
    path = folder / "input.toml"
    path.write_text("".join(f"{key} = {literal(value)}\n" for key, value in data.items()))
    return path


def leaves(value, path=""):
    """The dotted path and value of everything in an input, tables and lists included."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield f"{path}{key}", item
        if isinstance(item, dict | list):
            yield from leaves(item, f"{path}{key}.")
