"""The methods by name, with their example inputs."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from procedures.lab import correlate
from procedures.lab.duct import emission
from procedures.lab.engines import conformity, elr, esc, etc, marine
from procedures.lab.inputs import Input
from procedures.lab.light_duty import bag, coastdown, durability, evap
from procedures.lab.sheet import Evaluation
from procedures.messages import BadInput
from station.files.toml import read_toml
from station.lab.series import with_series


@dataclass(frozen=True)
class Method:
    summary: str
    input_type: type[Input]
    evaluate: Callable[[Any], Evaluation]
    variants: tuple[str, ...] = ()  # further examples


METHODS = {
    "bag": Method(
        "Light-duty type I test from sample bags.", bag.TypeOne, bag.evaluate, ("diesel",)
    ),
    "coastdown": Method("Road load from coasting down.", coastdown.Coastdown, coastdown.evaluate),
    "evap": Method("Evaporative emissions in an enclosure.", evap.Evap, evap.evaluate),
    "durability": Method(
        "Deterioration factors over 80 000 km.", durability.Durability, durability.evaluate
    ),
    "esc": Method("Heavy-duty 13-mode steady-state cycle.", esc.Esc, esc.evaluate, ("full",)),
    "elr": Method("Heavy-duty load-response smoke test.", elr.Elr, elr.evaluate),
    "etc": Method("Heavy-duty transient cycle.", etc.Etc, etc.evaluate, ("natural-gas",)),
    "conformity": Method(
        "Conformity of production by sequential sampling.",
        conformity.Conformity,
        conformity.evaluate,
    ),
    "marine": Method("Ship engine cycles E2, E3, E5, D2 and C1.", marine.Marine, marine.evaluate),
    "duct": Method("Flow and emission rate in a duct.", emission.Duct, emission.evaluate),
    "correlate": Method(
        "Short-test results against reference results.", correlate.Correlation, correlate.evaluate
    ),
}


def example(name: str, variant: str = "") -> str:
    stem = f"{name}-{variant}" if variant else name
    return (files(__package__) / "examples" / f"{stem}.toml").read_text(encoding="utf-8")


def evaluate_file(name: str, path: Path) -> Evaluation:
    """Evaluate a TOML file. Any tables that it names are found beside it."""
    method = METHODS[name]
    test = with_series(read_toml(path, method.input_type), path.parent)
    try:
        return method.evaluate(test)
    except BadInput as error:
        raise BadInput(f"{path}: {error}") from None
