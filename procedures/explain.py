"""Why a result came out as it did, and what to do next, in words."""

from procedures.messages import Message, Values
from procedures.results import HIGH_IDLE, IDLE, TRACE, Abort, ModeResult, Reason, Verdict

_REPAIR = Message("Have the vehicle repaired, then bring it back for a retest.")
_REPAIR_FAULT = Message("Have the fault found and repaired, then come back for a retest.")
_CHECK_CABLE = Message("Check the instrument's power and cable, then test again.")
_CALL_SERVICE = Message("Call service before the next test on the rollers.")
_TEST_AGAIN = Message("Test the vehicle again.")

# By reason code: why, and what to do.
_WORDS: dict[str, tuple[Message, Message | None]] = {
    Reason.FAST_PASS: (Message("Every value was far enough below its limit to pass early."), None),
    Reason.WITHIN_LIMITS: (Message("The deciding values are within their limits."), None),
    Reason.FAST_FAIL: (
        Message("A value was so far above its limit that the test ended early."),
        _REPAIR,
    ),
    Reason.OVER_LIMIT: (Message("At least one value is outside its limit."), _REPAIR),
    Reason.NO_LIMITS: (
        Message("The values were measured, but the programme sets no limit for them."),
        Message("Enter the authority's limits in the programme to get a verdict."),
    ),
    Reason.INCOMPLETE: (
        Message("The record ends before the test does, or lacks a step."),
        _TEST_AGAIN,
    ),
    Reason.STALL: (
        Message("The engine stalled, or its speed signal was lost."),
        Message("Restart the engine, check the tachometer, and test again."),
    ),
    Reason.DILUTION: (
        Message("The sample held too little exhaust: CO + CO2 fell below its floor."),
        Message("Push the probe fully in, look for leaks in the exhaust, and test again."),
    ),
    Reason.LOW_FLOW: (
        Message("The analyzer's sample flow was too low."),
        Message("Look for a kinked hose, a blocked probe or a wet filter, and test again."),
    ),
    Reason.MISSING_READING: (
        Message("A reading that the test needs was missing."),
        Message("Check the analyzer and its sensors, then test again."),
    ),
    Reason.NO_START: (
        Message("Speed or load never stayed in its band, so the mode did not start."),
        Message("Test again, and hold the speed in the middle of its band."),
    ),
    Reason.TIMEOUT: (
        Message("Speed or load left its band, and the mode ran out of time."),
        Message("Test again with a steadier foot. If the load was at fault, call service."),
    ),
    Reason.MISSED_RESTART: (
        Message("Speed or load left its band, but the recording lane did not restart its clock."),
        Message("Check the vehicle's masses as they were given. If they are right, test again."),
    ),
    Reason.NO_VALID_WINDOW: (
        Message("The speed was never steady for long enough to measure."),
        Message("Test again, and keep the accelerator still once in the band."),
    ),
    Reason.COLD_ENGINE: (
        Message("The oil or coolant was not warm enough."),
        Message("Warm the engine up, then test again."),
    ),
    Reason.OFF_TRACE: (
        Message("The speed left the cycle's band for too long."),
        Message("Test again, and look ahead along the line."),
    ),
    Reason.DISTANCE: (
        Message("The distance driven is too far from the cycle's."),
        Message("Test again, and keep to the middle of the band."),
    ),
    Reason.WORK_ERROR: (
        Message("The dynamometer's load was too far from the load demanded."),
        Message("Run the dynamometer's checks, then test again."),
    ),
    Reason.AMBIENT_O2: (
        Message("The flow meter's reading of oxygen in fresh air is out of range."),
        Message("Keep its hose clear of exhaust, run the flow meter check, and test again."),
    ),
    Reason.DILUTED_FLOW: (
        Message("The flow through the flow meter was too low."),
        Message("Check its blower and hose, then test again."),
    ),
    Reason.EXHAUST_FLOW: (
        Message("Too little exhaust reached the flow meter in the fastest cruise."),
        Message("Fit the collecting cone over every tailpipe, then test again."),
    ),
    Reason.WEATHER: (
        Message("The temperature, humidity or pressure is outside what the test allows."),
        Message("Check the weather sensors, or test again in better weather."),
    ),
    Reason.VISUAL_DEFECT: (
        Message("The visual check found a defect that fails the vehicle."),
        _REPAIR,
    ),
    Reason.NOT_FIT_FOR_TEST: (
        Message("The visual check found the vehicle not ready for a safe and sound test."),
        Message("Put right what was found, then start the inspection again."),
    ),
    Reason.OBD_LAMP_DEAD: (Message("The malfunction lamp does not light."), _REPAIR_FAULT),
    Reason.OBD_LAMP_ON: (Message("The malfunction lamp stays on."), _REPAIR_FAULT),
    Reason.OBD_LAMP_MISMATCH: (
        Message("The malfunction lamp disagrees with the engine's control unit."),
        _REPAIR_FAULT,
    ),
    Reason.OBD_NO_COMMUNICATION: (
        Message("The vehicle does not answer on its OBD socket."),
        _REPAIR_FAULT,
    ),
    Reason.OBD_STORED_CODE: (Message("The vehicle has a stored fault code."), _REPAIR_FAULT),
    Reason.OBD_NOT_READY: (
        Message("Too many of the vehicle's OBD self-tests are incomplete."),
        Message("Drive normally for a few days without clearing codes, then come back."),
    ),
    Reason.NO_FAULT_FOUND: (Message("Nothing was found that fails the vehicle."), None),
    Abort.STOPPED: (Message("The inspection was stopped before its end."), _TEST_AGAIN),
    Abort.ESTOP: (
        Message("The emergency stop was pressed, or a guard was opened."),
        Message("Make the lane safe, release the emergency stop, and test again."),
    ),
    Abort.OVERSPEED: (
        Message("The rollers went faster than is safe."),
        Message("Check the restraints, then test again at the speed shown."),
    ),
    Abort.OVERLOAD: (Message("The brake's force was higher than is safe."), _CALL_SERVICE),
    Abort.SPEED_SENSOR: (Message("The rollers' speed signal could not be trusted."), _CALL_SERVICE),
    Abort.CONTROL_STALLED: (Message("The brake's control loop stopped answering."), _CALL_SERVICE),
    Abort.ANALYZER_SILENT: (Message("The analyzer stopped answering in the test."), _CHECK_CABLE),
    Abort.ANALYZER_MISMATCH: (
        Message("The analyzer's readings do not fit the model that is configured."),
        Message("Have service compare the analyzer with the lane's config."),
    ),
    Abort.ANALYZER_NOT_READY: (
        Message("The analyzer was not ready, or failed its zero check."),
        Message("Leave the probe in clean air, check the filters, and test again."),
    ),
    Abort.DYNO_SILENT: (Message("The dynamometer stopped answering in the test."), _CHECK_CABLE),
    Abort.FLOW_METER_SILENT: (
        Message("The flow meter stopped answering in the test."),
        _CHECK_CABLE,
    ),
    Abort.FLOW_METER_FAULT: (
        Message("The flow meter reported a fault of its own."),
        Message("Let it warm up, run the flow meter check, and test again."),
    ),
    Abort.OBD_ADAPTER: (
        Message("The lane's OBD adapter failed. This is not the vehicle's fault."),
        _CHECK_CABLE,
    ),
    Abort.NO_EXHAUST: (
        Message("No exhaust reached the analyzer."),
        Message("Start the engine, push the probe fully in, and test again."),
    ),
    Abort.INTERRUPTED: (Message("The lane lost power or was shut down in the test."), _TEST_AGAIN),
}


def why(reason: str) -> Message:
    """Another lane's trace may hold a code of its own for what aborted it."""
    if reason in _WORDS:
        return _WORDS[reason][0]
    return Message("The test was broken off, with the code '%(code)s'.", {"code": reason})


def advice(reason: str) -> Message | None:
    """What to do next. A pass needs nothing."""
    return _WORDS[reason][1] if reason in _WORDS else _TEST_AGAIN


def deciding_window(mode: ModeResult) -> Message | None:
    """Which seconds gave a mode's values, and why those. None if it gave no values."""
    if mode.window is None:
        return None
    span: Values = {"first": mode.window[0], "last": mode.window[1]}
    if mode.name == TRACE:
        return Message("Seconds %(first)s-%(last)s: the whole cycle.", span)
    if mode.name in (HIGH_IDLE, IDLE):
        return Message("Seconds %(first)s-%(last)s: the mean after settling.", span)
    if mode.reason == Reason.FAST_PASS:
        return Message("Seconds %(first)s-%(last)s: the fast check.", span)
    if mode.reason == Reason.FAST_FAIL:
        return Message(
            "Seconds %(first)s-%(last)s: the first steady window far over a limit.", span
        )
    if mode.verdict is Verdict.FAIL:
        return Message("Seconds %(first)s-%(last)s: the last steady window, over a limit.", span)
    return Message("Seconds %(first)s-%(last)s: the last steady window.", span)
