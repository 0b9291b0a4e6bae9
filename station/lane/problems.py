"""What is wrong with the lane right now: its instruments, its disk and its clock."""

from procedures.messages import Message
from station import disk
from station.lane import wording
from station.lane.parts import Parts


def disk_problem(parts: Parts) -> Message | None:
    data_dir = parts.ledger.journal.data_dir
    try:
        free_mb = disk.free_mb(data_dir) if data_dir else None
    except OSError:
        free_mb = 0
    if free_mb is None or free_mb >= parts.config.lane.min_free_mb:
        return None
    return Message(
        "The disk is full (%(free)s MB left), so no test can start. Call service.",
        {"free": free_mb},
    )


def problems(parts: Parts) -> tuple[Message, ...]:
    rig, doubt = parts.rig, parts.ledger.clock.doubt
    found = [wording.link_problem(role, one.health()) for role, one in rig.instruments.items()]
    found += [wording.AGED_CELLS[cell] for cell in rig.analyzer.aged_cells]
    found += [disk_problem(parts), wording.DOUBTS[doubt] if doubt else None]
    return tuple(problem for problem in found if problem)
