"""Live capture that outlasts its device."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

from lumen.audio import portaudio
from lumen.audio.devices import Device, choose, inputs
from lumen.audio.inbox import Inbox
from lumen.audio.source import FIRST_RETRY, LAST_RETRY, MAX_RATE, MIN_RATE, AudioSource, Block
from lumen.errors import HardwareError, printable, quoted

# Seconds for each callback. It is whole microseconds, because PulseAudio rounds a period down to those:
# a sixtieth of a second then falls one frame short, and the blocks come in pairs.
LIVE_BLOCK = 0.025

_RATES = (44_100, 32_000, 16_000, 96_000, 22_050, 8000)
_WRONG_FORMAT = (-9998, -9997)  # paInvalidChannelCount, paInvalidSampleRate

_log = logging.getLogger(__name__)


class Microphone(AudioSource):
    """The input called `device`, or the default one.

    If it is absent, unplugged or frozen, `health` says so and capture returns when the device does.
    """

    endless = True

    def __init__(self, device: str | None = None) -> None:
        self.name = "mic" if device is None else f"mic:{printable(device)}"
        self._device = device
        self._block, self._pause = LIVE_BLOCK, FIRST_RETRY
        self._inbox: Inbox | None = None
        self._working = ""

    def doze(self, seconds: float) -> None:
        """Most of capture's cost is in waking up, so audio that can wait comes in long blocks."""
        self._block = max(seconds, LIVE_BLOCK)
        if self._inbox and self._inbox.block != self._block:
            self._inbox.dismiss()

    async def run(self, deliver: Callable[[Block], None], start: float = 0.0) -> None:
        self.health, self._block, self._pause = "opening", LIVE_BLOCK, FIRST_RETRY
        try:
            while True:
                try:
                    await self._capture(deliver, rescan=True)
                    while True:
                        await self._capture(deliver, rescan=False)
                except HardwareError as error:
                    self._warn(str(error))
                    # Each search for a missing library starts several programs.
                    missing = isinstance(error, portaudio.MissingPortAudio)
                await asyncio.sleep(60 if missing else self._pause)
                self._pause = min(2 * self._pause, LAST_RETRY)
        finally:
            self.health = "idle"

    async def _capture(self, deliver: Callable[[Block], None], *, rescan: bool) -> None:
        """Returns when the length of the blocks has to change."""
        self._inbox = inbox = Inbox(self._block)
        # A hung call is waited out rather than repeated: more would only queue up behind it.
        alarm = asyncio.get_running_loop().call_later(portaudio.PATIENCE, self._warn, portaudio.NOT_ANSWERING)
        try:
            async with portaudio.open_stream(partial(self._open, inbox), rescan=rescan) as stream:
                alarm.cancel()
                await inbox.relay(round(stream.samplerate), stream.channels, partial(self._heard, deliver))
        finally:
            alarm.cancel()
            self._inbox = None
            # A device that opens and dies at once has not earned a quick retry.
            if inbox.heard > MIN_RATE:
                self._pause = FIRST_RETRY

    def _heard(self, deliver: Callable[[Block], None], block: Block) -> None:
        # A frozen device may well open, so only audio shows that it works.
        if self.health != self._working:
            self.health = self._working
            _log.info("%s: %s", self.name, self.health)
        deliver(block)

    def _open(self, inbox: Inbox, sounddevice: Any) -> Any:
        device = choose(inputs(sounddevice), self._device)
        reason = ""
        for rate, channels in _formats(device):
            self._working = f"capturing {quoted(device.name)} at {rate} Hz"
            try:
                return sounddevice.RawInputStream(
                    device=device.index,
                    samplerate=rate,
                    channels=channels,
                    dtype="float32",
                    blocksize=round(inbox.block * rate),
                    latency=3 * inbox.block,  # room for late callbacks; it delays nothing
                    callback=inbox.put,
                    finished_callback=inbox.finish,
                )
            except sounddevice.PortAudioError as error:
                reason = error.args[0].rpartition(": ")[2]
                if not any(code in error.args for code in _WRONG_FORMAT):
                    break
        raise HardwareError(f"{quoted(device.name)} cannot be opened: {reason}")

    def _warn(self, reason: str) -> None:
        before, self.health = self.health, f"waiting: {reason}"
        if self.health != before:
            _log.warning("%s: %s", self.name, self.health)


def _formats(device: Device) -> list[tuple[int, int]]:
    """The rates and channel counts to try, best first. A device does not tell which it takes."""
    # Sound servers mostly run at 48 kHz, whatever they report. They also claim dozens of channels, and
    # mix down by themselves; of a real device's channels, any might be the one that carries the sound.
    rates = [rate for rate in (48_000, device.rate, *_RATES) if MIN_RATE <= rate <= MAX_RATE]
    counts = (1, 2, device.channels) if device.channels > 8 else (device.channels, 2, 1)
    return list(dict.fromkeys(product(rates, (count for count in counts if count <= device.channels))))
