"""A stand-in for the `RPi.GPIO` module, which cannot be imported off a Pi.

It raises wherever RPi.GPIO 0.7.1 or rpi-lgpio 0.6 does, so code that passes here suits both.
"""

from collections.abc import Callable
from typing import Protocol

CHANNELS = range(54)


class Header(Protocol):
    """The pins themselves, by BCM number. They keep their levels when a process dies."""

    def level(self, pin: int) -> bool | None:
        """`None` where nothing drives it."""

    def drive(self, pin: int, level: bool) -> None: ...

    def watch(self, pin: int, changed: Callable[[bool], None] | None) -> None: ...


class SimGpio:
    BOARD, BCM = 10, 11
    OUT, IN = 0, 1
    LOW, HIGH = 0, 1
    PUD_OFF, PUD_DOWN, PUD_UP = 20, 21, 22
    RISING, FALLING, BOTH = 31, 32, 33

    def __init__(self, header: Header) -> None:
        self._header = header
        self._mode: int | None = None
        self._directions: dict[int, int] = {}
        self._pulled_up: set[int] = set()
        self._watched: set[int] = set()

    def setwarnings(self, state: bool, /) -> None:
        """It has none to give."""

    def setmode(self, mode: int, /) -> None:
        if self._mode not in (None, mode):
            raise ValueError("A different mode has already been set!")
        if mode == self.BOARD:
            raise NotImplementedError("The simulated header has BCM numbers only")
        if mode != self.BCM:
            raise ValueError("An invalid mode was passed to setmode()")
        self._mode = mode

    def setup(
        self, channel: int, direction: int, /, pull_up_down: int = PUD_OFF, initial: int = -1
    ) -> None:
        if direction not in (self.IN, self.OUT):
            raise ValueError("An invalid direction was passed to setup()")
        if direction == self.OUT and pull_up_down != self.PUD_OFF:
            raise ValueError("pull_up_down parameter is not valid for outputs")
        if direction == self.IN and initial != -1:
            raise ValueError("initial parameter is not valid for inputs")
        if pull_up_down not in (self.PUD_OFF, self.PUD_DOWN, self.PUD_UP):
            raise ValueError("Invalid value for pull_up_down")
        self._check(channel)
        self._directions[channel] = direction
        self._pulled_up.discard(channel)
        if pull_up_down == self.PUD_UP:
            self._pulled_up.add(channel)
        if direction == self.OUT:
            # Without an initial level a pin that was floating comes up low, which closes an
            # active-low relay.
            level = self._header.level(channel) if initial == -1 else initial
            self._header.drive(channel, bool(level))

    def input(self, channel: int, /) -> int:
        if channel not in self._directions:
            self._check(channel)
            raise RuntimeError("You must setup() the GPIO channel first")
        level = self._header.level(channel)
        return int(channel in self._pulled_up if level is None else level)

    def output(self, channel: int, value: int, /) -> None:
        if not isinstance(value, int):
            raise ValueError("Value must be an integer/boolean")
        if self._directions.get(channel) != self.OUT:
            self._check(channel)
            raise RuntimeError("The GPIO channel has not been set up as an OUTPUT")
        self._header.drive(channel, bool(value))

    def add_event_detect(
        self, channel: int, edge: int, /, callback: Callable[[int], None] | None = None
    ) -> None:
        if callback is not None and not callable(callback):
            raise TypeError("Parameter must be callable")
        self._check(channel)
        if self._directions.get(channel) != self.IN:
            raise RuntimeError("You must setup() the GPIO channel as an input first")
        if edge not in (self.RISING, self.FALLING, self.BOTH):
            raise ValueError("The edge must be set to RISING, FALLING or BOTH")
        if channel in self._watched:
            raise RuntimeError("Conflicting edge detection already enabled for this GPIO channel")

        def changed(level: bool) -> None:
            if callback and edge in (self.BOTH, self.RISING if level else self.FALLING):
                callback(channel)

        self._watched.add(channel)
        self._header.watch(channel, changed)

    def remove_event_detect(self, channel: int, /) -> None:
        self._check(channel)
        self._watched.discard(channel)
        self._header.watch(channel, None)

    def _check(self, channel: int) -> None:
        if not isinstance(channel, int):
            raise ValueError("Channel must be an integer")
        if self._mode is None:
            raise RuntimeError("Please set pin numbering mode using GPIO.setmode()")
        if channel not in CHANNELS:
            raise ValueError("The channel sent is invalid on a Raspberry Pi")
