"""Every string that the source hands to gettext, and every one that the catalogues translate."""

import ast
from pathlib import Path

from babel.messages.pofile import read_po
from jinja2 import Environment
from jinja2.ext import extract_from_ast

from procedures.programme import BUILTIN
from station.files.programmes import load_programme
from web_ui.i18n import CATALOGUES

ROOT = Path(__file__).parents[2]
MARKERS = {"Message", "_", "gettext", "lazy_gettext"}


def _in_python(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in MARKERS and node.args:
            for text in _literals(node.args[0]):
                yield node.lineno, text


def _literals(node):
    if isinstance(node, ast.IfExp):
        return _literals(node.body) + _literals(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and node.value else []


def _in_template(path):
    environment = Environment(extensions=["jinja2.ext.i18n"])
    environment.install_null_translations(newstyle=True)
    environment.policies["ext.i18n.trimmed"] = True
    for line, _, strings in extract_from_ast(environment.parse(path.read_text())):
        text = strings if isinstance(strings, str) else strings[0]
        if text:
            yield line, text


def used():
    """Each string, and the first place that it stands."""
    found = {}
    for package in ("procedures", "station", "web_ui"):
        for pattern, strings_in in (("*.py", _in_python), ("*.html", _in_template)):
            for path in sorted((ROOT / package).rglob(pattern)):
                for line, text in strings_in(path):
                    found.setdefault(text, f"{path.relative_to(ROOT)}:{line}")
    for name in BUILTIN:
        for entry in load_programme(name).unverified:
            found.setdefault(entry.note.replace("%", "%%"), f"programme {name}")
    return found


def translated():
    """Rows of file name and Babel message."""
    rows = []
    for path in sorted((CATALOGUES / "zh").glob("*.po")):
        with path.open("rb") as file:
            rows += [(path.name, entry) for entry in read_po(file, abort_invalid=True) if entry.id]
    return rows
