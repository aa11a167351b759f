"""Live capture that outlasts its device."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import AsyncExitStack
from itertools import product
from typing import Any

from lumen.audio import portaudio
from lumen.audio.devices import Device, choose, inputs
from lumen.audio.inbox import Inbox
from lumen.audio.source import BLOCK, MAX_RATE, MIN_RATE, Block, Source
from lumen.errors import HardwareError, printable, quoted

FIRST_RETRY, LAST_RETRY = 0.25, 4.0

_RATES = (44_100, 32_000, 16_000, 96_000, 22_050, 8000)
_WRONG_FORMAT = (-9998, -9997)  # paInvalidChannelCount, paInvalidSampleRate

_log = logging.getLogger(__name__)


class Microphone(Source):
    """The input called `device`, or the default one.

    If it is absent, unplugged or frozen, `health` says so and capture returns when the device does.
    """

    def __init__(self, device: str | None = None) -> None:
        self.name = "mic" if device is None else f"mic:{printable(device)}"
        self._device = device
        self._chosen = ""

    async def run(self, deliver: Callable[[Block], None], start: float = 0.0) -> None:
        self.health, pause = "opening", FIRST_RETRY
        try:
            while True:
                inbox = Inbox()
                try:
                    await self._capture(inbox, deliver)
                except portaudio.MissingPortAudio as error:
                    # Each search for the library starts several programs.
                    self._warn(str(error))
                    pause = 60.0
                except HardwareError as error:
                    self._warn(str(error))
                    # A device that opens and dies at once has not earned a quick retry.
                    pause = FIRST_RETRY if inbox.heard > MIN_RATE else min(2 * pause, LAST_RETRY)
                await asyncio.sleep(pause)
        finally:
            self.health = "idle"

    async def _capture(self, inbox: Inbox, deliver: Callable[[Block], None]) -> None:
        async with AsyncExitStack() as stack:
            # A hung call is waited out rather than repeated: more would only queue up behind it.
            alarm = asyncio.get_running_loop().call_later(
                portaudio.PATIENCE, self._warn, portaudio.NOT_ANSWERING
            )
            stack.callback(alarm.cancel)
            stream = await stack.enter_async_context(portaudio.open_stream(lambda sd: self._open(sd, inbox)))
            alarm.cancel()
            rate = round(stream.samplerate)
            working = f"capturing {self._chosen} at {rate} Hz"

            # A frozen device may well open, so only audio shows that it works.
            def heard(block: Block) -> None:
                if self.health != working:
                    self.health = working
                    _log.info("%s: %s", self.name, working)
                deliver(block)

            await inbox.relay(rate, stream.channels, heard)

    def _open(self, sounddevice: Any, inbox: Inbox) -> Any:
        device = choose(inputs(sounddevice), self._device)
        self._chosen = quoted(device.name)
        reason = ""
        for rate, channels in _formats(device):
            try:
                return sounddevice.RawInputStream(
                    device=device.index,
                    samplerate=rate,
                    channels=channels,
                    dtype="float32",
                    blocksize=round(BLOCK * rate),
                    latency=BLOCK,
                    callback=inbox.put,
                    finished_callback=inbox.finish,
                )
            except sounddevice.PortAudioError as error:
                reason = error.args[0].rpartition(": ")[2]
                if not any(code in error.args for code in _WRONG_FORMAT):
                    break
        raise HardwareError(f"{self._chosen} cannot be opened: {reason}")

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
