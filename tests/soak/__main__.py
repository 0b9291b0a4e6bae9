"""`python -m tests.soak [PART...] [--size N]`: the long runs that CI has no time for."""

import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import click

from tests.soak.run import Run

SIZES = {"inspections": 10_000, "kills": 500, "hour": 60}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(SIZES)))
@click.option("--size", type=click.IntRange(1), help="Inspections, kills or minutes.")
@click.option("--seed", default=1, show_default=True)
def main(parts, size, seed):
    """Run the named parts, or all three. A part that fails leaves its data directory behind.

    SIGTERM ends a part early: it checks what it has done, says how much that was, and exits 3.
    """
    for part in parts or SIZES:
        run, wanted = Run(part), size or SIZES[part]
        run.stop_at_signal()
        data_dir = Path(tempfile.mkdtemp(prefix=f"soak-{part}-"))
        run.say(f"size {wanted}, seed {seed}, in {data_dir}")
        try:
            done = import_module(f"tests.soak.{part}").soak(run, data_dir, wanted, seed)
        except BaseException:
            run.say("FAILED", run.tally())
            raise
        shutil.rmtree(data_dir)
        if done < wanted:
            run.say(f"STOPPED at {done} of {wanted}, with no failure")
            sys.exit(3)
        run.say("PASSED")


main()
