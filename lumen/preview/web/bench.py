"""The audio-sync bench: an LP3952 of its own, set up by the real driver, with a probe on each stage."""

from typing import Annotated, Any

import anyio
import msgspec
import numpy as np

from lumen.audio import AudioSource, Block
from lumen.board import Board, Hardware, load_board
from lumen.board.observing import color_of
from lumen.board.readout import read_registers
from lumen.chips import Wish
from lumen.chips.export import export
from lumen.chips.lp3952 import registers
from lumen.chips.lp3952.chip import LP3952
from lumen.dsp.mirror import LP3952Mirror, LP3952Settings
from lumen.effects import AudioSync
from lumen.effects.live import Mapping, Mode, Response, Speed
from lumen.preview.web.streams import Tell

_BATCH = 0.05  # seconds of columns in an event
_ALWAYS_LISTED = {field.register.address for field in registers.AUDIO_FIELDS.values()}


class Knobs(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    mode: Mode = "frequency"
    response: Response = "wide"
    mapping: Mapping = "separate"
    speed: Speed = "fast"
    agc: bool = True
    gain: Annotated[float, msgspec.Meta(ge=0, le=21)] = 0  # dB, without the AGC

    @property
    def effect(self) -> AudioSync:
        shape: Any = {"response": self.response} if self.mode == "frequency" else {"mapping": self.mapping}
        return AudioSync(self.mode, speed=self.speed, gain="auto" if self.agc else self.gain, **shape)


def bench_chip(board: Board) -> LP3952:
    """The board's own chip, if one has audio and a colour LED on it, and else the built-in handheld's."""
    for chip in board.chips.values():
        if isinstance(chip, LP3952) and chip.ase == "audio":
            lights = tuple(light for light in chip.lights if len(light.outputs) == 3)
            if lights:
                return msgspec.structs.replace(chip, lights=lights)
    return bench_chip(load_board(None))


class AudioBench:
    """`turn` it, and then `run` it. It may be turned again while it runs."""

    def __init__(self, chip: LP3952, source: AudioSource) -> None:
        self._chip, self._source = chip, source
        self._hardware = Hardware(Board({chip.name: chip}), simulate=True, strict=False)
        self._settings: LP3952Settings | None = None
        self._mirror: LP3952Mirror | None = None
        self._ticked: dict[str, Any] = {}
        self._columns: list[dict[str, Any]] = []

    async def turn(self, knobs: Knobs) -> dict[str, Any]:
        """Program the chip. Gives the effect's text, the start-up as C, and the registers that differ from a reset."""
        chip, driver = self._chip, self._hardware.drivers[self._chip.name]
        plan = chip.compile([Wish(light, knobs.effect, engine="audio-sync") for light in chip.lights])
        async with driver.lock:
            if self._settings is None:
                await driver.bring_up()
            await driver.apply(plan, (), {})
        held = {at: byte for at, byte in (await read_registers(driver)).items() if byte is not None}
        fields = registers.AUDIO_FIELDS.items()
        self._settings = LP3952Settings(**{name: f.of(held[f.register.address]) for name, f in fields})
        return {
            "chip": chip.TYPE,
            "lights": [light.name for light in chip.lights],
            "effect": knobs.effect.text,
            "c": await anyio.to_thread.run_sync(export, chip, plan, "c", "audio_sync"),
            "registers": [
                _described(chip, at, byte)
                for at, byte in held.items()
                if at in _ALWAYS_LISTED or byte != chip.REGISTERS[at].reset
            ],
        }

    async def run(self, tell: Tell) -> None:
        """Tell `columns`, one for each block of audio, and the source's `health` as it changes."""
        health = None
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(self._source.run, self._hear)
            while True:
                await anyio.sleep(_BATCH)
                if health != self._source.health:
                    await tell("health", health := self._source.health)
                if columns := self._columns:
                    self._columns = []
                    await tell("columns", columns)

    def _hear(self, block: Block) -> None:
        bench = self._hardware.bench
        bench.simulators[self._chip.name].hear(block.time, block.samples, block.rate)
        led = color_of(bench, self._chip.lights[0], block.end)
        column = {name: np.round(value, 3).tolist() for name, value in self._stages(block).items()}
        # A browser that has stopped reading gets the newest columns when it resumes.
        self._columns = [*self._columns[-100:], {"t": block.end, **column, "led": np.round(led, 3).tolist()}]

    def _stages(self, block: Block) -> dict[str, Any]:
        """The highest that each stage reaches within the block, in a mirror that is set as the chip is."""
        assert self._settings
        if self._mirror is None or self._mirror.rate != block.rate:
            self._mirror = LP3952Mirror(block.rate, self._settings, self._chip.mirror)
        elif self._mirror.settings != self._settings:
            self._mirror.settings = self._settings
        recording = self._mirror.record()
        self._mirror.feed(block.samples)
        stages = {name: np.abs(values).max(axis=0) for name, (_, values) in recording.items()}
        # A short block may hold no tick, and the stages after the peak detector change only on one.
        self._ticked |= {name: stages[name] for name in ("gain_db", "peak", "lut", "duty") if name in stages}
        return self._ticked | stages


def _described(chip: LP3952, address: int, byte: int) -> dict[str, Any]:
    fields = {name: field.of(byte) for name, field in chip.REGISTERS.fields_of(address).items()}
    return {"address": address, "name": chip.REGISTERS.name(address), "value": byte, "fields": fields}
