"""What a report says, in one language. The print view and the PDF only lay it out."""

from dataclasses import dataclass

from procedures.results import Verdict
from web_ui.report.drawing import Drawing

Pair = tuple[str, str]

# Nothing is told by colour alone. The report's font has each of these.
MARKS = {
    Verdict.PASS: "✔",
    Verdict.FAIL: "✘",
    Verdict.INVALID: "▲",
    Verdict.ABORTED: "■",
    Verdict.UNJUDGED: "●",
    None: "–",
}


def sentences(*parts: str) -> str:
    """Chinese puts no space after its full stop."""
    return " ".join(filter(None, parts)).replace("。 ", "。")


@dataclass(frozen=True)
class Reading:
    """A result beside its limit."""

    name: str
    meaning: str  # the name in a driver's words
    unit: str
    value: str
    limit: str
    verdict: Verdict | None  # None: not judged
    judgement: str
    gauge: Drawing | None


@dataclass(frozen=True)
class Mode:
    title: str
    verdict: Verdict
    verdict_word: str
    note: str  # which seconds decided
    readings: tuple[Reading, ...]


@dataclass(frozen=True)
class Step:
    """The visual check, the OBD check or the tailpipe test."""

    title: str
    verdict: Verdict | None  # None: not done
    verdict_word: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Plot:
    drawing: Drawing
    caption: str


@dataclass(frozen=True)
class Outcome:
    """What the operator reads on the screen, and the driver at the top of the report."""

    verdict: Verdict
    verdict_word: str
    meaning: str  # for the driver
    why: str
    advice: str
    steps: tuple[Step, ...]
    modes: tuple[Mode, ...]
    plot: Plot | None
    hints: tuple[Pair, ...]  # a likely cause, and what points to it

    @property
    def explanation(self) -> str:
        return sentences(self.why, self.advice)


@dataclass(frozen=True)
class Section:
    title: str
    fields: tuple[Pair, ...] = ()
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Captions:
    """The PDF's fixed words. Its process has no translations of its own."""

    page: str  # with %(page)s and %(pages)s
    simulated: str
    results: str
    measured: str
    limit: str
    hints: str
    caution: str
    plot: str
    code: str


@dataclass(frozen=True)
class Report:
    language: str
    title: str
    site: str
    number: str
    plate: str
    heading: tuple[Pair, ...]
    warnings: tuple[str, ...]
    simulated: bool
    outcome: Outcome
    vehicle: Section
    details: tuple[Section, ...]
    signatures: tuple[Pair, ...]
    code: str  # the signed summary, for the QR code
    captions: Captions
