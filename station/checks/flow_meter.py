"""The flow meter's guided check."""

import asyncio

from procedures.checks.names import Check
from procedures.checks.points import compared, reported
from procedures.messages import Message
from station.checks.api import Task
from station.checks.bench import Bench, Instrument, Measured
from station.checks.listening import collect, mean

SETTLE_S = 15.0  # its O2 cell answers within 12 s
MEAN_S = 5.0


class FlowMeterCheck(Instrument):
    def __init__(self, bench: Bench) -> None:
        self._bench = bench

    async def run(self, check: Check) -> Measured:
        bench, rules = self._bench, self._bench.rules.flow_meter
        meter, settings = bench.rig.flow_meter, bench.rig.settings.flow_meter
        assert meter and settings, "only a lane with a flow meter has this check"
        text = Message("Switch the flow meter's blower on, with its hose open to clean air.")
        await bench.screen.ask(Task.FREE_FLOW, text)
        bench.screen.say(Message("Measuring the free flow and the oxygen in the air."))
        await asyncio.sleep(SETTLE_S)
        readings = await collect(meter.readings, MEAN_S)
        flow_lps, o2_pct = mean(readings, "flow_std_lps"), mean(readings, "o2_pct")
        return Measured(
            [
                compared("flow_std_lps", round(flow_lps, 1), settings.nominal_flow_lps, rules.flow),
                compared("o2_pct", round(o2_pct, 2), rules.ambient_o2_pct, rules.o2),
                reported("meter_status", not any(reading.fault for reading in readings)),
            ]
        )
