"""Runs a simulated chip's engines in seconds, in step with the other chips on its TRIG wire."""

import math
from collections import deque
from collections.abc import Callable

from lumen.chips.programs.isa import Peer
from lumen.chips.programs.machine import Machine

HAIR = 1e-5  # of a tick: what rounding may take from a time that is meant to fall on one

_MAX_TRIG_EVENTS = 60


class Clock:
    """`rate` gives the engines' ticks in a second, and `on_the_wire` the clocks that share TRIG, this one included.

    Unless `strict`, most of a long run of pulses is left out, so that catching up takes a bounded time.
    """

    def __init__(
        self, rate: Callable[[], float], on_the_wire: Callable[[], list["Clock"]], *, strict: bool
    ) -> None:
        self.machine = Machine()
        self.now = -math.inf
        self.ready_at = math.inf  # when the chip has started up
        self.trig_pulses: deque[float] = deque(maxlen=1000)  # when it pulled TRIG low
        self._rate, self._on_the_wire, self._strict = rate, on_the_wire, strict

    def time_of(self, tick: float) -> float:
        rate = self._rate()
        return max(self.now, self.ready_at) + (tick - self.machine.now) / rate if rate else math.inf

    def next_pulse(self) -> float:
        """A time before which no chip on the wire will pull TRIG."""
        return min(clock._next_send() for clock in self._on_the_wire())

    def advance(self, t: float) -> None:
        """Bring every chip on the wire to `t`."""
        clocks, since, events = self._on_the_wire(), self.next_pulse(), 0
        while (moment := self.next_pulse()) <= t:
            if (events := events + 1) == _MAX_TRIG_EVENTS and not self._strict:
                # Leave out the pulses until near the end. Those are enough to bring the chips back into step.
                for clock in clocks:
                    clock._run(max(t - (moment - since), moment))
                continue
            senders = [clock for clock in clocks if clock._run(moment)]
            for sender in senders:
                sender.trig_pulses.append(moment)
            for clock in clocks:
                if senders and senders != [clock]:  # a chip does not hear itself
                    clock.machine.pulse()
        for clock in clocks:
            clock._run(t)

    def _next_send(self) -> float:
        sends = any(engine.sends & Peer.EXT.value for engine in self.machine.engines)
        return self.time_of(self.machine.next_event) if sends else math.inf

    def _run(self, t: float) -> bool:
        """Let the engines run until `t`, and say whether they pulled TRIG."""
        machine, pulses = self.machine, self.machine.pulses
        if t >= (since := max(self.now, self.ready_at)) and (rate := self._rate()):
            tick = machine.now + (t - since) * rate
            due = machine.next_event if t >= self.time_of(machine.next_event) else 0.0
            machine.advance(max(tick + HAIR, due))
            machine.now = max(tick, due)
        self.now = max(self.now, t)
        return machine.pulses > pulses
