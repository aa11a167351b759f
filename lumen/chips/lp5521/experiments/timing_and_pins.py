"""Experiments on how this board clocks the chip, and on its interrupt line."""

import anyio

from lumen.bus.pins import Input
from lumen.chips.experiments import Finding, Lab
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.experiments.trial import NO_CONTROL, Commands, Trial, found
from lumen.chips.programs import isa
from lumen.chips.programs.isa import End, Ramp

# Plain waits, whose length rests on no assumption about ramps, branches or the prescaler.
_YARDSTICK: Commands = (*[Ramp.of(63)] * (isa.SLOTS - 1), End())
_NOMINAL = (sum(map(isa.ticks_of, _YARDSTICK)) + 0.5) / isa.TICKS  # it starts within a tick
_TIMINGS = 3
_RESOLUTION = 0.005  # of a rate
_SETTLING = 0.002  # seconds for a line to follow


async def oscillator(lab: Lab) -> list[Finding]:
    trial = await Trial.begin(lab)
    await trial.port.write({r.INT_CLK_EN: 1})
    if (rate := await _rate(trial)) is None:
        return [
            Finding("oscillator", "fault", f"a program of {_NOMINAL:.2f} s does not end; check the supply")
        ]
    text = f"the internal oscillator runs at {100 * rate:.1f} % of its nominal rate"
    if abs(rate - 1) > r.TOLERANCE + _RESOLUTION:
        text += f", beyond the datasheet's ±{100 * r.TOLERANCE:.0f} %; check the supply, or try again on an idle host"
        return [Finding("oscillator", "fault", text, rate)]
    return [Finding("oscillator", "ok", text, rate)]


async def external_clock(lab: Lab) -> list[Finding]:
    trial = await Trial.begin(lab)
    await trial.port.write({r.CLK_DET_EN: 1, r.INT_CLK_EN: 0})
    if not await trial.controls.detect_clock():
        return [
            Finding("clock", "ok", "there is no clock on CLK_32K, so the internal oscillator serves", False)
        ]
    rate = await _rate(trial)
    if rate is None or abs(rate - 1) > r.TOLERANCE:
        text = "CLK_32K has a signal, but not one of 32,768 Hz; mend it, or tie the pin to ground"
        return [
            Finding(
                "clock", "fault", text, True, {"clock": "internal"} if trial.chip.clock != "internal" else {}
            )
        ]
    text = f"CLK_32K has a clock of about {32.768 * rate:.1f} kHz"
    return [Finding("clock", "ok", text, True, {"clock": "auto"} if trial.chip.clock == "internal" else {})]


async def interrupt_line(lab: Lab) -> list[Finding]:
    """The line has to be high at rest, low once a program has ended, and high again when STATUS has been read."""
    if (line := lab.interrupt) is None:
        return []
    trial = await Trial.begin(lab)
    idle = await _is_high(line)
    await trial.load({"r": (End(interrupt=True),)})
    await trial.ends("r")
    pulled = not line.get()
    raised = "r" in (await trial.controls.status()).interrupts
    released = await _is_high(line)
    pin = trial.chip.int_pin
    if not idle:
        fault = f"{pin} is low with no interrupt pending; INT needs a pull-up, and no other chip may hold it"
    elif not raised:
        return [Finding("interrupt", "unsettled", NO_CONTROL)]
    elif not pulled:
        fault = f"{pin} stays high when the chip interrupts; check int_pin, or leave it out"
    elif not released:
        fault = f"{pin} stays low after STATUS has been read; check its pull-up"
    else:
        text = f"{pin} is high at rest, low at a program's end, and released by reading STATUS"
        return [Finding("interrupt", "ok", text, True), await _pins_in_standby(trial, line)]
    return [Finding("interrupt", "fault", fault, False)]


async def _pins_in_standby(trial: Trial, line: Input) -> Finding:
    """INT serves as a GPO pin that the host can see. It is only ever driven low, as the line may be shared."""
    await trial.port.write({r.OP_MODE: 0})
    await trial.port.write({r.INT_AS_GPO: 1, r.INT_LEVEL: 0})
    driven = not await _is_high(line)
    await trial.port.write({r.ENABLE: 0})
    lets_go = await _is_high(line)
    await trial.port.write({r.INT_AS_GPO: 0})
    return found(
        "gpo_in_standby",
        not lets_go if driven else None,
        "a GPO pin keeps its level in standby",
        "a GPO pin is let go in standby, so the chip stays awake while one is in use",
    )


async def _rate(trial: Trial) -> float | None:
    """The middle one of a few timings, since a busy host can spoil any."""
    timings = [seconds for _ in range(_TIMINGS) if (seconds := await trial.time(_YARDSTICK, 2 * _NOMINAL))]
    return round(_NOMINAL / sorted(timings)[_TIMINGS // 2], 3) if len(timings) == _TIMINGS else None


async def _is_high(line: Input) -> bool:
    await anyio.sleep(_SETTLING)
    return line.get()
