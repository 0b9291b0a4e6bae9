"""The five-gas analyzers, by the name that the config gives them."""

from hw.analyzers import fla502, mqw50a, nha503
from hw.analyzers.analyzer import Analyzer

MODELS: dict[str, type[Analyzer]] = {
    "fla-502": fla502.Fla502,
    "mqw-50a": mqw50a.Mqw50a,
    "nha-503": nha503.Nha503,
}
