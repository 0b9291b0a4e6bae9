"""Work that the controller leaves to other processes: an upload, and switching the Pi off."""

import asyncio
import logging
import sys
from collections.abc import Sequence
from contextlib import suppress
from subprocess import DEVNULL, PIPE

from station.config import Config

log = logging.getLogger(__name__)

UPLOAD_LIMIT_S = 600.0
SHUTDOWN_LIMIT_S = 60.0


async def upload(config: Config, limit_s: float = UPLOAD_LIMIT_S) -> None:
    """What does not get through stays in the backlog, for the next upload."""
    if config.upload.url:
        command = [sys.executable, "-m", "station", "upload", f"--url={config.upload.url}"]
        command += [f"--data-dir={config.data_dir}"]
        command += [f"--ca-file={config.upload.ca_file}"] if config.upload.ca_file else []
        await _run("The upload", ["nice", *command], limit_s)


async def shut_down(config: Config) -> bool:
    return await _run("lane.shutdown_command", config.lane.shutdown_command, SHUTDOWN_LIMIT_S)


async def _run(what: str, command: Sequence[str], limit_s: float) -> bool:
    try:
        process = await asyncio.create_subprocess_exec(
            *command, stdin=DEVNULL, stdout=DEVNULL, stderr=PIPE
        )
    except OSError as error:
        log.error("%s could not start: %s", what, error)
        return False
    try:
        _, said = await asyncio.wait_for(process.communicate(), limit_s)
    except TimeoutError:
        said = b"it took too long"
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()
    if process.returncode:
        log.warning("%s failed: %s", what, said.decode(errors="replace").strip()[-500:])
    return process.returncode == 0
