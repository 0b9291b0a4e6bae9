"""The demo: a simulated lane at a chosen pace, over pseudo-terminals, with its touchscreen."""

import asyncio
from collections.abc import Callable

from hw.sim.clock import SimLoop, run_virtual
from hw.sim.faults import Fault
from procedures.messages import BadInput, Message, quoted
from procedures.programme import Programme
from station.api.commands import Simulate
from station.api.roles import Role
from station.api.state import Simulation
from station.config import Config
from station.lane.service import serve
from station.records.journal import Journal
from station.simulated.attendant import Attendant
from station.simulated.config import write_config
from station.simulated.papers import PAPERS
from station.simulated.station import assembled_station, running_station
from station.simulated.technician import Technician
from station.simulated.web_process import WebProcess

CONFIG_NAME = "demo.toml"
SPEEDS = (1, 3, 10, 30)
# Each account is named after its role.
PINS = {Role.OPERATOR: "1111", Role.SUPERVISOR: "2222", Role.SERVICE: "3333"}
ACCOUNTS_LINE = "Accounts and PINs: " + ", ".join(f"{role} {pin}" for role, pin in PINS.items())
AT_ANY_TIME = (Fault.ESTOP, Fault.LINE_NOISE)


class DemoControls:
    """What the page may ask of the simulator."""

    def __init__(self, programme: Programme, attendant: Attendant, loop: SimLoop) -> None:
        self._attendant = attendant
        self._loop = loop
        self._cars = {
            name: (registration, vehicle)
            for name, (registration, vehicle) in PAPERS.items()
            if vehicle.category in programme.categories
        }

    def describe(self) -> Simulation:
        return Simulation(
            cars=self._cars,
            faults=tuple(fault.value for fault in Fault),
            speed=round(self._loop.speed or 0),
            speeds=SPEEDS,
            accounts={role.value: pin for role, pin in PINS.items()},
        )

    def bring(self, car: str) -> None:
        if car not in self._cars:
            raise BadInput(f"The simulator has no vehicle {quoted(car)}.")
        self._attendant.bring(car)

    def adjust(self, command: Simulate) -> None:
        if command.speed is not None and command.speed not in SPEEDS:
            raise BadInput(f"The simulator's speeds are {', '.join(map(str, SPEEDS))}.")
        if command.fault is not None:
            self._inject(command.fault)
        if command.speed is not None:
            self._loop.speed = command.speed

    def _inject(self, name: str) -> None:
        try:
            fault = Fault(name)
        except ValueError:
            raise BadInput(f"The simulator has no fault {quoted(name)}.") from None
        if fault not in AT_ANY_TIME and not self._attendant.testing:
            raise BadInput(Message("That fault needs a running test."))
        self._attendant.inject(fault)


async def commission(config: Config, programme: Programme, *, locked: bool = False) -> None:
    """Make the accounts, register the papers and, unless `locked`, run every check that is due.

    It is meant for the virtual clock, where a morning's checks take a second or two.
    """
    async with running_station(config, programme=programme, checked=not locked) as station:
        await Technician(station.controller.equipment, station.lane).register_papers()
        for role, pin in PINS.items():
            await station.controller.accounts.set(role.value, role, pin)


def run_demo(
    config: Config,
    programme: Programme,
    *,
    locked: bool,
    speed: int,
    seed: int | None,
    when_ready: Callable[[str], None],
) -> None:
    """Until SIGTERM or SIGINT. `when_ready` gets the page's address."""
    config_path = config.data_dir / CONFIG_NAME
    # Opening it refuses a real lane's directory, and one in use, before anything is written there.
    with Journal.open(config.data_dir, simulated=True):
        write_config(config, config_path)
    with WebProcess(config_path, config.web.port) as web:
        run_virtual(commission(config, programme, locked=locked))
        web.wait_listening()
        run_virtual(_run(config, programme, seed, web, lambda: when_ready(web.url)), speed)


async def _run(
    config: Config,
    programme: Programme,
    seed: int | None,
    web: WebProcess,
    when_ready: Callable[[], None],
) -> None:
    loop = asyncio.get_running_loop()
    assert isinstance(loop, SimLoop)
    async with assembled_station(config, seed=seed, programme=programme, ptys=True) as station:
        controller = station.controller
        controller.simulator = DemoControls(programme, station.attendant, loop)
        async with asyncio.TaskGroup() as tasks:
            technician = Technician(controller.equipment, station.lane)
            helpers = [tasks.create_task(work) for work in (technician.run(), web.keep_alive())]
            await serve(controller, when_ready)
            for helper in helpers:
                helper.cancel()
