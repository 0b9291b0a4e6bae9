"""The recording lane's mode clock in a trace file, whatever that lane calls its modes."""

import re

from procedures.messages import quoted
from procedures.programme import Programme
from procedures.results import HIGH_IDLE, IDLE, PRECONDITIONING, TRACE, ProcedureName
from station.files.tables import NOTHING, Row, Table, folded

Mark = tuple[str | None, int | None]
OUTSIDE: Mark = (None, None)

ALIASES = {
    HIGH_IDLE: ("高怠速", "fastidle"),
    IDLE: ("怠速", "低怠速", "lowidle"),
    TRACE: ("瞬态", "简易瞬态", "transient", "vmas"),
}
# Some lanes also time what comes before a mode.
LEAD_INS = (
    *(PRECONDITIONING, "precondition", "warmup", "leadin", "accel", "acceleration"),
    *("预处理", "预热", "准备", "加速", "70%额定转速"),
)
AFFIXES = re.compile(r"^(?:asm|mode)|(?:mode|工况法?)$")


def read_marks(table: Table, programme: Programme, procedure: ProcedureName) -> list[Mark]:
    """Each row's mode and second, where the file has a clock."""
    seconds = [_second(row) for row in table.rows]
    words = {row.word("mode") for row, second in zip(table.rows, seconds, strict=True) if second}
    modes = _modes_meant(words, programme, procedure)
    marks: list[Mark] = []
    for row, second in zip(table.rows, seconds, strict=True):
        word = row.word("mode")
        if second and word not in modes:
            names = ", ".join(programme.mode_names(procedure))
            problem = f"{quoted(row.text('mode'))} is not a mode of {procedure}, which has {names}"
            raise row.error("mode", problem)
        if not second or modes[word] is None:
            marks.append(OUTSIDE)
        elif second == 1 or marks[-1:] == [(modes[word], second - 1)]:
            marks.append((modes[word], int(second)))
        else:
            raise row.error("mode_t_s", f"{second:g} neither goes on by one nor starts again at 1")
    rules = programme.transient if procedure is ProcedureName.TRANSIENT else None
    if rules and len(marks) > rules.idle_before_s + 1 and set(marks) == {OUTSIDE}:
        problem = "it never counts the cycle's seconds; the transient test needs them"
        raise table.rows[0].error("mode_t_s", problem)
    return marks


def _second(row: Row) -> float:
    """0 while the clock does not run, which some lanes show by counting up to it."""
    return 0 if row.word("mode_t_s") in NOTHING else max(row.number("mode_t_s"), 0)


def _modes_meant(
    words: set[str], programme: Programme, procedure: ProcedureName
) -> dict[str, str | None]:
    """The mode that each of a file's words means, or None for a lead-in. Unknown words are out."""
    known: dict[str, str | None] = dict.fromkeys(LEAD_INS)
    if procedure is ProcedureName.IDLE:
        known[PRECONDITIONING] = PRECONDITIONING  # its clock keeps a judge from seeking modes
    if procedure is ProcedureName.TRANSIENT:
        known |= dict.fromkeys((IDLE, *ALIASES[IDLE]))
    for name in programme.mode_names(procedure):
        known |= dict.fromkeys((folded(name), *ALIASES.get(name, ())), name)
    stems = {word: word if word in known else AFFIXES.sub("", word) for word in words}
    modes = {word: known[stem] for word, stem in stems.items() if stem in known}
    unknown = words - modes.keys()
    # The transient test has one mode, so a file's only name can mean no other.
    if procedure is ProcedureName.TRANSIENT and len(unknown) == 1 and TRACE not in modes.values():
        modes[unknown.pop()] = TRACE
    return modes
