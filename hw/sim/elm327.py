"""An ELM327 adapter: its AT commands, its search for the bus, and how it prints each bus."""

import asyncio
import re
from collections.abc import Callable

from hw.sim.cable import Cable, with_sum
from hw.sim.ecu import Bus, Diagnostics, Running, answers

VERSION = "ELM327 v1.5"
MAX_LINE = 64
RESET_S = 0.8
SEARCH_S = 3.0
BUS_INIT_S = 2.5
CAN_ANSWER_S, K_LINE_ANSWER_S, NO_ANSWER_S = 0.06, 0.16, 0.2
SWITCHES = {"E": True, "L": False, "S": True, "H": False}  # echo, line feeds, spaces, headers
ACCEPTED = re.compile(r"AT[012]|ST[0-9A-F]{2}|CAF1|M[01]|AL|AR")
BUS_NAMES = {
    Bus.ISO_9141: "ISO 9141-2",
    Bus.KWP_FAST: "ISO 14230-4 (KWP FAST)",
    Bus.CAN_11: "ISO 15765-4 (CAN 11/500)",
    Bus.CAN_29: "ISO 15765-4 (CAN 29/500)",
}

Socket = Callable[[], tuple[Diagnostics, Running] | None]


class Elm327:
    def __init__(self, socket: Socket, cable: Cable) -> None:
        """`socket` gives the vehicle that the adapter is plugged into, if one answers."""
        self.clone = False  # a clone echoes, whatever it is told
        self.codes_cleared = False
        self._socket = socket
        self._cable = cable
        self._line = ""
        self._last = ""
        self._work: asyncio.TimerHandle | None = None
        self._on = dict(SWITCHES)
        self._fixed = 0  # the protocol number; 0 searches
        self._bus: Bus | None = None

    def hear(self, data: bytes) -> None:
        for char in data.decode("latin-1"):
            if self._work:
                self._work.cancel()
                self._finish(["STOPPED"])
            elif char == "\r":
                line, self._line = self._line, ""
                if self._on["E"] or self.clone:
                    self._print(line)
                self._last = "".join(line.split()).upper() or self._last
                self._start(self._last)
            elif char != "\n":
                self._line = self._line[:MAX_LINE] + char

    def _start(self, command: str) -> None:
        if command.startswith("AT"):
            lines, takes_s = self._configure(command[2:]), RESET_S if command == "ATZ" else 0.0
        elif match := re.fullmatch(r"((?:[0-9A-F]{2}){1,7})([1-9A-F]?)", command):
            lines, takes_s = self._ask(bytes.fromhex(match[1]), int(match[2] or "FF", 16))
        else:
            lines, takes_s = ["?"], 0.0
        self._work = asyncio.get_running_loop().call_later(takes_s, self._finish, lines)

    def _finish(self, lines: list[str]) -> None:
        self._work = None
        self._print(*lines, "", end=">")

    def _print(self, *lines: str, end: str = "") -> None:
        newline = "\r\n" if self._on["L"] else "\r"
        self._cable.reply(("".join(line + newline for line in lines) + end).encode("latin-1"))

    def _configure(self, command: str) -> list[str]:
        if command in ("Z", "WS", "D"):
            self._on, self._bus = dict(SWITCHES), None
            return ["OK"] if command == "D" else ["", VERSION]
        if re.fullmatch("[ELSH][01]", command):
            self._on[command[0]] = command[1] == "1"
        elif match := re.fullmatch("[ST]P(A?)([0-9A-C])", command):
            self._fixed, self._bus = 0 if match[1] else int(match[2], 16), None
        elif command == "PC":
            self._bus = None
        elif not ACCEPTED.fullmatch(command):
            return [self._facts().get(command, "?")]
        return ["OK"]

    def _facts(self) -> dict[str, str]:
        name = BUS_NAMES[self._bus] if self._bus else ""
        return {
            "I": VERSION,
            "@1": "OBDII to RS232 Interpreter",
            "RV": "14.1V" if self._socket() else "0.0V",
            "DP": name if self._fixed else f"AUTO, {name}".rstrip(", "),
            "DPN": f"{self._fixed:X}" if self._fixed else f"A{self._bus or 0:X}",
        }

    def _ask(self, request: bytes, most: int) -> tuple[list[str], float]:
        vehicle = self._socket()
        takes_s = 0.0
        if self._bus is None:
            if not self._fixed:
                self._print("SEARCHING...")
                takes_s = SEARCH_S
            if vehicle is None or self._fixed not in (0, vehicle[0].bus):
                return ["UNABLE TO CONNECT"], 2 * SEARCH_S
            self._bus = vehicle[0].bus
            if self._fixed and not self._bus.is_can:
                self._print("BUS INIT: ...OK")
                takes_s = BUS_INIT_S
        if vehicle is None or vehicle[0].bus != self._bus:
            return ["NO DATA"], NO_ANSWER_S
        if request == b"\x04":
            self.codes_cleared = True
            messages = [(0, b"\x44")]
        else:
            messages = answers(*vehicle, request)[:most]
        if not messages:
            return ["NO DATA"], takes_s + NO_ANSWER_S
        if self._bus.is_can:
            return self._can_lines(messages), takes_s + CAN_ANSWER_S
        lines = [self._k_line(unit, message) for unit, message in messages]
        return lines, takes_s + K_LINE_ANSWER_S * len(lines)

    def _k_line(self, unit: int, message: bytes) -> str:
        if not self._on["H"]:
            return self._hex(message)
        head = (0x48, 0x6B) if self._bus is Bus.ISO_9141 else (0x80 | len(message), 0xF1)
        return self._hex(with_sum(bytes([*head, 0x10 + 8 * unit]) + message))

    def _can_lines(self, messages: list[tuple[int, bytes]]) -> list[str]:
        if not self._on["H"]:
            return [line for _, message in messages for line in self._unheaded(message)]
        # Units that answer at once take turns on the bus, frame by frame.
        frames = sorted(
            (turn, unit, frame)
            for unit, message in messages
            for turn, frame in enumerate(_iso_tp_frames(message))
        )
        if self._bus is Bus.CAN_11:
            return [f"{0x7E8 + unit:X}{self._gap}{self._hex(frame)}" for _, unit, frame in frames]
        return [self._hex(bytes([0x18, 0xDA, 0xF1, 0x10 + 8 * u]) + f) for _, u, f in frames]

    def _unheaded(self, message: bytes) -> list[str]:
        first, *rest = _iso_tp_frames(message)
        if not rest:
            return [self._hex(message)]
        parts = enumerate([first[2:], *(frame[1:] for frame in rest)])
        return [f"{len(message):03X}", *(f"{n & 15:X}:{self._gap}{self._hex(p)}" for n, p in parts)]

    @property
    def _gap(self) -> str:
        return " " if self._on["S"] else ""

    def _hex(self, data: bytes) -> str:
        return "".join(f"{byte:02X}{self._gap}" for byte in data)


def _iso_tp_frames(message: bytes) -> list[bytes]:
    """ISO 15765-2: a single frame, or a first frame and numbered ones, the last padded."""
    if len(message) <= 7:
        return [bytes([len(message)]) + message]
    frames = [(0x1000 | len(message)).to_bytes(2) + message[:6]]
    for number, at in enumerate(range(6, len(message), 7), start=1):
        frames.append(bytes([0x20 | number & 15]) + message[at : at + 7].ljust(7, b"\xaa"))
    return frames
