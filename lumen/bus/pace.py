"""How long a bus takes over a byte, learnt from its transfers."""

from array import array

from lumen.bus.transfers import Read, Write, wire_bytes


def i2c_byte_seconds(khz: float) -> float:
    """Eight bits and the acknowledgement."""
    return 9 / (1000 * khz)


FAST_I2C = i2c_byte_seconds(400)  # the most that the chips take

_SAMPLES = 256  # a few seconds of frames, since a host can be busy for that long
_FEWEST_SAMPLES = 4
_WORTH_A_CHANGE = 1.2  # as a ratio; plans are cached by the pace, so it must not follow every wobble
_WORTH_A_GAIN = 1.6  # the same for a bus that turns out quicker, on which the old plans still hold


def much_the_same(byte_seconds: float, other: float) -> bool:
    """Whether two paces are too near for the difference to be worth a new plan."""
    return 1 / _WORTH_A_CHANGE < byte_seconds / other < _WORTH_A_CHANGE


class Pace:
    """`byte_seconds` begins as a guess. Once measured, it includes the adapter's own delays."""

    def __init__(self) -> None:
        self._byte_seconds = FAST_I2C
        self._samples = array("d", [0.0]) * _SAMPLES  # a ring
        self._noted = 0

    def expect(self, byte_seconds: float) -> None:
        """Take a better guess, to serve until there are measurements."""
        self._byte_seconds = byte_seconds

    def note(self, operation: Write | Read, seconds: float) -> None:
        """A transfer took this long. May be called from the bus's thread."""
        self.note_bytes(wire_bytes(operation), seconds)

    def note_bytes(self, count: int, seconds: float) -> None:
        """The same for transfers that were made in one call."""
        self._samples[self._noted % _SAMPLES] = seconds / count
        self._noted += 1

    @property
    def measured(self) -> float | None:
        """The lower quartile of the latest transfers, since a busy host only ever makes one seem longer."""
        samples = sorted(self._samples[: self._noted])
        return samples[len(samples) // 4] if len(samples) >= _FEWEST_SAMPLES else None

    @property
    def byte_seconds(self) -> float:
        """What to plan with. Never less than at 400 kHz."""
        measured = max(self.measured or self._byte_seconds, FAST_I2C)
        if not 1 / _WORTH_A_GAIN < measured / self._byte_seconds < _WORTH_A_CHANGE:
            self._byte_seconds = float(f"{measured:.2g}")
        return self._byte_seconds
