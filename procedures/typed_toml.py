"""TOML text to a struct, with each mistake named by its key."""

import math
import re
import tomllib
from typing import Any, TypeVar

import msgspec

from procedures.messages import BadInput, quoted

T = TypeVar("T")
KeyPath = tuple[str | int, ...]

MAX_DEPTH = 16
TOO_DEEP = f"tables and lists are nested more than {MAX_DEPTH} deep"
# The parser's time grows with the square of a dotted key's length.
LONG_DOTTED_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){64}""")
PATH_STEP = re.compile(r"\.([^.\[]+)|\[(\d+)\]|\[\.\.\.\]")
TYPE_NAMES = {
    "int": "a whole number",
    "float": "a number",
    "str": "text",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
    "date": "a date",
}


def parse_toml(text: str, struct: type[T]) -> T:
    """Raises `BadInput` with the key, or for bad syntax the line, of the first mistake."""
    if LONG_DOTTED_KEY.search(text):
        raise BadInput(TOO_DEEP)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise BadInput(TOO_DEEP) from None
    except ValueError as error:
        raise BadInput(f"not valid TOML: {error}{_line_of(str(error), text)}") from None
    _check_values(data, ())
    try:
        return msgspec.convert(data, struct, str_keys=True)
    except msgspec.ValidationError as error:
        raise BadInput(_explain(str(error), data, struct)) from None


def _line_of(error: str, text: str) -> str:
    found = re.search(r"at line (\d+)", error)
    return ": " + quoted(text.split("\n")[int(found[1]) - 1].strip()) if found else ""


def _key(path: KeyPath) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{quoted(step)[1:-1]}" for step in path)
    return "".join(steps).removeprefix(".")


def _check_values(value: object, path: KeyPath) -> None:
    if len(path) > MAX_DEPTH:
        raise BadInput(TOO_DEEP)
    if isinstance(value, float) and not math.isfinite(value):
        raise BadInput(f"{_key(path)}: expected a finite number, got {value}")
    if isinstance(value, int) and value.bit_length() > 63:
        raise BadInput(f"{_key(path)}: the number is too large")
    if isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            _check_values(item, (*path, step))


def _explain(error: str, data: dict[str, Any], struct: type) -> str:
    problem, _, place = error.rpartition(" - at `") if " - at `" in error else (error, "", "$")
    path, value = _locate(place.rstrip("`").partition("$")[2], error, data, struct)
    if found := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        return f"{_key((*path, found[1]))}: unknown key"
    if found := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"{_key((*path, found[1]))}: this key is missing"
    if problem.startswith("Invalid enum value") and (choices := _choices(struct, path)):
        problem = f"Expected one of {', '.join(choices)}"
    if problem.startswith("Expected"):
        wanted = re.sub(r"`([\w |]+)`", _type_name, problem.partition(", got ")[0])
        got = "" if isinstance(value, dict | list) else f", got {_literal(value)}"
        problem = f"e{wanted[1:]}{got}"
    problem = "".join(char for char in problem[:300] if char.isprintable())
    return f"{_key(path)}: {problem}" if path else problem


def _literal(value: object) -> str:
    return quoted(value) if isinstance(value, str) else str(value).lower()


def _type_name(found: re.Match[str]) -> str:
    names = [name for name in found[1].split(" | ") if name != "null"]
    if "float" in names and "int" in names:
        names.remove("int")
    return " or ".join(TYPE_NAMES.get(name, name) for name in names)


def _locate(place: str, error: str, data: dict[str, Any], struct: type) -> tuple[KeyPath, Any]:
    """The path and value that msgspec means. It writes a mapping's key as `[...]`."""
    path: KeyPath = ()
    value: Any = data
    for found in PATH_STEP.finditer(place):
        step = found[1] or (int(found[2]) if found[2] else _culprit(value, error, data, struct))
        try:
            value = value[step]
        except (LookupError, TypeError):
            break
        path = (*path, step)
    return path, value


def _culprit(table: dict[str, Any], error: str, data: dict[str, Any], struct: type) -> str:
    """The first key of `table` that gives the error, found by halving the table."""
    entries = list(table.items())
    sound, faulty = 0, len(entries)
    while faulty - sound > 1:
        middle = (sound + faulty) // 2
        table.clear()
        table.update(entries[:middle])
        try:
            msgspec.convert(data, struct, str_keys=True)
            again = False
        except msgspec.ValidationError as other:
            again = str(other) == error
        sound, faulty = (sound, middle) if again else (middle, faulty)
    table.update(entries)
    return entries[sound][0]


def _choices(struct: type, path: KeyPath) -> list[str]:
    """What the enum or literal at `path` allows."""
    kinds: list[Any] = [msgspec.inspect.type_info(struct)]
    for step in path:
        kinds = [inner for kind in _members(kinds) for inner in _inside(kind, step)]
    return [
        str(choice)
        for kind in _members(kinds)
        for choice in (
            [member.value for member in kind.cls]
            if isinstance(kind, msgspec.inspect.EnumType)
            else getattr(kind, "values", ())
        )
    ]


def _members(kinds: list[Any]) -> list[Any]:
    return [member for kind in kinds for member in getattr(kind, "types", [kind])]


def _inside(kind: Any, step: str | int) -> list[Any]:
    if hasattr(kind, "fields"):
        return [field.type for field in kind.fields if field.encode_name == step]
    return [getattr(kind, name) for name in ("item_type", "value_type") if hasattr(kind, name)]
