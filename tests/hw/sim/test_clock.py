import asyncio
import threading
import time

from pytest import approx

from hw.sim.clock import run_virtual


async def nap(seconds):
    await asyncio.sleep(seconds)
    return asyncio.get_running_loop().time()


def test_flat_out_a_year_passes_and_short_timers_still_keep_their_order():
    async def year_then_tick():
        return await nap(365 * 86_400), await nap(0.01)

    year_s, tick_s = run_virtual(year_then_tick())
    assert (year_s, tick_s - year_s) == (365 * 86_400, approx(0.01, abs=1e-6))


def test_a_paced_clock_is_never_faster_than_its_speed():
    began_s = time.monotonic()
    assert run_virtual(nap(5), speed=100) == approx(5)
    assert time.monotonic() - began_s >= 0.049


def test_work_for_a_thread_takes_no_time_flat_out_and_a_thread_when_paced():
    async def worker():
        return await asyncio.to_thread(threading.current_thread)

    assert run_virtual(worker()) is threading.current_thread()
    assert run_virtual(worker(), speed=1) is not threading.current_thread()
