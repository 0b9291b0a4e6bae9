"""The real platform, on pseudo-terminals, pipes and files in place of the kernel's devices."""

import asyncio
import os
import struct
import termios
from pathlib import Path

import pytest
from pytest import approx

from hw.dynos.pulses import PulseSpeed
from hw.instrument import LinkState
from hw.link import SerialLink
from hw.pi.edges import GET_LINE_IOCTL, REQUEST, KernelEdges
from hw.pi.pwm import SysfsPwm
from hw.pi.serial_ports import SerialPorts
from tests.hw.scripted import running, until


class Adapter:
    """A USB adapter under its stable name, with an instrument that answers in capitals."""

    def __init__(self, by_id):
        self.far, self._near = os.openpty()
        self.device = os.ttyname(self._near)
        self._link = by_id / "usb-Maker_Adapter_1234"
        self._link.symlink_to(self.device)
        asyncio.get_running_loop().add_reader(
            self.far, lambda: os.write(self.far, os.read(self.far, 99).upper())
        )

    def take_writes(self, taken):
        termios.tcflow(self._near, termios.TCOON if taken else termios.TCOOFF)

    def unplug(self):
        asyncio.get_running_loop().remove_reader(self.far)
        self._link.unlink()
        os.close(self.far)
        os.close(self._near)


def four_bytes(data):
    return slice(0, 4) if len(data) >= 4 else None


def test_an_adapter_that_comes_back_under_another_name_is_found(tmp_path):
    async def main():
        first = Adapter(tmp_path)
        link = SerialLink(SerialPorts(by_id=tmp_path), "analyzer", first.device, 9600)
        spare = tmp_path / "spare"
        spare.mkdir()
        second = Adapter(spare)
        async with running(link):
            assert await link.insist(b"ping", four_bytes) == b"PING"
            with pytest.raises(OSError, match="lock"):
                await SerialPorts().open_serial(first.device, 9600, asyncio.Protocol())
            first.unplug()
            await until(lambda: link.health().state is LinkState.UNPLUGGED)
            (tmp_path / "usb-Maker_Adapter_1234").symlink_to(second.device)
            assert await link.insist(b"pong", four_bytes) == b"PONG"
        second.unplug()

    asyncio.run(main())


def test_a_port_that_blocks_a_write_neither_hangs_the_loop_nor_delivers_it_late(tmp_path):
    async def main():
        adapter = Adapter(tmp_path)
        async with running(SerialLink(SerialPorts(), "dyno", adapter.device, 38400)) as link:
            assert await link.insist(b"ping", four_bytes) == b"PING"
            adapter.take_writes(False)
            link.send(b"lift")
            link.send(b"lift")
            await until(lambda: link.health().reconnects == 1)
            adapter.take_writes(True)
            assert await link.insist(b"pong", four_bytes) == b"PONG"
        adapter.unplug()

    asyncio.run(main())


def test_a_serial_server_on_the_network():
    async def shout(reader, writer):
        writer.write((await reader.readexactly(4)).upper())
        writer.close()

    async def main():
        async with await asyncio.start_server(shout, "127.0.0.1", 0) as server:
            url = f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            async with running(SerialLink(SerialPorts(), "analyzer", url, 9600)) as link:
                assert await link.insist(b"ping", four_bytes) == b"PING"
                assert await link.insist(b"pong", four_bytes) == b"PONG"

    asyncio.run(main())


def test_a_url_that_has_no_file_descriptor():
    async def main():
        async with running(SerialLink(SerialPorts(), "analyzer", "loop://", 9600)) as link:
            assert await link.insist(b"ping", four_bytes) == b"ping"

    asyncio.run(main())


@pytest.mark.parametrize("url", ["nosuch://x", "socket://", "socket://127.0.0.1:port", __file__])
def test_what_is_no_port_cannot_be_opened(url):
    with pytest.raises(OSError):
        asyncio.run(SerialPorts().open_serial(url, 9600, asyncio.Protocol()))


def test_pwm_through_sysfs(tmp_path):
    folder = tmp_path / "pwmchip0" / "pwm1"
    folder.mkdir(parents=True)
    for name, left_behind in {"period": "1000000", "duty_cycle": "900000", "enable": "1"}.items():
        (folder / name).write_text(left_behind)

    def files():
        return [int((folder / name).read_text()) for name in ("period", "duty_cycle", "enable")]

    pwm = SysfsPwm(0, 1, 2000, tmp_path)
    assert files() == [500_000, 0, 1]
    pwm.set_duty(0.25)
    pwm.close()
    assert files() == [500_000, 125_000, 1]
    with pytest.raises(OSError, match="pwmchip2"):
        SysfsPwm(2, 0, 2000, tmp_path)


def test_a_pwm_channel_is_exported_and_udev_awaited(tmp_path, monkeypatch):
    def udev_acts(_):
        assert Path(tmp_path, "pwmchip0/export").read_text() == "0"
        Path(tmp_path, "pwmchip0/pwm0").mkdir()
        for name in ("period", "duty_cycle", "enable"):
            Path(tmp_path, "pwmchip0/pwm0", name).write_text("0")

    Path(tmp_path, "pwmchip0").mkdir()
    monkeypatch.setattr("hw.pi.pwm.time.sleep", udev_acts)
    SysfsPwm(0, 0, 2000, tmp_path).close()
    assert Path(tmp_path, "pwmchip0/pwm0/enable").read_text() == "1"


def test_kernel_edges_are_counted_by_their_numbers():
    assert GET_LINE_IOCTL >> 16 & 0x3FFF == REQUEST.size == 592
    line, kernel = os.pipe()
    edges = KernelEdges(line)
    assert edges.read() == (0, 0)
    for stamp_ns, number in ((1_000_000_000, 1), (1_500_000_000, 2000)):
        os.write(kernel, struct.pack("=Q4I24x", stamp_ns, 1, 4, number, number))
    assert edges.read() == edges.read() == (2000, 1.5)
    edges.close()
    os.close(kernel)


@pytest.mark.parametrize("first_count", [0, 2**32 - 300])
def test_608_hz_is_25_kmh_and_no_pulses_is_a_standstill(first_count):
    speed = PulseSpeed(218, 60)
    for tick in range(100):
        pulses = int(tick * 6.0839)
        last = (first_count + pulses) % 2**32, pulses / 608.39
        assert speed.update(tick / 100, *last) == approx(25 if tick else 0, abs=0.001)
    assert speed.update(1.2, *last) < 0.5
    assert speed.update(2.0, *last) == 0
