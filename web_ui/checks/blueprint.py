"""The blueprint, and what all its templates may use."""

from enum import StrEnum
from math import ceil
from typing import TypeVar

from flask import Blueprint, abort

from procedures.checks import wording
from station.checks.survey import CAUSES, advice

Name = TypeVar("Name", bound=StrEnum)

bp = Blueprint("checks", __name__, url_prefix="/checks")


def named(kind: type[Name], name: str) -> Name:
    """The member that a path names."""
    try:
        return kind(name)
    except ValueError:
        abort(404)


@bp.app_template_filter()
def minutes(duration_s: int) -> int:
    return max(ceil(duration_s / 60), 1)


@bp.app_context_processor
def _words() -> dict[str, object]:
    """For the whole application, since the lane's home screen includes a summary."""
    return {"check_words": wording, "check_causes": CAUSES, "check_advice": advice}
