"""Hardware PWM through sysfs."""

import errno
import os
import time
from pathlib import Path

SYSFS = Path("/sys/class/pwm")
# A channel's files belong to root until udev has seen them.
UDEV_WAIT_S = 2.0


class SysfsPwm:
    def __init__(self, chip: int, channel: int, frequency_hz: int, sysfs: Path = SYSFS) -> None:
        folder = sysfs / f"pwmchip{chip}" / f"pwm{channel}"
        if not folder.parent.is_dir():
            raise OSError(errno.ENOENT, "no such PWM chip", str(folder.parent))
        if not folder.is_dir():
            (folder.parent / "export").write_text(str(channel))
        files = [folder / name for name in ("duty_cycle", "period", "enable")]
        give_up_s = time.monotonic() + UDEV_WAIT_S
        while not all(os.access(file, os.W_OK) for file in files) and time.monotonic() < give_up_s:
            time.sleep(0.02)
        duty_cycle, period, enable = files
        # The kernel refuses a period under the duty, and any duty while there is no period.
        if int(period.read_text()):
            duty_cycle.write_text("0")
        self._period_ns = round(1e9 / frequency_hz)
        period.write_text(str(self._period_ns))
        self._duty_cycle = os.open(duty_cycle, os.O_WRONLY)
        self.set_duty(0.0)
        enable.write_text("1")

    def set_duty(self, duty: float) -> None:
        os.pwrite(self._duty_cycle, b"%d\n" % round(duty * self._period_ns), 0)

    def close(self) -> None:
        """The channel stays enabled: a disabled one may rest at either level."""
        os.close(self._duty_cycle)
